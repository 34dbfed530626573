"""Rescaling a history to today's volatility (Hull and White 1998)."""

from itertools import accumulate

import numpy as np

from ccp_core.arrays import Floats

_WEIGHT_OF_TODAY = 0.7
"""Volatility returns to its usual level while a portfolio is held, so a forecast blends the two."""
_LEAST_VARIANCE = 0.04
"""The floor on the variance, as a share of the usual one.

Without it, an ordinary day after a run of stale prices would look enormous.
"""
_CANCELLED = 1e-12


def rescaled(returns: Floats, decay: float) -> tuple[Floats, float]:
    """Return the returns rescaled to today's volatility, and its ratio to the usual volatility.

    One volatility serves the whole market, which keeps the assets' correlations. Each row is
    divided by an estimate from the rows before it. Only deviations from the mean are rescaled.
    """
    moves = np.ptp(returns, axis=0) > 0
    if not moves.any():
        return returns, 1.0
    mean = returns.mean(axis=0)
    deviations = np.where(moves, returns - mean, 0.0)
    shocks = _squared_shocks(deviations[:, moves] / returns[:, moves].std(axis=0))
    averages = accumulate(shocks, lambda last, new: decay * last + (1 - decay) * new, initial=1.0)
    variances = np.maximum(list(averages), _LEAST_VARIANCE)
    forecast = _WEIGHT_OF_TODAY * variances[-1] + (1 - _WEIGHT_OF_TODAY)
    factors = np.sqrt(forecast / variances[:-1])
    return np.where(moves, mean + factors[:, None] * deviations, returns), float(np.sqrt(forecast))


def _squared_shocks(standardised: Floats) -> Floats:
    """Return the squared size of each row's shock, scaled to an average of 1.

    The assets' mean square is the steadier measure, but the square of their mean is what a
    diversified portfolio feels. On generated markets of four kinds, half of each did best.
    """
    each, common = (standardised**2).mean(axis=1), standardised.mean(axis=1) ** 2
    if common.mean() < _CANCELLED:
        return each
    return (each + common / common.mean()) / 2
