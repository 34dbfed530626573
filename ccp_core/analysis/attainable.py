"""The tightest limit, or the fewest breaches, at which a problem has a solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccp_core.allowance import allowed_violations, alpha_allowing
from ccp_core.analysis.obstacles import loosest_alpha, why_no_alpha, why_no_limit
from ccp_core.analysis.portfolio.risk import portfolio_var, return_in_words, rounded_down
from ccp_core.analysis.tasks import is_stopped
from ccp_core.arrays import Floats
from ccp_core.check import adopted, evaluate, rechecked
from ccp_core.clock import StopSignal
from ccp_core.errors import InputError
from ccp_core.models.portfolio.least_var import LeastVaR
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.problem import Problem
from ccp_core.progress import tracking
from ccp_core.result import Iteration, Result, Status, Termination
from ccp_core.solving import check_options, solve


@dataclass(frozen=True, kw_only=True)
class Attainable:
    """The tightest setting for which a solution was found.

    Attributes
    ----------
    problem : Problem or None
        The problem at that setting, which is in its ``min_return`` or ``alpha``. It is None if
        nothing was found. So tight a problem is hard, so pass ``start=result.x`` when you solve it
        again.
    result : Result
        The solution of that problem, or the run that found none.
    proved : bool
        Whether it is proved that nothing tighter is possible.
    message : str
        The finding in plain words. If nothing was found, it says what stands in the way.
    """

    problem: Problem | None
    result: Result
    proved: bool
    message: str

    def __repr__(self) -> str:
        return f"<Attainable: {self.message}>"


def tightest_limit(
    problem: Portfolio,
    *,
    callback: Callable[[Iteration], object] | None = None,
    stop: StopSignal | None = None,
    progress: bool = False,
    **options: Any,
) -> Attainable:
    """Find the tightest loss limit that a portfolio can meet at its alpha, which is its least VaR.

    Parameters
    ----------
    problem : Portfolio
        The portfolio problem. Its own ``min_return`` is what is searched for.
    callback : callable, optional
        A function that is called with each ``Iteration`` of the search, whose objective is the
        limit.
    stop : threading.Event, optional
        Setting this event, from any thread, ends the work early. The answer is then the tightest
        limit found so far.
    progress : bool
        Whether to show a progress bar on standard error.
    **options
        Further arguments for ``solve``, such as ``method`` and ``effort``. The default method
        proves the answer for small problems, and ``method="mip"`` for any, given time.

    Returns
    -------
    Attainable
        The problem at that limit, rounded down to four digits, and its solution.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> from ccp_core.samples import synthetic_returns
    >>> problem = ccp.Portfolio(synthetic_returns(6, 400), alpha=0.05, min_return=-0.011)
    >>> ccp.tightest_limit(problem)
    <Attainable: At alpha = 5%, the tightest limit possible is a loss of 1.046%.>
    """
    check_options(tightest_limit, options)
    if not isinstance(problem, Portfolio):
        raise InputError("Only a Portfolio has a limit to tighten. Use fewest_breaches.")
    search = solve(LeastVaR(problem), callback=callback, stop=stop, progress=progress, **options)
    if search.x is None:
        return _nothing(search, why_no_limit(problem, search, options | {"stop": stop}))
    weights = search.x[:-1]
    limit = rounded_down(-portfolio_var(problem, weights))
    tight = problem.replace(min_return=limit)
    result = solve_from(tight, replace(search, x=weights), stop=stop, **options)
    proved = search.status is Status.OPTIMAL
    message = (
        f"At alpha = {100 * problem.alpha:g}%, the tightest limit {_is(proved)} "
        f"{return_in_words(limit)}."
    )
    return Attainable(problem=tight, result=result, proved=proved, message=message)


def fewest_breaches(
    problem: Problem,
    *,
    callback: Callable[[Result], object] | None = None,
    stop: StopSignal | None = None,
    progress: bool = False,
    **options: Any,
) -> Attainable:
    """Find the least alpha at which a problem has a solution.

    Alpha moves in steps of one scenario's share. With unequal probabilities or a cap on CVaR a
    value between two steps may also work, so the answer is never called proved. Of several chance
    constraints, only the first one's alpha moves.

    Parameters
    ----------
    problem : Problem
        The problem, such as a ``Portfolio``, a ``Transport`` or a ``ChanceProblem``.
    callback : callable, optional
        A function that is called with the ``Result`` of each trial.
    stop : threading.Event, optional
        Setting this event, from any thread, ends the work early. The answer is then the least alpha
        found so far.
    progress : bool
        Whether to show a progress bar on standard error.
    **options
        Further arguments for ``solve``, such as ``method`` and ``effort``. The default method
        proves the answer for small problems, and ``method="mip"`` for any, given time.

    Returns
    -------
    Attainable
        The problem at that alpha, and its solution.
    """
    check_options(fewest_breaches, options)
    with tracking(callback, "fewest_breaches", "trials", shown=progress) as callback:
        return _bisect(problem, callback, stop, options)


def _bisect(
    problem: Problem,
    callback: Callable[[Result], object] | None,
    stop: StopSignal | None,
    options: dict[str, Any],
) -> Attainable:
    size, best = problem.n_scenarios, None
    # A level is a number of breaches. Unequal probabilities may need one more level at the top.
    alphas = [alpha_allowing(count, size) for count in range(size)]
    if (loosest := loosest_alpha(problem.chance_limits()[0])) > alphas[-1]:
        alphas.append(loosest)
    # No solution was found at the level `failed`, and none exists at `ruled_out`.
    failed = ruled_out = -1
    found, trial = len(alphas), allowed_violations(problem.alpha, size)
    while failed + 1 < found and not (best and is_stopped(stop)):
        tried = problem.replace(alpha=alphas[trial])
        result = solve(
            tried, callback=lambda step: step.incumbent is not None, stop=stop, **options
        )
        if result.x is not None:
            best, found = result, _least_level(problem, result.x, alphas, trial)
        elif is_stopped(stop):
            break
        else:
            failed = trial
            ruled_out = trial if result.status is Status.INFEASIBLE else ruled_out
        if callback is not None:
            callback(result)
        trial = min((failed + found) // 2, 2 * failed + 2 if best is None else size)
    if best is None:
        if failed + 1 < found:  # The last trial's proof says nothing of the levels above it.
            result = rechecked(tried, result, None, termination=Termination.CANCELLED)
            return _nothing(result, result.message)
        if result.status is Status.INFEASIBLE and not _is_loosest(tried):
            result = rechecked(tried, result, None)
        return _nothing(result, why_no_alpha(problem, tried, result, options | {"stop": stop}))
    tight = problem.replace(alpha=alphas[found])
    # Between two counts, a weight or a cap on CVaR may still make a difference.
    is_stepwise = problem.chance_limits()[0].probabilities is None and not _has_cap(problem)
    proved = is_stepwise and ruled_out + 1 == found
    message = f"The fewest breaches {_is(proved)} {found:,} of {size:,}, or {found / size:.2%}."
    if not is_stepwise:
        message = f"The least alpha found is {tight.alpha:.2%}."
    return Attainable(
        problem=tight,
        result=solve_from(tight, best, stop=stop, **options),
        proved=proved,
        message=message,
    )


def _nothing(result: Result, message: str) -> Attainable:
    """Return a failed search. Its last run gets the message, as its own advice would not help."""
    result = replace(result, message=message)
    return Attainable(problem=None, result=result, proved=False, message=message)


def _has_cap(problem: Problem) -> bool:
    return getattr(problem, "max_cvar", None) is not None


def _is_loosest(problem: Problem) -> bool:
    """Return whether no higher alpha allows more. A cap on CVaR loosens with any rise in alpha."""
    allowance = problem.chance_limits()[0].allowance
    all_but_lightest = allowance.weights > 0
    all_but_lightest[np.where(all_but_lightest, allowance.weights, np.inf).argmin()] = False
    return allowance.admits(all_but_lightest) and not _has_cap(problem)


def _least_level(problem: Problem, x: Floats, alphas: list[float], allowed: int) -> int:
    """Return the least level that ``x`` needs. It is feasible at the level ``allowed``."""
    size = problem.n_scenarios
    count = min(math.ceil(round(evaluate(problem, x).violation_probability * size, 9)), allowed)
    return count if evaluate(problem.replace(alpha=alphas[count]), x).feasible else allowed


def solve_from(problem: Problem, known: Result, **options: Any) -> Result:
    """Solve from a feasible point of another run, and never end up worse than it."""
    options["start"] = known.x
    result = adopted(problem, solve(problem, **options), known.x)
    problem.accept(result.x)
    return result


def _is(proved: bool) -> str:
    return "possible is" if proved else "found is"
