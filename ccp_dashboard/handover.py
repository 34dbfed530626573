"""Opening a solution that was found elsewhere on the Solve page."""

from collections.abc import Hashable
from dataclasses import dataclass

import streamlit as st

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_dashboard.page import PAGES
from ccp_dashboard.state import percent, set_controls


@dataclass(eq=False)
class Start:
    """A known solution. It serves the first problem that asks for it, and no other."""

    x: Floats
    identity: Hashable = None


def open_in_solve(problem: ccp.Problem, x: Floats) -> None:
    """Solve at this problem's α and limit, from `x` and never worse than it. Does not return."""
    set_controls(alpha=percent(problem.alpha))
    if isinstance(problem, ccp.Portfolio):
        set_controls(limit=percent(-problem.min_return), limit_wanted_for=None)
    st.session_state["handed_over"] = Start(x)
    st.switch_page(PAGES["Solve"])


def start_for(problem: ccp.Problem, identity: Hashable) -> Start | None:
    """The solution that was handed over for this problem, if there is one."""
    start: Start | None = st.session_state.get("handed_over")
    if start is None or start.x.shape != problem.shape:
        return None
    if start.identity is None:
        start.identity = identity
    return start if start.identity == identity else None
