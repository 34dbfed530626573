"""The standard tests of a VaR model's breaches."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.analysis.portfolio.risk import UNDATED_YEAR, drawdown, rows_in_year
from ccp_core.arrays import Floats, Mask
from ccp_core.check import TOLERANCE
from ccp_core.models.portfolio.problem import Portfolio


@dataclass(frozen=True, kw_only=True)
class BreachTests:
    """The p-values of the breach tests, and the Basel zone. A small p-value rejects the model.

    Attributes
    ----------
    kupiec_p : float
        Kupiec's test that the breach probability is alpha. Too few breaches reject it too.
    independence_p : float
        Christoffersen's test that a breach makes the next one no likelier.
    christoffersen_p : float
        His test of both at once: conditional coverage.
    traffic_light : {"green", "yellow", "red"}
        The Basel zone, at this alpha and this number of days.
    """

    kupiec_p: float
    independence_p: float
    christoffersen_p: float
    traffic_light: str


def breach_tests(breached: Mask, alpha: float) -> BreachTests:
    from scipy.special import bdtr, chdtrc

    days, breaches = len(breached), int(breached.sum())
    at_alpha = breaches * math.log(alpha) + (days - breaches) * math.log1p(-alpha)
    coverage = max(2 * (_best_log_likelihood(breached) - at_alpha), 0.0)
    before, after = breached[:-1], breached[1:]
    by_state = _best_log_likelihood(after[before]) + _best_log_likelihood(after[~before])
    independence = max(2 * (by_state - _best_log_likelihood(after)), 0.0)
    at_most_so_many = bdtr(breaches, days, alpha)
    zone = "green" if at_most_so_many < 0.95 else "yellow" if at_most_so_many < 0.9999 else "red"
    return BreachTests(
        kupiec_p=float(chdtrc(1, coverage)),
        independence_p=float(chdtrc(1, independence)),
        christoffersen_p=float(chdtrc(2, coverage + independence)),
        # In a very short history, the formula would put even zero breaches outside the green zone.
        traffic_light=zone if breaches else "green",
    )


def _best_log_likelihood(outcomes: Mask) -> float:
    """Return the log-likelihood of independent outcomes at their observed frequency."""
    counts = np.count_nonzero(outcomes), np.count_nonzero(~outcomes)
    return sum(count * math.log(count / len(outcomes)) for count in counts if count)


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
    """Compute the record of holding each row of ``weights`` for one step from its start."""
    problem = problem.as_observed()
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
