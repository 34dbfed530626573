"""A walk-forward backtest: fit on a window, hold for a step, move on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, takewhile
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.analysis.new_data.folds import DEFAULT_FOLDS, Folds
from ccp_core.analysis.new_data.holdout import without_given_point
from ccp_core.analysis.new_data.safeguard import Promise, check_confidence, safeguard_on
from ccp_core.analysis.portfolio.performance import (
    Performance,
    drifted,
    performance,
    periods_held,
    window_problem,
)
from ccp_core.analysis.portfolio.rivals import (
    fallback_weights,
    fixed_strategies,
    least_variance_with_cash,
)
from ccp_core.analysis.tasks import Where, is_stopped, run_tasks
from ccp_core.arrays import Floats
from ccp_core.clock import StopSignal
from ccp_core.errors import InputError
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.problem import Problem
from ccp_core.progress import tracked
from ccp_core.result import Status
from ccp_core.solving import check_options, solve
from ccp_core.wording import counted

_MAIN_FIGURES = ["days", "breach_rate", "traffic_light", "final_wealth", "fallbacks"]
FALLBACK = (
    "A window with no solution holds the least-variance portfolio of that window, or equal "
    "weights if the mandate itself cannot be met."
)
OWN_RETURNS = (
    "Your own expected returns are used in every window, although nobody knew them at the time."
)
FIRST_LIMIT_ONLY = (
    "Each fit meets the second limit too. The breaches counted are those of the first."
)


@dataclass(frozen=True, kw_only=True)
class BacktestWindow:
    """One refit of a backtest.

    Attributes
    ----------
    start : int
        The first row in which these weights are held. They were chosen on earlier rows alone.
    weights : dict of ndarray
        Each strategy's weights.
    statuses : dict of Status
        The status of each strategy's solve.
    promise : Promise or None
        The figures of this window's safeguard, if there is one. They have the same names as in a
        ``Safeguard``.
    mean : ndarray or None
        The return that this window expected of each asset in one period.
    """

    start: int
    weights: dict[str, Floats]
    statuses: dict[str, Status]
    promise: Promise | None = None
    mean: Floats | None = None

    def fell_back(self, strategy: str) -> bool:
        """Return whether the strategy found no solution here, and so held the fallback."""
        return self.statuses.get(strategy) in (Status.INFEASIBLE, Status.NOT_FOUND)


@dataclass(frozen=True, kw_only=True)
class Backtest:
    """How each strategy did on days that it had not seen.

    Attributes
    ----------
    strategies : dict of Performance
        The record of "chance" (the chosen method), "cvar", "least_variance" (with any cash that it
        needs to meet the limit) and "equal" (equal weights). A safeguard adds "safeguarded".
        Holdings add "current", which returns to their weights at each refit. It is empty if the run
        was stopped before its first window ended.
    windows : tuple of BacktestWindow
        The weights that were chosen at each refit.
    notes : tuple of str
        How many windows had no solution, and what was held instead.
    method : str
        The method of the strategy "chance".
    """

    strategies: dict[str, Performance]
    windows: tuple[BacktestWindow, ...]
    notes: tuple[str, ...]
    method: str = "auto"
    fingerprint: int | None = None

    def __repr__(self) -> str:
        table = self.table().filter(_MAIN_FIGURES)
        return "\n".join(
            [f"<Backtest: {counted(len(self.windows), 'window')}>", str(table), *self.notes]
        )

    def table(self) -> pd.DataFrame:
        """Return a row of figures for each strategy.

        Returns
        -------
        DataFrame
            ``kupiec_p`` tests the breach rate, ``independence_p`` whether breaches cluster, and
            ``christoffersen_p`` both. A value under 0.05 counts against the strategy.
            ``traffic_light`` is the Basel zone for this alpha and number of days, or "not rated" if
            they are too few. ``fallbacks`` counts the windows with no solution. The other columns
            are explained under ``Performance``.
        """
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
    progress: bool = False,
    **options: Any,
) -> Backtest:
    """Test a portfolio problem through time: fit on a window, buy and hold, and fit again.

    Each window estimates its own mean, covariance, volatility and margin, and makes its own
    simulation. Between refits the weights drift with the prices. A window with no solution holds
    its least-variance portfolio, or equal weights if the mandate cannot be met. A mandate's
    holdings apply to the first window. Each later window then starts from the weights before it, so
    the windows run one after another.

    Parameters
    ----------
    problem : Portfolio
        The portfolio problem on the whole history.
    window : int
        The number of earlier scenarios that each fit uses.
    step : int
        The number of scenarios for which the weights are held before the next fit. If they overlap,
        it is rounded to whole horizons, and the record is of separate ones.
    safeguard : bool
        Whether to add the strategy "safeguarded", which gives each window a margin for new data.
    confidence : float, optional
        The confidence for those safeguards, such as 0.9.
    executor : concurrent.futures.Executor or "serial", optional
        Where the solves run. By default they move to local processes once that saves time, and
        "serial" keeps them in this process.
    callback : callable, optional
        A function that is called with each ``BacktestWindow`` as it ends.
    stop : threading.Event, optional
        Setting this event, from any thread, ends the work early. The backtest then covers the
        windows that had ended.
    progress : bool
        Whether to show a progress bar on standard error.
    **options
        Further arguments for ``solve``, such as ``method`` and ``effort``. They apply to the
        strategies "chance" and "safeguarded". ``time_limit`` applies to "cvar" too. A point in
        ``start`` gives a warning and is not used, since it may have been fitted to later rows.

    Returns
    -------
    Backtest
        Each strategy's returns, breaches and weights, with statistical tests of its breaches.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> from ccp_core.samples import synthetic_returns
    >>> problem = ccp.Portfolio(synthetic_returns(6, 400), min_return=-0.011, cash_return=0.0)
    >>> record = ccp.backtest(problem, window=200, step=100, effort="quick")
    >>> record.table()[["days", "breaches", "fallbacks"]]
                    days  breaches  fallbacks
    strategy
    chance           200         7          0
    cvar             200         2          0
    least_variance   200         5          0
    equal            200        10          0
    """
    check_options(backtest, options)
    check_confidence(confidence, is_wanted=safeguard)
    names = ("chance", *["safeguarded"] * bool(safeguard), "cvar", "least_variance")
    if not isinstance(problem, Portfolio):
        raise InputError("Only a Portfolio can be backtested. Use split for other models.")
    check_history(problem)
    trainings = problem.splitter().windows(window, step)
    asked_step, step = step, problem.splitter().whole_step(step)
    fit = partial(_fit, confidence, without_given_point(options, "backtest"))
    ended: dict[int, BacktestWindow] = {}
    fits = _windows(problem, trainings, step, names, fit, executor, stop)
    for position, fitted in tracked(fits, "backtest", "windows", len(trainings), shown=progress):
        if is_stopped(stop):
            break  # This window may have been cut short.
        ended[position] = replace(fitted, weights=fitted.weights | fixed_strategies(problem))
        if callback is not None:
            callback(ended[position])
    # Windows may end in any order, and a record must have no hole.
    windows = tuple(ended[position] for position in takewhile(ended.__contains__, count()))
    if not windows:
        return Backtest(
            strategies={}, windows=(), notes=("Stopped before the first window ended.",)
        )
    strategies = strategy_records(problem, windows, step)
    notes = _notes(problem, windows, strategies)
    if step != asked_step:
        notes.append(f"The step is {step:,} rows, which is a whole number of horizons.")
    if len(windows) < len(trainings):
        notes.append(f"Stopped after {len(windows)} of {len(trainings)} windows.")
    return Backtest(
        strategies=strategies,
        windows=windows,
        notes=tuple(notes),
        method=options.get("method", "auto"),
        fingerprint=problem.fingerprint(),
    )


def strategy_records(
    problem: Portfolio, windows: Sequence[BacktestWindow], step: int
) -> dict[str, Performance]:
    """Return each strategy's record over these windows, on the history as it happened."""
    if not windows:
        return {}
    observed, starts = problem.as_observed(), range(windows[0].start, windows[-1].start + 1, step)
    return {
        name: performance(
            observed,
            starts,
            np.array([window.weights[name] for window in windows]),
            np.array([window.mean for window in windows]),
            sum(window.fell_back(name) for window in windows),
        )
        for name in windows[0].weights
    }


