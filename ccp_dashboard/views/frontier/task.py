"""The page's searches. Workers import this module, so it must not import Streamlit."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import ccp_core as ccp
from ccp_core.catalogue.registry import describe
from ccp_dashboard.jobs.solve_task import Aim, SolverSettings, safeguard_options

Part = Literal["present", "tightest", "fewest", "min_return", "alpha"]
N_POINTS = 10


def rival_of_cvar(settings: SolverSettings) -> SolverSettings:
    """Replace CVaR with the automatic method, for pages that always draw CVaR as well."""
    return replace(settings, method="auto") if settings.method == "cvar" else settings


def frontier_task(
    part: Part,
    problem: ccp.Problem,
    holdout: ccp.Problem | None,
    settings: SolverSettings,
    aim: Aim | None = None,
    *,
    report: Callable[[Any], None],
    stop: threading.Event,
) -> ccp.Attainable | ccp.Frontier:
    """Run one search. A frontier reports each point, and the "present" part has only one."""
    options: dict[str, Any] = vars(settings) | {"stop": stop}
    if part == "tightest" and (limit := describe(problem).limit):
        return limit.tightest(**options)
    if part == "fewest":
        return ccp.fewest_breaches(problem, **options)

    def report_unless_cut_short(point: Any) -> None:
        # A CVaR run that was stopped would look like one that has no answer.
        if not stop.is_set():
            report(point)

    over, values = ("alpha", [problem.alpha]) if part == "present" else (part, None)
    return ccp.frontier(
        problem,
        over,
        values,
        n_points=N_POINTS,
        holdout=holdout,
        executor="serial",
        callback=report_unless_cut_short,
        **options | safeguard_options(aim),
    )
