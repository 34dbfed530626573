"""The controls that every model has: α and S."""

import streamlit as st

from ccp_dashboard.state import kept

# Finer where risk limits are usually set.
ALPHA_PERCENTS = [0.1, *(half / 2 for half in range(1, 20)), *range(10, 20), *range(20, 51, 5)]


def ask_alpha(breach: str) -> float:
    """α as a share. `breach` says what goes wrong in a scenario that is given up."""
    present = st.session_state.setdefault("alpha", 5.0)
    percent = st.select_slider(
        "Allowed share of breaches, α",
        sorted({*ALPHA_PERCENTS, present}),  # A file may bring a value of its own.
        format_func=lambda percent: f"{percent:g}%",
        help=f"The share of scenarios in which {breach}.",
        **kept("alpha"),
    )
    return percent / 100


def ask_scenarios(model: str, rows: int, *, reset: bool) -> int:
    """S, out of the data's `rows`. `reset` goes back to all of them."""
    key = f"{model}_scenarios"
    if reset:
        st.session_state[key] = rows
    return st.number_input(
        "Scenarios, S",
        min_value=min(2, rows),
        max_value=rows,
        step=50,
        help="How many rows to use: the latest if they have dates, and otherwise the first.",
        **kept(key),
    )
