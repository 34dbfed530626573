"""The breach rate to expect on new data."""

from collections.abc import Callable, Mapping
from typing import Any

from ccp_core.analysis.folds import DEFAULT_FOLDS, Folds, FoldStep, NothingToTest, Solver
from ccp_core.analysis.holdout import BreachRate, estimated_rate
from ccp_core.clock import Interrupted, StopSignal
from ccp_core.errors import CCPError
from ccp_core.problem import Problem
from ccp_core.solving import check_options, check_problem


def cross_validate(
    problem: Problem,
    *,
    folds: int = DEFAULT_FOLDS,
    seed: int = 0,
    callback: Callable[[FoldStep], object] | None = None,
    stop: StopSignal | None = None,
    **options: Any,
) -> BreachRate:
    """Estimate how often this problem's solution breaks its limit on new scenarios.

    The problem is solved without each fold in turn, and each scenario is tested on the solution
    that never saw it. The count is then corrected for the fewer scenarios that those solutions had.

    Parameters
    ----------
    problem : Problem
    folds : int
        Dated scenarios are cut into this many stretches of time, and others are dealt at random.
    seed : int
        For the folds and for ``solve``.
    callback : callable, optional
        Receives a ``FoldStep`` for each solve. Returning True stops the work.
    stop : threading.Event or alike, optional
    **options
        Passed to ``solve``. ``time_limit`` is for all of the solves together. A point in ``start``
        is not used, since it may have been fitted to the scenarios that test.

    Returns
    -------
    BreachRate
        Its interval is approximate, since the folds share scenarios. With several chance
        constraints it is that of the first, and its ``further`` has the others'.

    Raises
    ------
    CCPError
        If there is no solution to test, or the work is stopped or runs out of time.
    """
    check_problem(problem)
    check_options(cross_validate, options | {"seed": seed})
    parts = Folds(problem.private_copy(), folds, seed, in_order=problem.is_dated)
    try:
        parts.fit(Solver(options | {"seed": seed}, callback, stop, folds))
    except NothingToTest as failure:
        raise CCPError(f"The folds have no solution to test. {failure.args[0].message}") from None
    except Interrupted as interruption:
        # Some of the folds would mislead: with dated scenarios they may be all the calm ones.
        cause = interruption.termination.replace("_", " ")
        raise CCPError(f"The cross-validation ended before its last fold ({cause}).") from None
    return estimated_rate(problem, parts.expected_breaches())


def quick_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """For an estimate that comes unasked. A longer search would hardly change the rate."""
    names = ("method", "backend", "schedule", "seed")
    options = {name: settings[name] for name in names if name in settings}
    if isinstance(start := settings.get("start"), str):
        options["start"] = start
    if options.get("method") == "mip":
        options |= {"method": "auto", "backend": "auto", "start": None}
    return options | {"effort": "quick"}
