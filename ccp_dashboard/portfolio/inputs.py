"""The controls that state a portfolio problem."""

import contextlib
import math

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.risk import sample_size_warning
from ccp_core.errors import CCPError
from ccp_core.models.labels import latest
from ccp_dashboard.portfolio.answer import PortfolioCase
from ccp_dashboard.portfolio.data import Market, ask_market, sample_market
from ccp_dashboard.portfolio.limits import attainable_loss
from ccp_dashboard.solving.settings import chosen_method
from ccp_dashboard.state import kept, remember
from ccp_dashboard.text import notice, section

# Finer where risk limits are usually set.
_ALPHA_PERCENTS = [0.1, *(half / 2 for half in range(1, 20)), *range(10, 20), *range(20, 51, 5)]


def ask_portfolio() -> PortfolioCase | None:
    """Draw the controls. None, with a message on the page, if they make no problem."""
    with st.sidebar:
        section("Data")
    with st.container():
        market = ask_market()
        if market is not None:
            st.session_state["market"] = market
        try:
            # After a bad upload the controls stay, as they were for the last good data.
            with st.sidebar:
                case = _ask_settings(st.session_state.get("market") or sample_market())
        except CCPError as error:
            notice("error", str(error))
            return None
    return None if market is None else case


def _ask_settings(market: Market) -> PortfolioCase:
    state = st.session_state
    if state.get("settings_market") != market.identity:
        state["settings_market"] = market.identity
        state["scenarios"] = len(market.returns)
        state["limit_wanted"] = True

    section("Portfolio")
    limit_slot = st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall")
    alpha = st.select_slider(
        "Allowed share of breaches, α",
        _ALPHA_PERCENTS,
        value=5.0,
        format_func=lambda percent: f"{percent:g}%",
        help="The share of scenarios in which the portfolio may lose more than the limit.",
        **kept("alpha"),
    )
    cap = st.slider(
        "Most in one asset",
        min_value=1,
        max_value=100,
        value=100,
        format="%d%%",
        help="The weight cap. Weights are never negative, and sum to 100%.",
        **kept("max_weight"),
    )
    left, right = st.columns(2, gap="xsmall")
    scenarios = left.number_input(
        "Scenarios, S",
        min_value=min(2, len(market.returns)),
        max_value=len(market.returns),
        step=50,
        help="How many rows to use: the latest if they have dates, and otherwise the first.",
        **kept("scenarios"),
    )
    aversion = right.number_input(
        "Risk aversion",
        min_value=0.0,
        value=2.0,
        step=0.5,
        format="%g",
        help="γ in the objective, γ × variance − expected return. At 0 only return counts.",
        **kept("risk_aversion"),
    )
    returns = latest(market.returns, scenarios)
    options = {"alpha": alpha / 100, "risk_aversion": aversion, "max_weight": cap / 100}
    with limit_slot:
        limit = _ask_limit(returns, options)
    identity = (market.identity, scenarios, limit, *options.values())
    problem = remember(
        "portfolio", identity, lambda: ccp.Portfolio(returns, min_return=-limit / 100, **options)
    )
    if warning := sample_size_warning(problem):
        notice("warning", warning)
    return PortfolioCase(problem, identity, suggest=_want_limit)


def _ask_limit(returns: pd.DataFrame, options: dict[str, float]) -> float:
    """The loss limit in percent. It follows new data, but not the other controls."""
    state = st.session_state
    if state["limit_wanted"]:
        # Settings that make no problem are reported by the caller; the control must stay.
        with contextlib.suppress(CCPError):
            state["limit"] = attainable_loss(returns, chosen_method(), options)
            state["limit_wanted"] = False
    size = abs(state.setdefault("limit", 2.0)) or 1.0
    limit = st.number_input(
        "Loss limit, %",
        step=10.0 ** math.floor(math.log10(size / 2)) / 2,
        format="%g",
        help="A breach is a loss beyond this in one period. It is −R in the paper, "
        "so a negative limit asks for a gain.",
        **kept("limit"),
    )
    st.button(
        "Suggest",
        on_click=_want_limit,
        help="Set a tight limit that these settings and this method can meet.",
    )
    return limit


def _want_limit() -> None:
    st.session_state["limit_wanted"] = True
    st.rerun()  # The whole page, even when the button is inside a fragment.
