"""The loss limits that a portfolio can meet, and what stands in the way if it can meet none."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ccp_core.allowance import conditional_value_at_risk, value_at_risk
from ccp_core.analysis.attainable import (
    ANOTHER_METHOD,
    Attainable,
    Options,
    nothing_found,
    possible_or_found,
    proof_and_advice,
    solve_from,
    solve_quickly,
)
from ccp_core.analysis.portfolio.risk import portfolio_var
from ccp_core.arrays import Floats
from ccp_core.clock import StopSignal
from ccp_core.errors import InputError
from ccp_core.models.portfolio.least_var import LeastVaR
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.result import CUT_SHORT, Iteration, Result, Status
from ccp_core.solving import check_options, solve

_LIMIT_DIGITS = 4
"""A limit that was found is shown, and solved at, with this many digits."""
_FURTHER_RULES = {
    "second_min_return": "the second limit",
    "max_cvar": "the cap on the tail loss (CVaR)",
}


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
        return nothing_found(search, _why_no_limit(problem, search, options | {"stop": stop}))
    weights = search.x[:-1]
    limit = _rounded_down(-portfolio_var(problem, weights))
    tight = problem.replace(min_return=limit)
    result = solve_from(tight, replace(search, x=weights), stop=stop, **options)
    proved = search.status is Status.OPTIMAL
    message = (
        f"At alpha = {100 * problem.alpha:g}%, the tightest limit {possible_or_found(proved)} "
        f"{_return_in_words(limit)}."
    )
    return Attainable(problem=tight, result=result, proved=proved, message=message)


def unconstrained_optimum(problem: Portfolio) -> Result:
    """Solve with no loss limit. If even that fails, raise an error that says why."""
    result = solve(_without_loss_limit(problem))
    if result.x is None:
        raise InputError(_why_no_limit(problem, result, {}))
    return result


def limits_that_matter(
    problem: Portfolio, unconstrained: Result, count: int, stop: StopSignal | None
) -> tuple[list[float], Floats | None]:
    """Return limits from the tightest to the loosest that binds, and a point for the first."""
    assert unconstrained.x is not None
    loosest = -portfolio_var(problem, unconstrained.x)
    tightest = tightest_limit(problem, effort="quick", stop=stop)
    if not isinstance(tightest.problem, Portfolio):
        return [loosest], None
    limits = np.linspace(tightest.problem.min_return, loosest, count)
    digits = 2 - int(np.floor(np.log10(np.ptp(limits) or 1e-6)))
    rounded = np.floor(limits[1:] * 10**digits) / 10**digits
    return [limits[0], *rounded.tolist()], tightest.result.x


def _without_loss_limit(problem: Portfolio) -> Portfolio:
    """Return the problem with a limit that no portfolio can breach."""
    reach = np.maximum(np.abs(problem.rules.lower), np.abs(problem.rules.upper))
    worst = np.abs(problem.returns) @ reach + np.abs(problem.benchmark_returns)
    return problem.replace(min_return=-float(worst.max()) - 1)


def _why_no_limit(problem: Portfolio, failed: Result, options: Options) -> str:
    """Explain a run that found no portfolio, although it was free to choose the loss limit."""
    if failed.termination in CUT_SHORT:
        return failed.message
    if failed.status is Status.INFEASIBLE:
        finding = "Changing the loss limit alone cannot help."
    else:
        finding = "No loss limit was found that works, which does not prove that none does."
    return f"{finding} {_obstacle(problem, failed, options)}"


def obstacle_at_any_alpha(problem: Portfolio, failed: Result, options: Options) -> str:
    """Say what to change in a portfolio that has no solution at any alpha."""
    if (x := _safest(problem, options)) is None:
        return _obstacle(problem, failed, options)
    limit = _rounded_down(-portfolio_var(problem, x))
    if limit >= problem.min_return:
        return ANOTHER_METHOD
    return (
        f"Loosen the loss limit: at alpha = {100 * problem.alpha:g}%, "
        f"{_return_in_words(limit)} can be met."
    )


def _obstacle(problem: Portfolio, failed: Result, options: Options) -> str:
    if failed.status is not Status.INFEASIBLE and _safest(problem, options) is not None:
        return ANOTHER_METHOD
    rules = [name for name in _FURTHER_RULES if getattr(problem, name) is not None]
    bare = _without(problem, rules)
    mandate_alone = solve_quickly(_without_loss_limit(bare), options)
    if mandate_alone.status is Status.INFEASIBLE:
        return proof_and_advice(mandate_alone)
    if not mandate_alone.solved:
        return "No portfolio was found that meets the mandate. Loosen it, or search for longer."
    remedies = []
    for rule in rules:
        if (x := _safest(_without(problem, [rule]), options)) is not None:
            remedies.append(_loosening(problem, rule, x))
    if remedies:
        return f"Loosen {', or '.join(remedies)}. Some loss limit can then be met."
    if rules and (x := _safest(bare, options)) is not None:
        remedies = [_loosening(problem, rule, x) for rule in rules]
        return f"Loosen {', and '.join(remedies)}. Some loss limit can then be met."
    return "The mandate itself can be met, so search for longer."


def _without(problem: Portfolio, rules: list[str]) -> Portfolio:
    changes = dict.fromkeys(rules)
    if "second_min_return" in rules:
        changes["second_alpha"] = None
    return problem.replace(**changes)


def _loosening(problem: Portfolio, rule: str, x: Floats) -> str:
    """Name a rule, and the value of it that ``x`` meets."""
    returns = problem.limited_returns(x)
    if rule == "max_cvar":
        loss = conditional_value_at_risk(returns, problem.alpha, problem.probabilities)
    else:
        assert problem.second_alpha is not None
        loss = value_at_risk(returns, problem.second_alpha, problem.probabilities)
    return f"{_FURTHER_RULES[rule]} to {_return_in_words(_rounded_down(-loss))}"


def _safest(problem: Portfolio, options: Options) -> Floats | None:
    """Return weights with a low VaR that meet all but the loss limit, if any are found."""
    x = solve_quickly(LeastVaR(problem), options).x
    return None if x is None else x[:-1]


def _rounded_down(limit: float) -> float:
    """Round a limit on the return to four digits, so that what met it still does."""
    if abs(limit) < 1e-10:
        return 0.0
    digits = _LIMIT_DIGITS - 1 - math.floor(math.log10(abs(limit)))
    return math.floor(limit * 10**digits + 1e-7) / 10**digits


def _return_in_words(limit: float) -> str:
    return f"a {'loss' if limit < 0 else 'gain'} of {abs(100 * limit):.4g}%"