def check_history(problem: Problem) -> None:
    if problem.as_observed().chance_limits()[0].probabilities is not None:
        raise InputError(
            "A backtest, and its Kupiec and Christoffersen tests, take the rows as a history of "
            "equally likely periods. Do without the probabilities. It does work with a half-life."
        )


def _notes(
    problem: Portfolio, windows: Sequence[BacktestWindow], strategies: dict[str, Performance]
) -> list[str]:
    notes = [
        f"{name}: no solution in {own.fallbacks} of {len(windows)} windows."
        for name, own in strategies.items()
        if own.fallbacks
    ]
    if notes:
        notes.append(FALLBACK)
    if isinstance(problem.expected_returns, Mapping):
        notes.append(OWN_RETURNS)
    if problem.further_limits():
        notes.append(FIRST_LIMIT_ONLY)
    if note := unkept_note(windows):
        notes.append(note)
    return notes


def unkept_note(windows: Sequence[BacktestWindow]) -> str:
    promises = [window.promise for window in windows if window.promise is not None]
    unkept = sum(not promise.kept and promise.plain_objective is not None for promise in promises)
    if not unkept:
        return ""
    return (
        f"In {unkept} of {len(windows)} windows no margin could keep the promise, so the "
        "safeguarded strategy held the most cautious solution found."
    )


