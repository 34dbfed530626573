"""Whether the loss limit was chosen by looking at the scenarios that then test it."""

import math

import streamlit as st

import ccp_core as ccp
from ccp_dashboard.state import percent


def note_limit_from_data(limit: float, scenarios: int) -> None:
    """Record a loss limit, in percent, that was worked out from so many scenarios."""
    st.session_state["limit_from_data"] = limit, scenarios


def scenarios_behind_limit(training: ccp.Portfolio) -> int:
    """How many scenarios the limit was worked out from: 0 if it is the user's own."""
    state, present = st.session_state, percent(-training.min_return)
    noted = state.get("limit_from_data", (math.nan, 0))
    suggested = state.get("suggested_limit", math.nan), training.n_scenarios
    return next((size for limit, size in (noted, suggested) if math.isclose(limit, present)), 0)
