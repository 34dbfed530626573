"""The search for the nearest setting that works. It runs in workers, without Streamlit."""

import threading
from collections.abc import Callable
from typing import Any

import ccp_core as ccp
from ccp_core.analysis.attainable import Attainable
from ccp_core.catalogue.registry import describe
from ccp_dashboard.jobs.solve_task import SolverSettings


def nearest_task(
    problem: ccp.Problem,
    settings: SolverSettings,
    *,
    report: Callable[[str], None],
    stop: threading.Event,
) -> Attainable:
    """Search, and report the best setting so far in words, or "" while there is none."""
    options: dict[str, Any] = {"effort": settings.effort, "seed": settings.seed, "stop": stop}

    def report_limit(step: ccp.Iteration) -> None:
        best = step.best_objective
        report("" if best is None else f"a loss limit of {-100 * best:.4g}%")

    def report_breaches(trial: ccp.Result) -> None:
        report("" if trial.violations is None else f"{trial.violations:,} breaches")

    if limit := describe(problem).limit:
        return limit.tightest(callback=report_limit, **options)
    return ccp.fewest_breaches(problem, callback=report_breaches, **options)
