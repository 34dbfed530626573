"""Taking a setting of this page to the Solve page."""

import streamlit as st

import ccp_core as ccp
from ccp_dashboard.handover import open_in_solve
from ccp_dashboard.hindsight import note_limit_from_data
from ccp_dashboard.state import percent

_CHOSEN = "chosen_on_frontier"


def choose_setting(chosen: ccp.Problem, result: ccp.Result) -> None:
    """The callback of a click. `result` solves `chosen`, the problem at another limit or α."""
    st.session_state[_CHOSEN] = chosen, result.x
    st.rerun()  # A switch of page from a callback would reset the sidebar's controls.


def open_chosen(present: ccp.Problem) -> None:
    """Go to the Solve page if a setting was chosen. Call it once the controls are drawn."""
    if _CHOSEN not in st.session_state:
        return
    chosen, x = st.session_state.pop(_CHOSEN)
    if isinstance(present, ccp.Portfolio) and chosen.min_return != present.min_return:
        note_limit_from_data(percent(-chosen.min_return), chosen.n_scenarios)
    open_in_solve(chosen, x)
