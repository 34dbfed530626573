"""Bounds that are recomputed from a solver's multipliers, and so hold even if the solver erred.

A Lagrangian bound does not change when variables or rows are scaled, so it is as true in the
problem's own units as in the solver's.
"""

import numpy as np

from ccp_core.arrays import Floats, Indices
from ccp_core.forms.bounds import margin_of
from ccp_core.forms.matrix_form import MatrixForm

_ROUNDING = 1e-13
"""A sum counts as 0 if its terms cancel to this share of their size."""
_REACH = 1e3
"""A residual on a variable with no bound is charged over this many times the largest variable."""


def dual_bound(
    form: MatrixForm,
    v: Floats,
    row_duals: Floats,
    pieces: tuple[Indices, Indices],
    piece_duals: Floats,
    *,
    with_objective: bool = True,
) -> float:
    """Return a lower bound on f where the deterministic rows and these scenario ``pieces`` hold.

    Without the objective, a positive value proves that they cannot all hold.
    """
    limits = np.where(row_duals > 0, form.row_upper, form.row_lower)
    row_duals = np.where(np.isfinite(limits), row_duals, 0.0)
    limits = np.where(row_duals == 0, 0.0, limits)
    piece_duals, piece_rows = np.maximum(piece_duals, 0), form.scenarios.rows(*pieces)
    slope = row_duals @ form.rows + piece_duals @ piece_rows
    terms = np.abs(row_duals) @ abs(form.rows) + piece_duals @ abs(piece_rows)
    level = -float(
        row_duals @ limits + piece_duals @ (form.scenarios.limits[pieces] + margin_of(form))
    )
    if with_objective:  # f lies above its tangent at v.
        gradient = form.gradient(v)
        slope, terms = slope + gradient, terms + np.abs(gradient) + np.abs(form.cost)
        level += form.offset - float(v @ (gradient - form.cost)) / 2
    slope = np.where(np.abs(slope) <= _ROUNDING * terms, 0.0, slope)
    return level + _least_value(form, slope, _REACH * max(1.0, np.abs(v).max()))


def residual_charge(residual: Floats, terms: Floats, v: Floats) -> float:
    """Return how much to subtract from a bound for a dual residual on free variables."""
    reach = _REACH * max(1.0, np.abs(v).max())
    return reach * float(np.abs(residual)[np.abs(residual) > _ROUNDING * terms].sum())


def _least_value(form: MatrixForm, slope: Floats, reach: float) -> float:
    """Return the minimum of slope'v within the bounds and the squares."""
    lower = np.where(form.lower < -reach, -reach, form.lower)
    upper = np.where(form.upper > reach, reach, form.upper)
    best = np.where(slope > 0, lower, upper)
    if form.squares is not None:
        root, square = form.squares.T
        with np.errstate(divide="ignore", invalid="ignore"):
            stationary = np.where(slope[square] > 0, -slope[root] / (2 * slope[square]), best[root])
        best[root] = np.clip(stationary, lower[root], np.sqrt(upper[square]))
        best[square] = np.where(slope[square] > 0, best[root] ** 2, upper[square])
    return float(slope @ best)
