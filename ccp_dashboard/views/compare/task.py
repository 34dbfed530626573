"""One run of a comparison. Workers import this module, so it must not import Streamlit."""

from typing import Any

import ccp_core as ccp
from ccp_core.solving import preload
from ccp_dashboard.jobs.solve_task import Answer, SolverSettings, solve_task

LOADING_SECONDS = 10.0
"""The allowance for loading libraries, on top of a run's time limit."""


def timed_task(problem: ccp.Problem, settings: SolverSettings, **channels: Any) -> Answer:
    """Solve after loading the libraries, so that no method's time includes an import."""
    preload(settings.backend)
    return solve_task(problem, settings, **channels)
