"""The controls that state a portfolio problem."""

import math
from typing import Any, NamedTuple

import streamlit as st

import ccp_core as ccp
from ccp_core.errors import InputError
from ccp_core.io.archive import PortfolioInstance
from ccp_core.models.labels import latest
from ccp_dashboard.display.blocks import section
from ccp_dashboard.display.holdout import Parts, divided
from ccp_dashboard.display.literal import markdown_literal
from ccp_dashboard.display.wording import counted
from ccp_dashboard.portfolio.answer import PortfolioCase
from ccp_dashboard.portfolio.data import MARKET
from ccp_dashboard.portfolio.limit import ask_limit, follow_data, suggest_if_wanted, want_limit
from ccp_dashboard.portfolio.mandate.inputs import ask_mandate
from ccp_dashboard.portfolio.mandate.values import mandate_arguments, rules_in_force
from ccp_dashboard.portfolio.market import Market
from ccp_dashboard.settings.controls import ask_alpha, ask_holdout, ask_scenarios
from ccp_dashboard.sources.source import ask_data
from ccp_dashboard.state import kept, percent, remember, replaced


class _Settings(NamedTuple):
    alpha: float
    cap: float
    """In percent."""
    scenarios: int
    risk_aversion: float
    holdout: float


def ask_portfolio() -> PortfolioCase | None:
    bars, state = st.container(horizontal=True, gap="xsmall", key="bars"), st.session_state
    with bars, st.container(gap="xsmall"):
        data = ask_data(MARKET)
    market = data.table
    is_new = replaced("settings_market", data.identity)
    if is_new and market.instance:
        _take_settings(market.instance)
    with st.sidebar:
        section("Portfolio")
        limit_slot = st.container()
        settings, capital = _ask_settings(len(market.returns), is_new)
    columns = [str(name) for name in market.returns.columns]
    with bars:
        ask_mandate(columns)
    status = st.empty()
    basis = (settings.holdout, state["horizon"], state.get("benchmark"))
    follow_data(is_new=is_new and not market.instance, basis=basis)
    try:
        further = mandate_arguments(columns)
        unlimited = (data.identity, settings, repr(further))
        _check_cap(settings.cap, len(columns) - bool(further["benchmark"]), further["mandate"])
        with status:
            suggest_if_wanted(lambda: _parts(market, settings, 0.0, further).training, unlimited)
    finally:  # An error must not take the control away.
        with limit_slot:
            limit = ask_limit()
    if not data.usable:
        return None
    identity = (*unlimited, limit)
    parts = remember("portfolio", identity, lambda: _parts(market, settings, limit, further))
    if rules := rules_in_force(parts.whole):
        status.caption(markdown_literal(f"In force: {' · '.join(rules)}"))
    return PortfolioCase(
        parts.training,
        identity,
        suggest=want_limit,
        holdout=parts.holdout,
        before_split=parts.whole,
        origin=data.origin_of(settings.scenarios, settings.holdout),
        notes=market.notes,
        capital=capital,
    )


def _take_settings(instance: PortfolioInstance) -> None:
    """Those that the paper solves it with."""
    st.session_state.update(
        alpha=percent(instance.alpha),
        limit=percent(-instance.min_return),
        limit_wanted_for=None,
        max_weight=percent(instance.max_weight),
        risk_aversion=instance.risk_aversion,
    )


def _ask_settings(rows: int, is_new: bool) -> tuple[_Settings, float | None]:
    """Also the amount invested, which changes no answer."""
    alpha = ask_alpha("the portfolio may lose more than the limit")
    cap = st.select_slider(
        "Most in one asset",
        sorted({*map(float, range(1, 101)), st.session_state["max_weight"]}),
        format_func="{:g}%".format,
        help="The weight cap. Weights sum to 100%, and only the mandate can make one negative.",
        **kept("max_weight"),
    )
    left, right = st.columns(2, gap="xsmall")
    with left:
        scenarios = ask_scenarios("portfolio", rows, reset=is_new)
        holdout = ask_holdout()
    aversion = right.number_input(
        "Risk aversion",
        min_value=0.0,
        step=0.5,
        format="%g",
        help="γ in the objective, γ × variance − expected return. At 0 only return counts.",
        **kept("risk_aversion"),
    )
    capital = right.number_input(
        "Amount",
        min_value=0.0,
        value=None,
        step=1000.0,
        format="%.0f",
        placeholder="Optional",
        help="The money invested, in any currency. Figures and downloads then show amounts too.",
        **kept("capital"),
    )
    return _Settings(alpha, cap, scenarios, aversion, holdout), capital or None


def _check_cap(cap: float, assets: int, mandate: ccp.Mandate) -> None:
    if assets and cap * assets < 100 - 1e-9 and not mandate.bounds:
        raise InputError(
            f"With {counted(assets, 'asset')} and at most {cap:g}% in each, the weights cannot sum "
            f"to 100%. Raise the cap, “Most in one asset”, to {math.ceil(100 / assets)}% or more."
        )


def _parts(
    market: Market, settings: _Settings, limit: float, further: dict[str, Any]
) -> Parts[ccp.Portfolio]:
    problem = ccp.Portfolio(
        latest(market.returns, settings.scenarios),
        settings.alpha,
        -limit / 100,
        settings.risk_aversion,
        settings.cap / 100,
        None
        if further["shrinkage"]
        else market.covariance_for(further["benchmark"], further["horizon"]),
        **further,
    )
    return divided(problem, settings.holdout)
