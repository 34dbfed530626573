"""Solving without each fold of the scenarios, and scoring that fold's scenarios by the answer."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccp_core import validation
from ccp_core.allowance import ChanceLimit, paired_scenarios
from ccp_core.analysis.new_data.holdout import (
    BreachRate,
    estimated_rate,
    limits_as_tested,
    without_given_point,
)
from ccp_core.arrays import Floats, Indices, Mask
from ccp_core.check import TOLERANCE
from ccp_core.clock import Clock, Interrupted, StopSignal
from ccp_core.errors import CCPError, InputError
from ccp_core.problem import Problem
from ccp_core.progress import tracking
from ccp_core.result import CUT_SHORT, Result
from ccp_core.solving import check_options, check_problem, solve

DEFAULT_FOLDS = 5
_LOOSER = 1.5
_LOOSENINGS = 6
_FOLD_BISECTIONS = 3
_MOST_WILD = 0.02
"""One value, and this share of the others, may be wild. Any more are a feature of the data."""
_WILD_RATIO = 10 * (1 + 1e-9)
"""A wild value is this many times as far out as the rest. Rounding must not decide a tie."""

Margins = tuple[float, ...]
"""A margin for each chance constraint."""


@dataclass(frozen=True, kw_only=True)
class FoldStep:
    """One of the solves of a cross-validation or a safeguard.

    Attributes
    ----------
    fold : int or None
        The fold that was left out, counted from 0. It is None for a solve on all scenarios.
    margin : float
        The margin of this solve. With several chance constraints it is the largest of their
        margins.
    result : Result
        The result of this solve.
    """

    fold: int | None
    margin: float
    result: Result


class Solver:
    """Many solves that share one time limit, one stop signal and one callback."""

    def __init__(
        self,
        options: dict[str, Any],
        callback: Callable[[FoldStep], object] | None,
        stop: StopSignal | None,
        n_solves: int,
    ) -> None:
        self.clock = Clock(options.get("time_limit"), stop)
        self._options, self._callback, self._stop = options, callback, stop
        self._solves_left = n_solves

    def solve(
        self,
        problem: Problem,
        fold: int | None,
        margins: Margins,
        *,
        is_last: bool = False,
        **own: Any,
    ) -> Result:
        """Solve once. Raise ``Interrupted`` if the work must end, unless this may be the answer."""
        self.clock.check()
        margin = max(margins, default=0.0)
        # A method that would use any time it is given must leave some for the others.
        share = 1 if is_last else max(self._solves_left, 3)
        self._solves_left -= 1
        options = self._options | own
        options["time_limit"] = self.clock.remaining / share or 1e-9
        if fold is not None and not isinstance(options.get("start"), str):
            options["start"] = None  # A given point may have been fitted to this fold.
        result = solve(problem, stop=self._stop, **options)
        if result.termination in CUT_SHORT and not result.solved and not self.clock.is_over():
            options["time_limit"] = self.clock.remaining or 1e-9
            result = solve(problem, stop=self._stop, **options)
        if self._callback is not None:
            reply = self._callback(FoldStep(fold=fold, margin=margin, result=result))
            if reply is True or reply is np.True_:
                self.clock.cancel()
        if not is_last and (fold is not None or margin):  # Never discard the plain solution.
            self.clock.check()
        return result


class Fit:
    """A problem, and its solution at the most recent margins for which one was found.

    A margin of 1 tightens each piece by its standard deviation at the solution with no margin.
    """

    def __init__(self, problem: Problem, plain: Result, solve: Callable[..., Result]) -> None:
        """Start from the ``plain`` solution. ``solve`` takes a problem and its margins."""
        assert plain.x is not None
        self.spreads = spreads_at(problem, plain.x)
        self.margins: Margins = (0.0,) * len(self.spreads)
        self.result, self._problem, self._solve = plain, problem, solve
        self._solved = {self.margins: plain}

    @property
    def x(self) -> Floats:
        assert self.result.x is not None
        return self.result.x

    def solved_at(self, margins: Margins) -> Result | None:
        return self._solved.get(margins)

    def problem_at(self, margins: Margins) -> Problem:
        if not any(margins):
            return self._problem
        return self._problem.tightened(*map(np.multiply, margins, self.spreads))

    def move_to(self, margins: Margins, bisections: int) -> bool:
        """Solve at these margins, or as near as is feasible. Return whether they were reached."""
        wanted = beyond = margins
        for _ in range(1 + bisections):
            result = self._solve(self.problem_at(margins), margins)
            if result.solved:
                self.margins, self.result = margins, result
                self._solved[margins] = result
            else:
                beyond = margins
            if np.less_equal(wanted, self.margins).all():
                break
            margins = tuple((np.add(self.margins, beyond) / 2).tolist())
        return self.margins == wanted

    def scores(self, problem: Problem) -> list[Floats]:
        """Return each scenario's worst excess, in spreads. A positive score is a violation."""
        scores = []
        for limit, spread in zip(problem.chance_limits(), self.spreads, strict=True):
            excess = limit.excess(self.x) - TOLERANCE * limit.excess_scale(self.x)
            with np.errstate(divide="ignore", invalid="ignore"):
                own = np.where(excess == 0, 0.0, excess / spread)
            scores.append(np.where(np.isnan(own), np.inf, own).max(axis=1))
        return scores


