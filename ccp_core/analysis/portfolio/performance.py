"""A portfolio in a backtest: each window's problem, its rivals, and the record of holding it."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.analysis.new_data.holdout import BreachTests, breach_tests
from ccp_core.analysis.portfolio.risk import drawdown
from ccp_core.analysis.portfolio.suggested_limit import least_variance
from ccp_core.arrays import Floats
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.scenarios.chronology import UNDATED_YEAR, rows_in_year
from ccp_core.tolerances import TOLERANCE


def window_problem(problem: Portfolio, training: slice, held: Floats | None = None) -> Portfolio:
    """Return the problem as it was known after the ``training`` rows, with these weights held."""
    # A covariance given for the whole history would leak future data into the fit.
    changes: dict[str, Any] = {"covariance": None}
    if held is not None:
        holdings = dict(zip(problem.assets, held.tolist(), strict=True))
        changes["mandate"] = replace(problem.mandate, holdings=holdings)
    return problem.subset(training, **changes)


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


@dataclass(frozen=True, eq=False, kw_only=True)
class Performance:
    """One strategy's record on days that it had not seen.

    Attributes
    ----------
    returns : Series
        The return in each period, after trading costs.
    breached : Series of bool
        Whether each period was in breach, before trading costs.
    weights : DataFrame
        The weights, with a row for each refit.
    turnover : Series
        Purchases plus sales at each refit. The first refit counts only if holdings were given.
    fallbacks : int
        The number of windows with no solution.
    tests : BreachTests
        The values ``kupiec_p``, ``independence_p``, ``christoffersen_p`` and ``traffic_light``.
    mean_cash : float
        The share that was held in cash, on average.
    """

    returns: pd.Series
    breached: pd.Series
    weights: pd.DataFrame
    turnover: pd.Series
    fallbacks: int
    tests: BreachTests
    mean_cash: float = 0.0

    @property
    def worst_year(self) -> float | None:
        """The highest breach rate in any year (250 rows if undated), or None if too short."""
        rates = self.breached.rolling(self._rows_in_year or UNDATED_YEAR).mean()
        return None if rates.isna().all() else float(rates.max())

    @property
    def yearly_return(self) -> float | None:
        """The compounded return a year. None if there are no dates to say how long a year is."""
        if self._rows_in_year is None:
            return None
        growth = max(float(self.wealth.iloc[-1]), 0.0)
        return float(growth ** (self._rows_in_year / len(self.returns))) - 1

    @property
    def _rows_in_year(self) -> int | None:
        return rows_in_year(self.returns.index)

    @property
    def wealth(self) -> pd.Series:
        """The value of 1 invested at the start."""
        return (1 + self.returns).cumprod()

    @property
    def drawdown(self) -> pd.Series:
        """The share lost since the last peak."""
        return drawdown(self.returns)

    @property
    def is_mostly_fallback(self) -> bool:
        """Whether the record says more about the fallback than about the strategy."""
        return is_mostly_fallback(self.fallbacks, len(self.weights))

    def summary(self) -> dict[str, Any]:
        return {
            "days": len(self.returns),
            "breaches": int(self.breached.sum()),
            "breach_rate": float(self.breached.mean()),
            **asdict(self.tests),
            "final_wealth": float(self.wealth.iloc[-1]),
            "max_drawdown": float(self.drawdown.max()),
            "mean_turnover": float(self.turnover.mean()),
            "fallbacks": self.fallbacks,
            "worst_year": self.worst_year,
            "yearly_return": self.yearly_return,
            "mean_cash": self.mean_cash,
        }


def is_mostly_fallback(fallbacks: int, windows: int) -> bool:
    return 2 * fallbacks >= windows


def performance(problem: Portfolio, starts: range, weights: Floats, fallbacks: int) -> Performance:
    """Compute the record of holding each row of ``weights`` for one step from its start.

    The problem's scenarios must be the history as it was observed.
    """
    days = np.arange(starts[0], min(starts[-1] + starts.step, problem.n_scenarios))
    held = weights[(days - starts[0]) // starts.step]
    returns = np.einsum("dn,dn->d", problem.returns[days], held)
    shortfall = problem.min_return - (returns - problem.benchmark_returns[days])
    breached = shortfall > TOLERANCE * problem.excess_scale(weights[0])
    before = weights[0] if problem.mandate.holdings is None else problem.rules.holdings
    turnover = np.abs(np.diff(weights, axis=0, prepend=before[None])) @ problem.rules.is_security
    returns[:: starts.step] -= problem.mandate.trading_cost * turnover
    dates, refits = problem.index[days], problem.index[list(starts)]
    return Performance(
        returns=pd.Series(returns, dates),
        breached=pd.Series(breached, dates),
        weights=pd.DataFrame(weights, refits, problem.assets),
        turnover=pd.Series(turnover, refits),
        fallbacks=fallbacks,
        tests=breach_tests(breached, problem.alpha),
        mean_cash=float(held.mean(axis=0) @ (1 - problem.rules.is_security)),
    )
