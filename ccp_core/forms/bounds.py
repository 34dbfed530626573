"""Bounds that follow from a matrix form's rows and scenarios."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Floats, Matrix, entries_of, to_dense
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomDemand

MARGIN = 1e-9
"""Scenario rows are tightened by this much, so that a recount with no tolerance agrees with ours.

It is below every solver's tolerance, but the errors of many rows that all tie can add up.
"""
_PASSES = 2
_FAR = 1e3


def with_idle_padding(form: MatrixForm) -> MatrixForm:
    """Loosen the padding rows so far that no working set ever includes them."""
    if form.padding is None:
        return form
    limits = form.scenarios.limits + _FAR * form.padding
    return replace(form, scenarios=form.scenarios.with_limits(limits))


def margin_of(form: MatrixForm) -> float:
    """Return the form's margin. With integers, a solver might round it up to a whole unit."""
    return MARGIN if form.has_room and form.integers is None else 0.0


def with_margin(form: MatrixForm) -> MatrixForm:
    if not margin_of(form):
        return form
    scenarios = form.scenarios
    limits = scenarios.limits - MARGIN
    if isinstance(scenarios, RandomDemand):
        if form.origin is None:  # A demand far below its unit must not be swamped by its margin.
            limits = scenarios.limits - MARGIN * np.minimum(_FAR * np.abs(scenarios.limits), 1)
        # A demand that the lower bound already covers gets no margin.
        covered = -scenarios.limits <= form.lower[scenarios.columns]
        limits = np.where(covered, scenarios.limits, limits)
    return replace(form, scenarios=scenarios.with_limits(limits))


def with_quantile_bounds(form: MatrixForm, allowance: Allowance) -> MatrixForm:
    """Bound each supply below by its demand's quantile, if only the right-hand side is random."""
    if not isinstance(scenarios := form.scenarios, RandomDemand):
        return form
    lower = form.lower.copy()
    np.maximum.at(lower, scenarios.columns, allowance.quantile(-scenarios.limits))
    return replace(form, lower=lower)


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
