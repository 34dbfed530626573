"""The controls that state a portfolio problem."""

import contextlib
import math

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.errors import CCPError
from ccp_core.io.archive import PortfolioInstance
from ccp_core.models.labels import latest
from ccp_dashboard.controls import ask_alpha, ask_scenarios
from ccp_dashboard.data import Data, ask_data
from ccp_dashboard.portfolio.answer import PortfolioCase
from ccp_dashboard.portfolio.data import MARKET, Market
from ccp_dashboard.portfolio.limits import attainable_loss
from ccp_dashboard.solving.settings import chosen_method
from ccp_dashboard.state import changed, kept, remember
from ccp_dashboard.text import section


def ask_portfolio() -> PortfolioCase | None:
    data = ask_data(MARKET)
    with st.sidebar:
        case = _ask_settings(data)
    return case if data.usable else None


def _set_defaults(instance: PortfolioInstance | None) -> None:
    """For new data. An instance's settings are those that the paper solves it with."""
    st.session_state["limit_wanted_for"] = None if instance else chosen_method()
    if instance:
        st.session_state.update(
            alpha=round(100 * instance.alpha, 10),
            limit=round(-100 * instance.min_return, 10),
            max_weight=round(100 * instance.max_weight),
            risk_aversion=instance.risk_aversion,
        )


def _ask_settings(data: Data[Market]) -> PortfolioCase:
    market = data.table
    st.session_state.setdefault("max_weight", 100)
    st.session_state.setdefault("risk_aversion", 2.0)
    if is_new := changed("settings_market", data.identity):
        _set_defaults(market.instance)

    section("Portfolio")
    limit_slot = st.container()
    alpha = ask_alpha("the portfolio may lose more than the limit")
    cap = st.slider(
        "Most in one asset",
        min_value=1,
        max_value=100,
        format="%d%%",
        help="The weight cap. Weights are never negative, and sum to 100%.",
        **kept("max_weight"),
    )
    left, right = st.columns(2, gap="xsmall")
    with left:
        scenarios = ask_scenarios("portfolio", len(market.returns), reset=is_new)
    aversion = right.number_input(
        "Risk aversion",
        min_value=0.0,
        step=0.5,
        format="%g",
        help="γ in the objective, γ × variance − expected return. At 0 only return counts.",
        **kept("risk_aversion"),
    )
    returns = latest(market.returns, scenarios)
    options = {"alpha": alpha, "risk_aversion": aversion, "max_weight": cap / 100}
    with limit_slot:
        limit = _ask_limit(returns, options)
    identity = (data.identity, scenarios, limit, *options.values())
    covariance = market.instance.covariance if market.instance else None
    problem = remember(
        "portfolio",
        identity,
        lambda: ccp.Portfolio(returns, min_return=-limit / 100, covariance=covariance, **options),
    )
    return PortfolioCase(problem, identity, suggest=_want_limit)


def _ask_limit(returns: pd.DataFrame, options: dict[str, float]) -> float:
    """The loss limit in percent. It follows new data, but not the other controls."""
    state = st.session_state
    if method := state["limit_wanted_for"]:
        # Settings that make no problem are reported by the caller; the control must stay.
        with contextlib.suppress(CCPError):
            state["limit"] = attainable_loss(returns, method, options)
            state["limit_wanted_for"] = None
    size = abs(state.setdefault("limit", 2.0)) or 1.0
    row = st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall")
    limit = row.number_input(
        "Loss limit, %",
        step=10.0 ** math.floor(math.log10(size / 2)) / 2,
        format="%g",
        help="A breach is a loss beyond this in one period. It is −R in the paper, "
        "so a negative limit asks for a gain.",
        **kept("limit"),
    )
    row.button(
        "Suggest",
        on_click=_want_limit,
        args=(chosen_method(),),
        help="Set a tight limit that these settings and this method can meet.",
    )
    if limit < 0:
        st.caption(f"A negative loss: this asks for a gain of at least {-limit:g}%.")
    return limit


def _want_limit(method: str) -> None:
    st.session_state["limit_wanted_for"] = method
    st.rerun()  # The whole page, even when the button is inside a fragment.
