"""Each position's part of a portfolio's risk. The parts add up to the whole (Euler's rule)."""

import numpy as np
import pandas as pd

from ccp_core.allowance.probabilities import effective_size
from ccp_core.analysis.risk import risk_summary
from ccp_core.arrays import Floats
from ccp_core.models.portfolio.problem import Portfolio

_TIE = 1e-9
"""The tolerance for ties at the VaR, relative to the largest loss. Optima have many ties."""
_FEWEST_NEIGHBOURS = 10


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
