"""Opening a solution that was found elsewhere on the Solve page."""

from collections.abc import Hashable
from dataclasses import dataclass

import streamlit as st

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_dashboard.page import PAGES
from ccp_dashboard.settings.hindsight import note_limit_from_data
from ccp_dashboard.state import percent, set_controls


@dataclass(eq=False)
class Start:
    """A known solution. It serves the first problem that asks for it, and no other."""

    x: Floats
    identity: Hashable = None


def open_in_solve(problem: ccp.Problem, x: Floats) -> None:
    """Ask for `hand_over` and the Solve page, from a callback or a fragment too. Does not return.

    A switch of page from a fragment's callback resets the sidebar, so `finish_opening` makes it.
    """
    st.session_state["opening"] = problem, x
    st.rerun()


def finish_opening(present: ccp.Problem) -> None:
    """Go to the Solve page if that was asked for. Call it once the controls are drawn."""
    if "opening" not in st.session_state:
        return
    chosen, x = st.session_state.pop("opening")
    if isinstance(present, ccp.Portfolio) and chosen.min_return != present.min_return:
        note_limit_from_data(percent(-chosen.min_return), chosen.n_scenarios)
    hand_over(chosen, x)
    st.switch_page(PAGES["Solve"])


def hand_over(problem: ccp.Problem, x: Floats) -> None:
    """Make the next solve one at this problem's α and limit, from `x` and never worse than it."""
    set_controls(alpha=percent(problem.alpha))
    if isinstance(problem, ccp.Portfolio):
        set_controls(limit=percent(-problem.min_return), limit_wanted_for=None)
    st.session_state["handed_over"] = Start(x)


def start_for(problem: ccp.Problem, identity: Hashable) -> Start | None:
    """The solution that was handed over for this problem, if there is one."""
    start: Start | None = st.session_state.get("handed_over")
    if start is None or start.x.shape != problem.shape:
        return None
    if start.identity is None:
        start.identity = identity
    return start if start.identity == identity else None
