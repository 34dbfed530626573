"""The page's checks. Workers import this module, so it must not import Streamlit."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ccp_core as ccp
from ccp_core.analysis.new_data.safeguard import Promise
from ccp_dashboard.jobs.solve_task import Aim, SolverSettings, safeguard_options

Report = Callable[[Any], None]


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
