"""A walk-forward backtest: fit on a window, hold for a step, move on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ccp_core import validation
from ccp_core.analysis.folds import DEFAULT_FOLDS, Folds
from ccp_core.analysis.limits import least_variance
from ccp_core.analysis.performance import Performance, performance
from ccp_core.analysis.safeguard import Promise, check_confidence, safeguard_on
from ccp_core.analysis.tasks import Where, is_stopped, run_tasks
from ccp_core.arrays import Floats
from ccp_core.clock import StopSignal
from ccp_core.errors import InputError
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.problem import Problem
from ccp_core.result import Status
from ccp_core.solving import check_options, solve

FALLBACK = (
    "A window with no solution holds the least-variance portfolio of that window, or equal "
    "weights if the mandate itself cannot be met."
)
FIRST_LIMIT_ONLY = (
    "Each fit meets the second limit too. The breaches counted are those of the first."
)


@dataclass(frozen=True, kw_only=True)
class BacktestWindow:
    """The weights that each strategy holds from row ``start``, chosen on earlier rows alone."""

    start: int
    weights: dict[str, Floats]
    statuses: dict[str, Status]
    promise: Promise | None = None

    def fell_back(self, strategy: str) -> bool:
        """Return whether the strategy found no solution here, and so held the fallback."""
        return self.statuses.get(strategy) in (Status.INFEASIBLE, Status.NOT_FOUND)


@dataclass(frozen=True, kw_only=True)
class Backtest:
    """How the strategies "chance", "cvar", "equal" and any "safeguarded" did on unseen days.

    With holdings there is also "current", which keeps their weights throughout.

    Attributes
    ----------
    strategies : dict of Performance
        Empty if the run was stopped before its first window ended.
    windows : tuple of BacktestWindow
    notes : tuple of str
        Which windows had no solution, and what was held instead.
    """

    strategies: dict[str, Performance]
    windows: tuple[BacktestWindow, ...]
    notes: tuple[str, ...]

    def table(self) -> pd.DataFrame:
        """A row of summary figures for each strategy."""
        rows = {name: strategy.summary() for name, strategy in self.strategies.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")


def backtest(
    problem: Portfolio,
    window: int,
    step: int,
    *,
    safeguard: bool = False,
    confidence: float | None = None,
    executor: Where = None,
    callback: Callable[[BacktestWindow], object] | None = None,
    stop: StopSignal | None = None,
    **options: Any,
) -> Backtest:
    """Refit every ``step`` rows on the ``window`` rows before, and hold those weights in between.

    Each window estimates its own mean, covariance and volatility. A mandate's holdings are those of
    the first window; later ones start from the weights before them, and so run in turn.

    Parameters
    ----------
    problem : Portfolio
    window, step : int
        In scenarios.
    safeguard : bool
        Add the strategy "safeguarded", which is "chance" with each window's own margin.
    confidence : float, optional
        For that safeguard.
    executor : Executor or "serial", optional
        None uses local processes where that pays.
    callback : callable, optional
        Receives each ``BacktestWindow`` as it ends.
    stop : threading.Event or alike, optional
        The backtest then covers the windows that had ended.
    **options
        Passed to ``solve`` for the strategies "chance" and "safeguarded".
    """
    check_options(backtest, options)
    check_confidence(confidence, is_wanted=safeguard)
    names = ("chance", "safeguarded", "cvar") if safeguard else ("chance", "cvar")
    if not isinstance(problem, Portfolio):
        raise InputError("Only a Portfolio can be backtested. Use split for other models.")
    check_history(problem)
    validation.whole_number("step", step, at_least=1)
    if validation.whole_number("window", window, at_least=2) >= problem.n_scenarios:
        raise InputError(
            f"The window is {window:,} rows, which leaves none of the {problem.n_scenarios:,} to "
            "test on. Choose a shorter window."
        )
    starts = range(window, problem.n_scenarios, step)
    plan = _Plan(names, confidence, options)
    ended: dict[int, BacktestWindow] = {}
    for position, fitted in _windows(problem, window, starts, plan, executor, stop):
        if is_stopped(stop):
            break  # This window may have been cut short.
        ended[position] = fitted
        if callback is not None:
            callback(fitted)
    windows = tuple(ended[i] for i in range(min(set(range(len(ended) + 1)) - set(ended))))
    if not windows:
        return Backtest(
            strategies={}, windows=(), notes=("Stopped before the first window ended.",)
        )
    strategies = {
        name: performance(
            problem,
            starts[: len(windows)],
            np.array([fitted.weights[name] for fitted in windows]),
            sum(fitted.fell_back(name) for fitted in windows),
        )
        for name in windows[0].weights
    }
    notes = [
        f"{name}: no solution in {strategies[name].fallbacks} of {len(windows)} windows."
        for name in names
        if strategies[name].fallbacks
    ]
    if notes:
        notes.append(FALLBACK)
    if problem.further_limits():
        notes.append(FIRST_LIMIT_ONLY)
    if note := unkept_note(windows):
        notes.append(note)
    if len(windows) < len(starts):
        notes.append(f"Stopped after {len(windows)} of {len(starts)} windows.")
    return Backtest(strategies=strategies, windows=windows, notes=tuple(notes))


def check_history(problem: Problem) -> None:
    if problem.as_observed().chance_limits()[0].probabilities is not None:
        raise InputError(
            "A backtest, and its Kupiec and Christoffersen tests, take the rows as a history of "
            "equally likely periods. Do without the probabilities. It does work with a half-life."
        )


def unkept_note(windows: Sequence[BacktestWindow]) -> str:
    promises = [window.promise for window in windows if window.promise is not None]
    unkept = sum(not promise.kept and promise.plain_objective is not None for promise in promises)
    if not unkept:
        return ""
    return (
        f"In {unkept} of {len(windows)} windows no margin could keep the promise, so the "
        "safeguarded strategy held the most cautious solution found."
    )


class _Plan(NamedTuple):
    strategies: tuple[str, ...]
    confidence: float | None
    options: dict[str, Any]


_Item = tuple[int, dict[str, Portfolio], _Plan]


def _windows(
    problem: Portfolio,
    window: int,
    starts: range,
    plan: _Plan,
    executor: Where,
    stop: StopSignal | None,
) -> Iterator[tuple[int, BacktestWindow]]:
    def past(start: int, **changes: Any) -> Portfolio:
        # A covariance given for the whole history would know the future.
        return problem.subset(slice(start - window, start), covariance=None, **changes)

    if problem.mandate.holdings is None:
        items = ((start, dict.fromkeys(plan.strategies, past(start)), plan) for start in starts)
        yield from run_tasks(_fit, items, len(starts), executor, stop)
        return
    mandates = dict.fromkeys(plan.strategies, problem.mandate)
    for position, start in enumerate(starts):
        item = start, {name: past(start, mandate=own) for name, own in mandates.items()}, plan
        for _, fitted in run_tasks(_fit, [item], 1, executor, stop):
            weights = fitted.weights | {"current": problem.rules.holdings}
            yield position, replace(fitted, weights=weights)
            for name in mandates:
                held = dict(zip(problem.assets, fitted.weights[name].tolist(), strict=True))
                mandates[name] = replace(problem.mandate, holdings=held)
        if is_stopped(stop):
            return


def _fit(item: _Item, stop: StopSignal | None) -> BacktestWindow:
    start, problems, (_, confidence, options) = item
    is_security = problems["chance"].rules.is_security
    equal = is_security / is_security.sum()
    weights, statuses, promise = {}, {}, None
    for name, problem in problems.items():
        if name == "safeguarded":
            # A backtest takes even undated rows to be in order of time.
            folds = Folds(problem, min(DEFAULT_FOLDS, problem.n_scenarios), 0, in_order=True)
            safe = safeguard_on(problem, folds, confidence, options, None, stop)
            result, promise = safe.result, safe.promise()
        elif name == "cvar":
            result = solve(problem, "cvar", stop=stop, time_limit=options.get("time_limit"))
        else:
            result = solve(problem, stop=stop, **options)
        x = least_variance(problem) if result.x is None else result.x
        weights[name], statuses[name] = equal if x is None else x, result.status
    weights["equal"] = equal
    return BacktestWindow(start=start, weights=weights, statuses=statuses, promise=promise)
