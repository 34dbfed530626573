"""The controls that every model has: α, S and the hold-out."""

import streamlit as st

from ccp_dashboard.state import kept

# Finer where risk limits are usually set.
ALPHA_PERCENTS = [0.1, *(half / 2 for half in range(1, 20)), *range(10, 20), *range(20, 51, 5)]
_HOLDOUT_PERCENTS = [0.0, 10.0, 20.0, 25.0, 30.0, 40.0, 50.0]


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
    state, key = st.session_state, f"{model}_scenarios"
    state[f"{key}_most"] = rows
    if reset or not min(2, rows) <= state.get(key, 0) <= rows:
        state[key] = rows
    return st.number_input(
        "Scenarios, S",
        min_value=min(2, rows),
        max_value=rows,
        step=50,
        help="How many rows to use: the latest if they have dates, and otherwise the first.",
        **kept(key),
    )


def ask_holdout() -> float:
    """The share of scenarios to keep back, which may be 0."""
    share = st.selectbox(
        "Hold-out",
        sorted({*_HOLDOUT_PERCENTS, st.session_state["holdout"]}),
        format_func=lambda percent: f"{percent:.3g}%" if percent else "None",
        help="Keep this share of the scenarios from the solver, and test its answer on them: the "
        "latest if they have dates, and otherwise a random choice.",
        **kept("holdout"),
    )
    return share / 100
