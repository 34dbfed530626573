"""The pages' slow work. Workers import this module, so it must not import Streamlit."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import ccp_core as ccp
from ccp_core.analysis.attainable import Attainable
from ccp_core.analysis.new_data.safeguard import Promise
from ccp_core.catalogue.registry import describe
from ccp_core.solving import preload
from ccp_dashboard.jobs.solve_task import Aim, Answer, SolverSettings, safeguard_options, solve_task

Report = Callable[[Any], None]
FrontierPart = Literal["present", "tightest", "fewest", "min_return", "alpha"]

FRONTIER_POINTS = 10


# Solve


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


# Frontier


def frontier_task(
    part: FrontierPart,
    problem: ccp.Problem,
    holdout: ccp.Problem | None,
    settings: SolverSettings,
    aim: Aim | None = None,
    *,
    report: Report,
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
        n_points=FRONTIER_POINTS,
        holdout=holdout,
        executor="serial",
        callback=report_unless_cut_short,
        **options | safeguard_options(aim),
    )


# Validate


def fitted_methods(settings: SolverSettings) -> list[str]:
    return list(dict.fromkeys([settings.method, "cvar"]))


def fit_task(
    problem: ccp.Problem,
    settings: SolverSettings,
    aim: Aim | None = None,
    *,
    report: Report,
    stop: threading.Event,
) -> Promise | None:
    """Report the chosen method's result, with any margin, and then CVaR's with no margin."""
    promise = None
    for method in fitted_methods(settings):
        own = (
            settings if method == settings.method else replace(settings, method=method, start=None)
        )
        if aim is not None and own is settings:
            safe = ccp.safeguard(problem, confidence=aim.confidence, **vars(own), stop=stop)
            result, promise = safe.result, safe.promise()
        else:
            result = ccp.solve(problem, **vars(own), stop=stop)
        if result.solved or not stop.is_set():
            report(result)
    return promise


def calibration_task(
    problem: ccp.Problem,
    confidence: float,
    holdout: float,
    settings: SolverSettings,
    *,
    report: Report,
    stop: threading.Event,
) -> ccp.Calibration:
    """Calibrate, and report each trial."""
    return ccp.calibrate(
        problem,
        confidence=confidence,
        holdout=holdout,
        callback=report,
        stop=stop,
        **vars(settings),
    )


def backtest_task(
    problem: ccp.Portfolio,
    window: int,
    step: int,
    settings: SolverSettings,
    aim: Aim | None = None,
    *,
    report: Report,
    stop: threading.Event,
) -> None:
    """Report each window in order. The page builds the record from the windows so far."""
    options = vars(settings) | safeguard_options(aim)
    ccp.backtest(problem, window, step, executor="serial", callback=report, stop=stop, **options)


# Compare


def timed_task(problem: ccp.Problem, settings: SolverSettings, **channels: Any) -> Answer:
    """Solve after loading the libraries, so that no method's time includes an import."""
    preload(settings.backend)
    return solve_task(problem, settings, **channels)


# Study


def open_study(content: bytes) -> list[ccp.StudyEntry]:
    """Load a study and check its verdicts here, since each takes a convex solve."""
    return [replace(entry, result=entry.examined) for entry in ccp.load_study(content).entries]
