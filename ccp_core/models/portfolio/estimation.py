"""What a portfolio estimates from its scenarios: their covariance, their size and their units."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ccp_core import validation
from ccp_core.allowance import mean, normalised
from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.forms import typical
from ccp_core.labelling import with_columns

_OTHER_PERIOD = 10
"""A covariance that differs from the sample's by this factor is probably for another period."""
_ENOUGH_ROWS = 20
"""Fewer rows say too little about the variances to doubt a given covariance."""
_SAMPLED_ROWS = 64
"""This many rows tell the size of the returns to well within the factor of a wild one."""


def warn_of_wrong_units(returns: Floats, covariance: Floats | None) -> None:
    """Warn about data in the wrong units, which would solve but give a meaningless answer."""
    if returns.min() > 0 and np.median(returns[-1]) > 0.8:
        warnings.warn(
            "The returns are all positive and near 1 or more, as prices or gross returns are. Give "
            "simple returns as fractions, such as prices.pct_change().dropna().",
            stacklevel=5,
        )
    if covariance is None or len(returns) < _ENOUGH_ROWS:
        return
    variances = returns.var(axis=0)
    if (moves := variances > 0).any():
        ratio = float(np.median(covariance.diagonal()[moves] / variances[moves]))
        if ratio > _OTHER_PERIOD or 0 < ratio < 1 / _OTHER_PERIOD:
            warnings.warn(
                f"The covariance is {ratio:.3g} times that of the returns. It must be for the same "
                "period and in the same units: divide a yearly one by 252 for daily returns.",
                stacklevel=5,
            )


def doubt_about_cash(cash_return: float, typical_return: float) -> str:
    if not cash_return > typical_return / 2 > 0:
        return ""
    return (
        f"Cash earns {100 * cash_return:g}% in each scenario, which is about as much as the assets "
        "move. Give its return for one row of the data: divide a yearly rate by 252 for daily "
        "returns."
    )


def sample_covariance(returns: Floats, weights: Floats | None = None) -> Floats:
    probabilities = normalised(weights)
    centred = returns - mean(returns, probabilities)
    centred[:, np.ptp(returns, axis=0) == 0] = 0  # Give cash a variance of exactly 0.
    if weights is None or probabilities is None:
        return centred.T @ centred / max(len(returns) - 1, 1)
    centred *= np.sqrt(probabilities)[:, None]
    size = _sample_size(weights)
    return centred.T @ centred * (size / (size - 1) if size > 1 + 1e-9 else 1.0)


def _sample_size(weights: Floats) -> float:
    """Return the sample size for the bias correction.

    Weights that are whole numbers, or whole multiples of the least one, count as repeated rows.
    """
    least = weights[weights > 0].min()
    for unit in (1.0, least) if weights.max() < 1e9 * least else ():
        counts = weights / unit
        if np.allclose(counts, counts.round(), rtol=1e-13, atol=0):
            return float(counts.sum())
    shares = weights / weights.max()
    return float(shares.sum() ** 2 / (shares @ shares))


def shrunk_covariance(returns: Floats) -> Floats:
    """Return the Ledoit-Wolf estimate. Constant columns are left out, so that cash has no risk."""
    from sklearn.covariance import ledoit_wolf

    moves = np.ptp(returns, axis=0) > 0
    covariance = np.zeros((len(moves), len(moves)))
    if moves.any():
        covariance[np.ix_(moves, moves)] = ledoit_wolf(returns[:, moves])[0]
    return covariance


def checked_covariance(
    covariance: pd.DataFrame | ArrayLike, assets: Sequence[str], *, by_name: bool
) -> Floats:
    if by_name and isinstance(covariance, pd.DataFrame):
        covariance = with_columns(covariance, assets, "covariance", "returns")
        covariance = with_columns(covariance.T, assets, "covariance", "returns").T
    matrix = validation.finite_array("covariance", covariance, ("n_assets", "n_assets"))
    if matrix.shape != (len(assets),) * 2:
        raise InputError(
            f"covariance must have the shape {(len(assets),) * 2}, one row and column for each "
            f"asset; its shape is {matrix.shape}."
        )
    # A wild variance is scaled down to the others, or it would hide every fault among them.
    deviations = np.sqrt(np.abs(matrix.diagonal()))
    is_usual = typical.is_ordinary(deviations)
    units = np.where(is_usual, 1.0, deviations / (deviations[is_usual].max() or 1.0))
    even = matrix / np.outer(units, units)
    size = np.abs(even).max()
    if np.abs(even - even.T).max() > 1e-6 * size:
        raise InputError("covariance is not symmetric. Pass (C + C.T) / 2, or None.")
    matrix = (matrix + matrix.T) / 2
    lowest = np.linalg.eigvalsh((even + even.T) / 2)[0]
    if lowest < -1e-6 * size:
        raise InputError(
            f"covariance is not positive semidefinite: it has the eigenvalue {lowest:.3g}. "
            "Set its negative eigenvalues to 0, or pass None for the sample covariance."
        )
    # A file's rounding can leave a singular matrix slightly indefinite.
    return matrix - lowest * np.diag(units**2) if lowest < -1e-13 * size else matrix


def typical_size(returns: Floats) -> float:
    """Return the root mean square, without wild returns or a few assets on another scale."""
    sizes = np.sqrt(np.einsum("sn,sn->n", returns, returns) / len(returns))
    # This quick test spares ordinary returns the search of every column.
    usual = typical.centre(np.abs(_sample(returns)))
    if max(returns.max(), -returns.min()) > typical.WILD * usual:
        sizes = np.sqrt(np.mean(returns**2, axis=0, where=typical.is_ordinary(np.abs(returns))))
    middle = float(np.quantile(sizes[sizes > 0], 0.5, method="lower")) if sizes.any() else 0.0
    if sizes.max() > typical.WILD * middle:
        return middle
    return math.sqrt(np.mean(sizes**2))


def scale_to_judge_by(returns: Floats, size: float) -> float:
    return float(typical.size_to_judge_by(np.array(size), typical.spread(_sample(returns))))


def _sample(returns: Floats) -> Floats:
    """Return the returns of evenly spaced rows, in one flat array."""
    return returns[:: 1 + len(returns) // _SAMPLED_ROWS].ravel()
