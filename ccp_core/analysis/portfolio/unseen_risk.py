"""A portfolio's risk and return on observations that its weights were not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ccp_core.allowance import SingleAllowance, conditional_value_at_risk, mean, value_at_risk
from ccp_core.analysis.portfolio.risk import alphas_by_level
from ccp_core.arrays import Floats, Indices
from ccp_core.models.portfolio.problem import Portfolio

_NEAR_THE_VAR = 0.5
"""A breach rate says where the VaR lies only if it is at least this share of alpha."""


@dataclass(frozen=True, kw_only=True)
class UnseenRisk:
    """Cross-validated figures for one period, as fractions. VaR and CVaR are losses."""

    value_at_risk: float
    cvar: float
    mean_return: float
    volatility: float
    levels: tuple[tuple[float, ...], ...] = ()
    """The level, the VaR and the CVaR, for each level of a review."""


def unseen_risk(
    rescaled: Portfolio,
    observed: Portfolio,
    fits: Sequence[tuple[Indices, Floats]],
    breach_rate: float,
) -> UnseenRisk:
    """Pool the returns of each fold, which ``fits`` pairs with the weights that never saw it.

    The risk is that of the ``rescaled`` history, and the return is as it was ``observed``.
    """
    held = np.empty(rescaled.returns.shape)
    for fold, x in fits:
        held[fold] = x
    returns = np.einsum("sn,sn->s", rescaled.returns, held)
    limited = returns - rescaled.benchmark_returns
    limited += _shift_to(breach_rate, limited, rescaled)
    probabilities = rescaled.probabilities

    def tail(alpha: float) -> tuple[float, float]:
        arguments = limited, alpha, probabilities
        return value_at_risk(*arguments), conditional_value_at_risk(*arguments)

    var, cvar = tail(rescaled.alpha)
    return UnseenRisk(
        value_at_risk=var,
        cvar=cvar,
        mean_return=float(mean(np.einsum("sn,sn->s", observed.returns, held), probabilities)),
        volatility=float(mean((returns - mean(returns, probabilities)) ** 2, probabilities) ** 0.5),
        levels=tuple((level, *tail(alpha)) for level, alpha in alphas_by_level(rescaled).items()),
    )


def _shift_to(breach_rate: float, returns: Floats, problem: Portfolio) -> float:
    """Return the least shift after which the returns breach the limit at the estimated rate.

    That rate allows for the folds' shorter history and for a safeguard's last step. The VaR must
    do so too, or the two would contradict each other.
    """
    if breach_rate < _NEAR_THE_VAR * problem.alpha:
        return 0.0
    weights = problem.chance_limits()[0].allowance.weights
    count, shortfall = breach_rate * len(returns), problem.min_return - returns
    least, most = (
        float(SingleAllowance(weights, count * (1 + side)).quantile(shortfall))
        for side in (1e-9, -1e-9)
    )
    return float(np.clip(0.0, least, least + (most - least) * (1 - 1e-6)))
