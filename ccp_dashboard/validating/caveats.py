"""Whether a check's loss limit knows the future, and a limit that does not."""

from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_dashboard.display.blocks import notice
from ccp_dashboard.jobs.waiting import in_worker
from ccp_dashboard.settings.hindsight import note_limit_from_data, scenarios_behind_limit
from ccp_dashboard.solving.case import Case
from ccp_dashboard.state import percent, set_controls


def show_hindsight(case: Case, fitted: int, remedy: str = "type a limit of your own") -> None:
    """Warn if the loss limit knows more than the `fitted` scenarios that the check starts from."""
    if not isinstance(case.problem, ccp.Portfolio):
        return
    behind, scenarios = scenarios_behind_limit(case.problem), case.units.scenarios
    extent = f"{behind:,} {scenarios}" if behind < case.whole.n_scenarios else "the whole history"
    if behind > fitted:
        seen = f"The loss limit was suggested from {extent}, so it has seen the future."
        notice("warning", f"{seen} For a clean test, {remedy}.")
    elif behind:
        st.caption(f"The loss limit was suggested from {extent}, none of which test it.")
    else:
        st.caption(f"A clean test needs a loss limit chosen without the {scenarios} that test it.")


def use_first_window_limit(case: Case, window: int, method: str) -> None:
    """Set the limit to one that is suggested from the first `window` scenarios. Does not return."""
    first = case.whole.subset(slice(window), covariance=None)
    work = partial(ccp.suggest_limit, method=method, **first._arguments(slice(None)))
    limit = percent(-in_worker("Choosing a loss limit", (case.identity, window, method), work))
    note_limit_from_data(limit, window)
    set_controls(limit=limit)
    st.rerun()
