"""The simple portfolios that a backtest holds beside the optimised ones."""

from collections.abc import Callable
from dataclasses import replace

from ccp_core.analysis.portfolio.risk import risk_summary
from ccp_core.analysis.portfolio.suggested_limit import least_variance
from ccp_core.arrays import Floats
from ccp_core.check import violated_scenarios
from ccp_core.errors import InputError
from ccp_core.models.portfolio.mandate import CASH
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.tolerances import TOLERANCE

_FINE_STEPS = 20
"""These find the share of cash to a millionth."""
_SOLVED_STEPS = 6
"""Where the mandate forbids simply adding cash, each step takes a solve."""


def fixed_strategies(problem: Portfolio) -> dict[str, Floats]:
    """Return the weights of the rivals that are never fitted."""
    strategies = {"equal": _equal_weights(problem)}
    if problem.mandate.holdings is not None:
        strategies["current"] = problem.rules.holdings
    return strategies


def fallback_weights(problem: Portfolio) -> Floats:
    """Return what to hold in a window that has no solution."""
    calmest = least_variance(problem)
    return _equal_weights(problem) if calmest is None else calmest


def _equal_weights(problem: Portfolio) -> Floats:
    return problem.rules.is_security / problem.rules.is_security.sum()


def least_variance_with_cash(problem: Portfolio) -> Floats:
    """Return the assets' least-variance mix, with just enough cash to meet the limits.

    It keeps to the mandate. Where that allows too little cash, or none, it misses the limits.
    """
    if problem.cash_return is None:
        return fallback_weights(problem)
    least, all_cash = problem.rules.lower[-1], 1 - problem.rules.is_security
    # The mix is only a direction, so it need not be within reach of today's holdings.
    free = problem.varied(mandate=replace(problem.mandate, max_turnover=None))
    if (invested := _calmest_with(free, cash=least)) is None:
        return fallback_weights(problem)
    mixed = invested
    # Cash may not be needed, or may not help, as against a benchmark.
    if not _meets_limits(problem, invested) and _meets_limits(problem, all_cash):
        towards_cash = all_cash - invested
        mixed = _least_cash(problem, lambda share: invested + share * towards_cash, _FINE_STEPS)
    if problem.constraint_error(mixed) <= TOLERANCE:
        return mixed
    most = fallback_weights(problem)[-1]
    return _least_cash(
        problem, lambda share: _calmest_with(problem, least + share * (most - least)), _SOLVED_STEPS
    )


def _least_cash(problem: Portfolio, at: Callable[[float], Floats | None], steps: int) -> Floats:
    """Bisect for the least share from 0 to 1 ``at`` which the weights meet the limits."""
    low, high, best = 0.0, 1.0, None
    for _ in range(steps):
        middle = (low + high) / 2
        if (x := at(middle)) is not None and _meets_limits(problem, x):
            high, best = middle, x
        else:
            low = middle
    return fallback_weights(problem) if best is None else best


def _calmest_with(problem: Portfolio, cash: float) -> Floats | None:
    bounds = {**problem.mandate.bounds, CASH: (cash, cash)}
    try:
        fixed = problem.varied(mandate=replace(problem.mandate, bounds=bounds), max_cvar=None)
    except InputError:  # The caps on the assets do not reach the rest of the budget.
        room = float(problem.rules.upper[:-1].sum())
        return _calmest_with(problem, 1 - room) if cash < 1 - room else None
    return least_variance(fixed)


def _meets_limits(problem: Portfolio, x: Floats) -> bool:
    if problem.max_cvar is not None and risk_summary(problem, x).cvar > problem.max_cvar:
        return False
    limits = problem.chance_limits()
    return all(limit.allowance.admits(violated_scenarios(limit, x)) for limit in limits)
