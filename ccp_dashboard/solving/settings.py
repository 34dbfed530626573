"""The controls that choose and tune the solver."""

from collections.abc import Sequence

import streamlit as st

import ccp_core as ccp
from ccp_dashboard.display.blocks import section
from ccp_dashboard.methods import METHOD_STYLES, METHODS_HELP
from ccp_dashboard.settings.linked import MOST_SECONDS
from ccp_dashboard.solving.task import SolverSettings
from ccp_dashboard.state import kept


def chosen_method() -> str:
    """For controls that are drawn before the method's own."""
    return st.session_state.get("method", "auto")


def ask_solver_settings() -> SolverSettings:
    section("Solver")
    method = st.selectbox(
        "Method",
        ccp.METHODS,
        format_func=lambda name: METHOD_STYLES[name].label,
        help=METHODS_HELP,
        **kept("method"),
    )
    return ask_tuning([method], head_start=True)


def ask_tuning(methods: Sequence[str], *, head_start: bool) -> SolverSettings:
    """What `methods` share, as the first one's settings. `head_start` is the MIP's default."""
    effort = st.selectbox(
        "Effort",
        ccp.EFFORTS,
        format_func=str.capitalize,
        disabled=not {"auto", "mip"} & set(methods),
        help="How long the automatic method searches for a better answer.",
        **kept("effort"),
    )
    wants_start = "mip" in methods and st.checkbox(
        "Start the MIP from the automatic answer",
        help="The exact search then has a good answer from the outset. Its time counts both.",
        **kept(f"head_start_{head_start}"),
    )
    with st.expander("Advanced"):
        schedule = _ask_schedule()
        seed = st.number_input(
            "Random seed",
            min_value=0,
            help="Fixes the random restarts: the same seed gives the same answer.",
            **kept("seed"),
        )
        backend = st.selectbox(
            "Backend",
            ccp.BACKENDS,
            help="The library that solves each convex step. With auto, no licence is needed.",
            **kept("backend"),
        )
        time_limit = st.number_input(
            "Time limit, seconds",
            0.1,
            MOST_SECONDS,
            step=5.0,
            format="%g",
            help="The run then ends with the best answer that it has.",
            **kept("time_limit"),
        )
    start = "auto" if wants_start else None
    return SolverSettings(
        next(iter(methods), "auto"), effort, backend, seed, time_limit, schedule, start
    )


def _ask_schedule() -> ccp.PenaltySchedule | None:
    """None while nothing is changed, which leaves each method its own default."""
    default = ccp.PenaltySchedule()
    sigma0 = st.number_input(
        "First penalty, σ₀",
        min_value=1e-12,
        value=None,
        step=0.001,
        format="%g",
        placeholder="From the data",
        help="Start low, so that the first step all but ignores the limit.",
        **kept("sigma0"),
    )
    beta = st.number_input(
        "Penalty growth, β",
        min_value=1.0001,
        step=0.5,
        format="%g",
        help="Each round multiplies the penalty by this. Higher is faster, and often worse.",
        **kept("beta"),
    )
    rho = st.number_input(
        "Damping, ρ",
        min_value=0.0,
        step=0.0001,
        format="%g",
        help="The proximal weight. At 0 a scenario is kept or given up outright; above, gradually.",
        **kept("rho"),
    )
    schedule = ccp.PenaltySchedule(sigma0=sigma0, beta=beta, rho=rho)
    return None if schedule == default else schedule
