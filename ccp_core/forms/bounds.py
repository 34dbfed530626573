"""Bounds on a matrix form's variables and rows that follow from its deterministic constraints."""

from collections.abc import Callable

import numpy as np

from ccp_core.arrays import Floats, Matrix, entries_of, to_dense
from ccp_core.forms.matrix_form import MatrixForm

_PASSES = 2
"""The second pass carries a bound on from one row to the next."""


def implied_bounds(form: MatrixForm, *, as_sizes: bool = False) -> tuple[Floats, Floats]:
    """Return the variables' bounds, tightened by propagating them through the rows.

    With ``as_sizes``, a bound that is only rounding noise becomes 0, which may cut off a few
    feasible points.
    """
    lower, upper = form.lower.copy(), form.upper.copy()
    row, column, entry = entries_of(form.rows)
    for _ in range(_PASSES):
        for slope, limit in ((entry, form.row_upper), (-entry, -form.row_lower)):
            least = slope * np.where(slope > 0, lower[column], upper[column])
            is_open = np.isinf(least)
            least[is_open] = 0
            n_open = np.bincount(row, is_open, len(limit))[row] - is_open
            total = np.bincount(row, least, len(limit))[row]
            # The rounding term keeps a bound valid when the row's other terms are far larger.
            rounding = 1e-14 * np.bincount(row, np.abs(least), len(limit))[row]
            left = limit[row] - total + least + rounding
            if as_sizes:
                left[np.abs(left) <= 2 * rounding] = 0
            bound = left / slope
            caps, floors = (n_open == 0) & (slope > 0), (n_open == 0) & (slope < 0)
            np.minimum.at(upper, column[caps], bound[caps])
            np.maximum.at(lower, column[floors], bound[floors])
            # Crossed bounds mean that nothing is feasible, which is for a solver to prove.
            upper = np.maximum(upper, np.minimum(lower, form.upper))
    return lower, upper


def largest_value_within(
    form: MatrixForm, lower: Floats, upper: Floats
) -> Callable[[Matrix], Floats]:
    """Return a function that bounds a'v above for each row a, using the box and any budget row."""

    def in_box(rows: Matrix) -> Floats:
        row, column, entry = entries_of(rows)
        most = entry * np.where(entry > 0, upper[column], lower[column])
        return np.bincount(row, most, rows.shape[0]).astype(float)

    n_positive = np.asarray((form.rows > 0).sum(axis=1)).ravel()
    budgets = np.flatnonzero((form.row_lower == form.row_upper) & (n_positive == len(lower)))
    if not len(budgets) or not np.isfinite(upper - lower).all():
        return in_box
    weights = to_dense(form.rows[budgets[:1]])[0]
    budget, widths = form.row_upper[budgets[0]] - weights @ lower, weights * (upper - lower)

    def in_budget(rows: Matrix) -> Floats:
        """Solve a continuous knapsack, spending the budget where it gains most."""
        gains = to_dense(rows) / weights
        order = np.argsort(-gains, axis=1)
        ordered = widths[order]
        spent = np.clip(budget - ordered.cumsum(axis=1) + ordered, 0, ordered)
        return rows @ lower + (np.take_along_axis(gains, order, axis=1) * spent).sum(axis=1)

    return in_budget
