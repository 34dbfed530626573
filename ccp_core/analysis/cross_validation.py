"""The breach rate to expect on new data."""

from collections.abc import Callable, Mapping
from typing import Any

from ccp_core.analysis.folds import DEFAULT_FOLDS, Folds, FoldStep, NothingToTest, Solver
from ccp_core.analysis.holdout import BreachRate, estimated_rate, without_given_point
from ccp_core.clock import Interrupted, StopSignal
from ccp_core.errors import CCPError
from ccp_core.problem import Problem
from ccp_core.progress import tracking
from ccp_core.solving import check_options, check_problem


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
