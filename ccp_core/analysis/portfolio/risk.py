"""A portfolio's return and risk on its scenarios."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ccp_core.allowance import conditional_value_at_risk, effective_size, value_at_risk
from ccp_core.arrays import Floats
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.scenarios.chronology import period_of

_TIE = 1e-9
"""The tolerance for ties at the VaR, relative to the largest loss. Optima have many ties."""
_FEWEST_NEIGHBOURS = 10
"""The regression at the VaR reaches at least this many scenarios."""
_USUAL_ALPHAS = (0.05, 0.01)
"""The VaR is always given at these levels too."""


@dataclass(frozen=True, eq=False)
class RiskSummary:
    """Figures for one period, as fractions. VaR and CVaR are losses, so a loss is positive.

    With a benchmark, VaR, CVaR and ``returns`` are relative to it.
    """

    expected_return: float
    volatility: float
    value_at_risk: float
    cvar: float
    returns: Floats = field(repr=False)
    period: str


def risk_summary(problem: Portfolio, x: Floats) -> RiskSummary:
    returns = problem.limited_returns(x)
    return RiskSummary(
        expected_return=float(problem.mean @ x),
        volatility=math.sqrt(max(float(x @ problem.covariance @ x), 0)),
        value_at_risk=value_at_risk(returns, problem.alpha, problem.probabilities),
        cvar=conditional_value_at_risk(returns, problem.alpha, problem.probabilities),
        returns=returns,
        period=period_name(problem),
    )


def period_name(problem: Portfolio) -> str:
    """Return what one of the problem's scenarios stands for, such as "day" or "10-day period"."""
    unit = period_of(problem.periods)
    if problem.horizon == 1:
        return unit
    return f"{problem.horizon}-{'row' if unit in ('scenario', 'period') else unit} period"


def portfolio_var(problem: Portfolio, x: Floats) -> float:
    """Return the VaR at the problem's alpha, which is the tightest loss limit that ``x`` meets."""
    return value_at_risk(problem.limited_returns(x), problem.alpha, problem.probabilities)


def mean_errors(problem: Portfolio) -> Floats:
    """Return the standard error of each asset's mean return in one period."""
    size = problem.simulated_from or problem.chance_limits()[0].effective_size
    return np.where(np.ptp(problem.returns, axis=0) > 0, problem.returns.std(axis=0), 0) / size**0.5


def alphas_by_level(problem: Portfolio) -> dict[float, float]:
    """Return the levels at which the VaR is given, lowest first, each with its alpha."""
    alphas = *_USUAL_ALPHAS, *(limit.alpha for limit in problem.chance_limits())
    return dict(sorted({round(1 - alpha, 12): alpha for alpha in alphas}.items()))


def drawdown(returns: pd.Series) -> pd.Series:
    """Return the share of the wealth that is lost since its last peak, or since the start."""
    wealth = (1 + returns).cumprod()
    return 1 - wealth / wealth.cummax().clip(lower=1)


def risk_contributions(problem: Portfolio, x: Floats) -> pd.DataFrame:
    """Return each asset's part of ``volatility``, ``cvar`` and ``value_at_risk``."""
    risk = risk_summary(problem, x)
    losses, weights = -risk.returns, problem.chance_limits()[0].allowance.weights

    def parts(scenario_weights: Floats) -> Floats:
        benchmark = scenario_weights @ problem.benchmark_returns
        return _budget_shares(x) * benchmark - x * (scenario_weights @ problem.returns) + 0.0

    variances = x * (problem.covariance @ x)
    columns = {
        "volatility": variances / risk.volatility if risk.volatility > 0 else np.zeros(len(x)),
        "cvar": parts(_tail_weights(losses, weights, risk.value_at_risk, problem.alpha)),
        "value_at_risk": parts(_neighbour_weights(losses, weights, risk.value_at_risk)),
    }
    return pd.DataFrame(columns, pd.Index(problem.assets, name="asset"))


def _budget_shares(x: Floats) -> Floats:
    """Return the share of the benchmark that each position is measured against."""
    return x / x.sum() if x.sum() > 0 else np.full(len(x), 1 / len(x))


def _tail_weights(losses: Floats, weights: Floats, value_at_risk: float, alpha: float) -> Floats:
    """Return scenario weights whose mean loss is the CVaR. Ties at the VaR share the remainder."""
    is_at = np.abs(losses - value_at_risk) <= _TIE * np.abs(losses).max()
    beyond = weights * ((losses > value_at_risk) & ~is_at) / (alpha * len(losses))
    return beyond + weights * is_at * (1 - beyond.sum()) / (weights @ is_at)


def _neighbour_weights(losses: Floats, weights: Floats, value_at_risk: float) -> Floats:
    """Return the weights of a local linear regression at the VaR, whose mean loss is the VaR.

    The one scenario at the VaR would be mostly noise, so its neighbours are included.
    """
    distance = losses - value_at_risk
    nearest = np.sort(np.abs(distance[weights > 0]))[:_FEWEST_NEIGHBOURS]
    probabilities = weights / len(weights)
    spread = np.sqrt(probabilities @ (losses - probabilities @ losses) ** 2)
    silverman = 1.06 * spread * effective_size(len(losses), probabilities) ** -0.2
    bandwidth = max(silverman, nearest[-1] / 2)
    if bandwidth <= _TIE * np.abs(losses).max():
        return probabilities
    kernel = weights * np.exp(-0.5 * (distance / bandwidth) ** 2)
    kernel /= kernel.sum()
    centre = kernel @ distance
    variance = kernel @ (distance - centre) ** 2
    return kernel * (1 - centre * (distance - centre) / variance) if variance > 0 else kernel
