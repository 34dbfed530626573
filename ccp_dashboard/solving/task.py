"""A solve as a background job. Workers import this module, so it must not import Streamlit."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import ccp_core as ccp
from ccp_core.result import Iteration, Result


@dataclass(frozen=True)
class SolverSettings:
    method: str
    effort: str
    backend: str
    seed: int
    time_limit: float
    schedule: ccp.PenaltySchedule | None


def solve_task(
    problem: ccp.Problem,
    settings: SolverSettings,
    *,
    report: Callable[[Iteration], None],
    stop: threading.Event,
) -> Result:
    return ccp.solve(problem, **vars(settings), callback=report, stop=stop)
