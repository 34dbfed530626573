"""The controls that say how bad a breach may be: a second limit, and a cap on CVaR."""

from typing import Any

import streamlit as st

import ccp_core as ccp
from ccp_core.catalogue.portfolio import PORTFOLIO
from ccp_core.catalogue.portfolio_settings import MAX_CVAR, SECOND_ALPHA, SECOND_LIMIT, TAIL
from ccp_dashboard.inputs.controls import ask_setting, ask_switch
from ccp_dashboard.tab import this_tab

_FURTHER_OUT = 0.6
"""For daily returns, both the 99% VaR and the 95% CVaR lie about this far beyond the 95% VaR."""


def ask_tail_limits() -> None:
    if ask_switch(
        SECOND_LIMIT.argument,
        "Add a second limit",
        _beyond_the_limit,
        "For example, also require that at most 1% of days lose more than 3%.",
    ):
        left, right = st.columns(2, gap="xsmall")
        with left:
            ask_setting(PORTFOLIO, SECOND_LIMIT, step=0.1)
        with right:
            ask_setting(PORTFOLIO, SECOND_ALPHA, step=0.5)
    if ask_switch(
        MAX_CVAR.argument,
        "Cap the tail loss (CVaR)",
        _beyond_the_limit,
        "A loss limit says how often a breach may happen, but not how large it may be. This "
        "caps the mean loss in the worst scenarios.",
    ):
        ask_setting(PORTFOLIO, MAX_CVAR, step=0.1)


def _beyond_the_limit() -> float:
    limit = this_tab()["limit"] or 1.0
    return float(f"{limit + _FURTHER_OUT * abs(limit):.2g}")


def tail_arguments() -> dict[str, Any]:
    """Return the arguments of `Portfolio` for the second limit and the cap on CVaR."""
    values = {setting.argument: setting.from_page(this_tab()[setting.argument]) for setting in TAIL}
    if values[SECOND_LIMIT.argument] is None:
        del values[SECOND_ALPHA.argument]
    return values


def set_tail_limits(problem: ccp.Portfolio) -> None:
    for setting in TAIL:
        value = getattr(problem, setting.argument)
        this_tab()[setting.argument] = setting.to_page(setting.default if value is None else value)


def tail_facts(problem: ccp.Portfolio) -> dict[str, str]:
    second = cap = "none"
    if problem.second_min_return is not None:
        share = SECOND_ALPHA.to_page(problem.second_alpha)
        second = f"{SECOND_LIMIT.to_page(problem.second_min_return):.4g}% at α = {share:.4g}%"
    if problem.max_cvar is not None:
        cap = f"{MAX_CVAR.to_page(problem.max_cvar):.4g}%"
    return {SECOND_LIMIT.label: second, MAX_CVAR.label: cap}