def spreads_at(problem: Problem, x: Floats) -> list[Floats]:
    return [spread_of(limit.excess(x), limit.probabilities) for limit in problem.chance_limits()]


def spread_of(excess: Floats, probabilities: Floats | None = None) -> Floats:
    """Return each piece's standard deviation, over its values that are finite and not wild."""
    usual = _without_wild_values(np.ma.masked_invalid(excess))
    if probabilities is None:
        variances = usual.var(axis=0)
    else:
        squares = (usual - np.ma.average(usual, axis=0, weights=probabilities)) ** 2
        variances = np.ma.average(squares, axis=0, weights=probabilities)
    return np.sqrt((variances * (usual.ptp(axis=0) > 0)).filled(0.0))


def _without_wild_values(values: np.ma.MaskedArray) -> np.ma.MaskedArray:
    """Mask the few values in each column that lie far beyond all others, as a typing error does.

    Values at the median are not counted, so an item that seldom sells is judged by its sales.
    """
    distances = np.abs(values - np.ma.median(values, axis=0)).filled(0.0)
    n_suspects = 1 + (_MOST_WILD * np.count_nonzero(distances, axis=0)).astype(np.intp)
    rank = (len(values) - 1 - n_suspects).clip(min=0)
    furthest_of_rest = np.take_along_axis(np.sort(distances, axis=0), rank[None], axis=0)
    return np.ma.masked_where(distances > _WILD_RATIO * furthest_of_rest, values)


def effective_counts(limit: ChanceLimit) -> Floats:
    """Return the scenarios' weights, scaled to add up to the effective number of scenarios."""
    return limit.allowance.weights * (limit.effective_size / limit.n_scenarios)


class NothingToTest(Exception):
    """No fold has a solution. The argument is the last result."""


class Folds:
    def __init__(self, problem: Problem, count: int, seed: int, *, in_order: bool) -> None:
        problem.split_assumption()  # This raises an error if the model cannot be tested.
        size = problem.n_scenarios
        if validation.whole_number("folds", count, at_least=2) > size:
            raise InputError(
                f"{count:,} folds need as many scenarios, and there are {size:,}. Use more "
                "scenarios, or fewer folds."
            )
        self.count, self._problem = count, problem.as_adjusted()
        self.limits = limits_as_tested(problem)
        order = np.arange(size) if in_order else np.random.default_rng(seed).permutation(size)
        self._held_out: list[Indices] = np.array_split(order, count)
        self._fits: list[Fit] = []

    def fit(self, solver: Solver, **options: Any) -> None:
        """Solve without each fold, with no margin."""
        n_solved = 0
        for fold, held_out in enumerate(self._held_out):

            def solve_fold(problem: Problem, margins: Margins, fold: int = fold) -> Result:
                return solver.solve(problem, fold, margins, **options)

            training = self._problem.subset(self._others(held_out))
            result = first = solve_fold(training, ())
            n_solved += first.solved
            # Loosen a fold with no solution. Skipping it would omit calm scenarios, a bias.
            for _ in range(0 if first.solved else _LOOSENINGS):
                training = training.with_alphas(*map(_looser, training.chance_limits()))
                if (result := solve_fold(training, ())).solved:
                    break
            if not result.solved:
                raise NothingToTest(first)
            self._fits.append(Fit(training, result, solve_fold))
        if not n_solved:
            raise NothingToTest(first)

    def move_to(self, margins: Margins) -> None:
        for fit in self._fits:
            fit.move_to(margins, _FOLD_BISECTIONS)

    def scores(self) -> list[Floats]:
        """Return each scenario's score under the solution that was fitted without it."""
        scores: list[Floats] = [np.zeros(limit.n_scenarios) for limit in self.limits]
        for fit, held_out in zip(self._fits, self._held_out, strict=True):
            for whole, own in zip(scores, fit.scores(self._problem), strict=True):
                rows = paired_scenarios(held_out, self._problem.n_scenarios, len(own))
                whole[rows] = own[rows]
        return scores

    def expected_breaches(self) -> list[float]:
        """Estimate the violations in as many new scenarios, for a solution fitted to all data.

        A fold's solution has fewer scenarios, and so overfits more. The part of the rate that is
        due to overfitting falls at least as fast as 1 / sqrt(S), so it is scaled down by that rule.
        """
        fitted = np.mean([self._fitted_rates(fold) for fold in range(self.count)], axis=0)
        expected = []
        for limit, scores, rate in zip(self.limits, self.scores(), fitted, strict=True):
            unseen = float(effective_counts(limit) @ (scores > 0))
            overfit = max(unseen - float(rate) * limit.effective_size, 0.0)
            count = unseen - overfit * (1 - math.sqrt(1 - 1 / self.count))
            expected.append(round(count) if limit.probabilities is None else count)
        return expected

    def _fitted_rates(self, fold: int) -> list[float]:
        """Return a fold's breach rates on the scenarios that it saw, weighted as in the test."""
        seen, rates = self._others(self._held_out[fold]), []
        for limit, own in zip(self.limits, self._fits[fold].result.constraints, strict=True):
            rows = paired_scenarios(seen, self._problem.n_scenarios, limit.n_scenarios)
            weights = limit.allowance.weights[rows]
            rates.append(float(np.average(np.asarray(own.violated), weights=weights)))
        return rates

    def _others(self, held_out: Indices) -> Indices:
        return np.delete(np.arange(self._problem.n_scenarios), held_out)

    def only_shifts(self) -> Mask:
        """Return, for each chance constraint, whether its spreads are the same at every point.

        That is the case if only the right-hand sides are random.
        """
        first, second = (fit.x for fit in self._fits[:2])
        pairs = zip(
            spreads_at(self._problem, first), spreads_at(self._problem, second), strict=True
        )
        is_same = np.array([np.allclose(one, other, 1e-9, 0) for one, other in pairs])
        return is_same & (not np.array_equal(first, second))


