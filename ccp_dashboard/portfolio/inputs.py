"""The controls that state a portfolio problem."""

import math
from collections.abc import Hashable
from functools import partial

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import ccp_core as ccp
from ccp_core.errors import InputError
from ccp_core.io.archive import PortfolioInstance
from ccp_core.models.labels import latest
from ccp_dashboard.controls import ask_alpha, ask_scenarios
from ccp_dashboard.data import Data, ask_data
from ccp_dashboard.jobs.waiting import Unfinished, in_worker
from ccp_dashboard.portfolio.answer import PortfolioCase
from ccp_dashboard.portfolio.data import MARKET
from ccp_dashboard.portfolio.limits import attainable_loss
from ccp_dashboard.portfolio.market import Market
from ccp_dashboard.solving.settings import chosen_method
from ccp_dashboard.state import changed, kept, remember
from ccp_dashboard.text import counted, notice, section


def ask_portfolio() -> PortfolioCase | None:
    data = ask_data(MARKET)
    status = st.empty()
    with st.sidebar:
        case = _ask_settings(data, status)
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


def _ask_settings(data: Data[Market], status: DeltaGenerator) -> PortfolioCase:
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
    assets = market.returns.shape[1]
    if cap * assets >= 100:
        with status:
            _suggest_if_wanted(returns, (data.identity, scenarios), options)
    with limit_slot:
        limit = _ask_limit()
    if cap * assets < 100:
        raise InputError(
            f"With {counted(assets, 'asset')} and at most {cap}% in each, the weights cannot sum "
            f"to 100%. Raise the cap, “Most in one asset”, to {math.ceil(100 / assets)}% or more."
        )
    identity = (data.identity, scenarios, limit, *options.values())
    covariance = market.instance.covariance if market.instance else None
    problem = remember(
        "portfolio",
        identity,
        lambda: ccp.Portfolio(returns, min_return=-limit / 100, covariance=covariance, **options),
    )
    return PortfolioCase(problem, identity, suggest=_want_limit)


def _suggest_if_wanted(
    returns: pd.DataFrame, identity: Hashable, options: dict[str, float]
) -> None:
    state = st.session_state
    if method := state["limit_wanted_for"]:
        request = (identity, method, *options.values())
        work = partial(attainable_loss, returns, method, options)
        try:
            state["limit"] = in_worker("Choosing a loss limit", request, work)
        except Unfinished as error:
            notice("warning", f"The loss limit was left as it was. {error}")
        state["limit_wanted_for"] = None


def _ask_limit() -> float:
    """The loss limit in percent. It follows new data, but not the other controls."""
    state = st.session_state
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
