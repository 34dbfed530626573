"""The controls that choose and tune the solver."""

from collections.abc import Sequence

import streamlit as st

import ccp_core as ccp
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_dashboard import widgets
from ccp_dashboard.display import section
from ccp_dashboard.jobs.solve_task import SolverSettings
from ccp_dashboard.settings import METHODS_HELP


def ask_solver_settings() -> SolverSettings:
    section("Solver")
    method = widgets.select(
        "Method",
        "method",
        ccp.METHODS,
        format_func=lambda name: METHOD_STYLES[name].label,
        help=METHODS_HELP,
    )
    return ask_tuning([method], head_start="head_start")


def ask_tuning(methods: Sequence[str], *, head_start: str) -> SolverSettings:
    """Ask for the settings that `methods` share. `head_start` is the key of a setting."""
    effort = widgets.select(
        "Effort",
        "effort",
        ccp.EFFORTS,
        format_func=str.capitalize,
        disabled=not {"auto", "mip"} & set(methods),
        help="How long the automatic method searches for a better answer.",
    )
    wants_start = "mip" in methods and widgets.checkbox(
        "Start the MIP from the automatic answer",
        head_start,
        help="The exact search then has a good answer from the outset. Its time counts both.",
    )
    with st.expander("Advanced"):
        schedule = _ask_schedule()
        seed = widgets.number(
            "Random seed",
            "seed",
            help="Fixes the random restarts: the same seed gives the same answer.",
        )
        backend = widgets.select(
            "Backend",
            "backend",
            ccp.BACKENDS,
            help="The library that solves each convex step. With auto, no licence is needed.",
        )
        time_limit = widgets.number(
            "Time limit, seconds",
            "time_limit",
            step=5.0,
            format="%g",
            help="The run then ends with the best answer that it has.",
        )
    start = "auto" if wants_start else None
    return SolverSettings(
        next(iter(methods), "auto"), effort, backend, seed, time_limit, schedule, start
    )


def _ask_schedule() -> ccp.PenaltySchedule | None:
    """Ask for the schedule. Return None if it is unchanged, so each method uses its default."""
    default = ccp.PenaltySchedule()
    sigma0 = widgets.number(
        "First penalty, σ₀",
        "sigma0",
        step=0.001,
        format="%g",
        placeholder="From the data",
        help="Start low, so that the first step all but ignores breaches.",
    )
    beta = widgets.number(
        "Penalty growth, β",
        "beta",
        step=0.5,
        format="%g",
        help="Each round multiplies the penalty by this. Higher is faster, and often worse.",
    )
    rho = widgets.number(
        "Damping, ρ",
        "rho",
        step=0.0001,
        format="%g",
        help="The proximal weight. At 0 a breach is allowed outright; above 0, gradually.",
    )
    schedule = ccp.PenaltySchedule(sigma0=sigma0, beta=beta, rho=rho)
    return None if schedule == default else schedule
