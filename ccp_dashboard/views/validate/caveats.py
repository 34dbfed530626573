"""The warning that a loss limit was chosen from the data that test it."""

import streamlit as st

from ccp_dashboard.answers.case import Case
from ccp_dashboard.display import notice
from ccp_dashboard.handover import scenarios_behind_limit


def show_hindsight(case: Case, fitted: int, remedy: str = "type a limit of your own") -> None:
    """Warn if the limit came from more than the `fitted` scenarios that the check starts from."""
    if case.description.limit is None:
        return
    behind, scenarios = scenarios_behind_limit(), case.units.scenarios
    extent = f"{behind:,} {scenarios}" if behind < case.whole.n_scenarios else "the whole history"
    if behind > fitted:
        seen = f"The loss limit was suggested from {extent}, so it has seen the future."
        notice("warning", f"{seen} For a clean test, {remedy}.")
    elif behind:
        st.caption(f"The loss limit was suggested from {extent}, none of which test it.")
    else:
        st.caption(f"A clean test needs a loss limit chosen without the {scenarios} that test it.")