def _looser(limit: ChanceLimit) -> float:
    alpha = max(_LOOSER * limit.alpha, limit.alpha + 1 / limit.n_scenarios)
    return min(alpha, (1 + limit.alpha) / 2)


def cross_validate(
    problem: Problem,
    *,
    folds: int = DEFAULT_FOLDS,
    seed: int = 0,
    callback: Callable[[FoldStep], object] | None = None,
    stop: StopSignal | None = None,
    progress: bool = False,
    **options: Any,
) -> BreachRate:
    """Estimate how often this problem's solution will be in breach on new scenarios.

    The problem is solved without each fold in turn, and each scenario is tested on the solution
    that never saw it. The count is then corrected for the fact that those solutions had fewer
    scenarios. A half-life weighs those solves, but not the count.

    Parameters
    ----------
    problem : Problem
        The problem, such as a ``Portfolio``, a ``Transport`` or a ``ChanceProblem``.
    folds : int
        The number of parts to cut the scenarios into. Dated scenarios are cut into stretches of
        time, and others are dealt at random.
    seed : int
        The seed for dealing the folds, and for ``solve``.
    callback : callable, optional
        A function that is called with a ``FoldStep`` after each solve. It can return True to stop
        the work.
    stop : threading.Event, optional
        Setting this event, from any thread, ends the work early. There is then no estimate, and
        ``CCPError`` is raised.
    progress : bool
        Whether to show a progress bar on standard error.
    **options
        Further arguments for ``solve``, such as ``method`` and ``effort``. ``time_limit`` is for
        all of the solves together. A point in ``start`` gives a warning and is not used, since it
        may have been fitted to the test scenarios.

    Returns
    -------
    BreachRate
        The rate to expect. Its interval is approximate, since the folds' solutions share scenarios.

    Raises
    ------
    CCPError
        If there is no solution to test, or the work is stopped or runs out of time.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> from ccp_core.samples import synthetic_returns
    >>> problem = ccp.Portfolio(synthetic_returns(12, 500), min_return=-0.008, cash_return=0.0)
    >>> expected = ccp.cross_validate(problem, method="pendc-l")
    >>> expected.rate > problem.alpha  # A solution flatters the data that it was fitted to.
    True
    """
    check_problem(problem)
    check_options(cross_validate, options | {"seed": seed})
    options = without_given_point(options, "cross_validate")
    parts = Folds(problem.private_copy(), folds, seed, in_order=problem.is_dated)
    try:
        with tracking(callback, "cross_validate", "solves", shown=progress) as callback:
            parts.fit(Solver(options | {"seed": seed}, callback, stop, folds))
    except NothingToTest as failure:
        raise CCPError(f"The folds have no solution to test. {failure.args[0].message}") from None
    except Interrupted as interruption:
        # A partial estimate would mislead: with dated scenarios, it may cover only calm periods.
        cause = interruption.termination.replace("_", " ")
        raise CCPError(f"The cross-validation ended before its last fold ({cause}).") from None
    return estimated_rate(parts.limits, parts.expected_breaches())


def quick_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return cheap options for an automatic estimate. More effort hardly changes a rate."""
    names = ("method", "backend", "schedule", "seed")
    options = {name: settings[name] for name in names if name in settings}
    if isinstance(start := settings.get("start"), str):
        options["start"] = start
    if options.get("method") == "mip":
        options |= {"method": "auto", "backend": "auto", "start": None}
    return options | {"effort": "quick"}