def _windows(
    problem: Portfolio,
    trainings: dict[int, slice],
    step: int,
    names: tuple[str, ...],
    fit: Callable[..., BacktestWindow],
    executor: Where,
    stop: StopSignal | None,
) -> Iterator[tuple[int, BacktestWindow]]:
    """Yield each window's position and the fits of the strategies ``names``, as they end."""
    if problem.mandate.holdings is None:
        tasks = (
            partial(fit, start, dict.fromkeys(names, window_problem(problem, training)))
            for start, training in trainings.items()
        )
        yield from run_tasks(tasks, len(trainings), executor, stop)
        return
    held: dict[str, Floats] = {}  # Each strategy trades from its own last weights.
    observed = problem.as_observed()
    for position, (start, training) in enumerate(trainings.items()):
        problems = {name: window_problem(problem, training, held.get(name)) for name in names}
        for _, fitted in run_tasks([partial(fit, start, problems)], 1, executor, stop):
            returns = observed.returns[periods_held(observed, start, step)]
            held = {name: drifted(x, returns)[-1] for name, x in fitted.weights.items()}
            yield position, fitted
        if is_stopped(stop):
            return


def _fit(
    confidence: float | None,
    options: dict[str, Any],
    start: int,
    problems: dict[str, Portfolio],
    stop: StopSignal | None,
) -> BacktestWindow:
    weights, statuses, promise = {}, {}, None
    for name, problem in problems.items():
        if name == "least_variance":
            weights[name] = least_variance_with_cash(problem)
            continue
        if name == "safeguarded":
            # A backtest takes even undated rows to be in order of time.
            splitter = replace(problem.splitter(), in_order=True)
            folds = Folds(problem, splitter.folds(min(DEFAULT_FOLDS, splitter.size), seed=0))
            safe = safeguard_on(problem, folds, confidence, options, None, stop, shows_cost=False)
            result, promise = safe.result, safe.promise()
        elif name == "cvar":
            result = solve(problem, "cvar", stop=stop, time_limit=options.get("time_limit"))
        else:
            result = solve(problem, stop=stop, **options)
        weights[name] = fallback_weights(problem) if result.x is None else result.x
        statuses[name] = result.status
    mean = problems["chance"].mean
    return BacktestWindow(
        start=start, weights=weights, statuses=statuses, promise=promise, mean=mean
    )
