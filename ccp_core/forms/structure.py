"""Detecting structure that speeds up a model: bounds, a random right-hand side or dense rows."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ccp_core.arrays import Floats, Matrix, entries_of, rescaled, to_dense, widen
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomCoefficients, RandomDemand, SparseRows

_SMALL = 150
"""Up to this many variables, a dense active-set solver is faster than a sparse one."""
_DENSE_SHARE = 0.3
_FIRST_COLUMNS = 16


def simplified(form: MatrixForm) -> MatrixForm:
    """Rewrite a form to expose its structure. ``form`` has sparse rows, in the user's units."""
    form = _with_single_entries_as_bounds(form)
    scenarios = form.scenarios
    assert isinstance(scenarios, SparseRows)
    scenarios = _with_finite_limits(scenarios)
    shared = [_shared_coefficients(own) for own in _by_constraint(form, scenarios)]
    if all(shared):
        return _with_random_demand(form, [own for own in shared if own])
    (n_scenarios, n_pieces), n = scenarios.limits.shape, len(form.cost)
    form = replace(form, has_room=bool(scenarios.limits.any()))  # Else all tie at v = 0.
    is_dense = scenarios.matrix.nnz >= _DENSE_SHARE * n * scenarios.limits.size
    if not (is_dense or n <= _SMALL):
        return replace(form, scenarios=scenarios)
    form = replace(form, rows=form.rows.toarray())
    if not is_dense:
        return replace(form, scenarios=replace(scenarios, dense=True))
    data = scenarios.matrix.toarray().reshape(n_scenarios, n_pieces, n)
    return _with_first_columns(
        replace(form, scenarios=RandomCoefficients(data, 1.0, scenarios.limits, n))
    )


def _with_single_entries_as_bounds(form: MatrixForm) -> MatrixForm:
    counts = np.diff(form.rows.indptr)
    single = np.flatnonzero(counts == 1)
    column, entry = (part[form.rows.indptr[single]] for part in (form.rows.indices, form.rows.data))
    ends = np.sort([form.row_lower[single] / entry, form.row_upper[single] / entry], axis=0)
    lower, upper = form.lower.copy(), form.upper.copy()
    np.maximum.at(lower, column, ends[0])
    np.minimum.at(upper, column, ends[1])
    # Bounds that cross stay rows, so that the conflict is proved like any other.
    crossed = lower > upper
    lower[crossed], upper[crossed] = form.lower[crossed], form.upper[crossed]
    is_needed = (counts > 1) | (form.row_lower > 0) | (form.row_upper < 0)
    is_needed &= np.isfinite(form.row_lower) | (form.row_upper < np.inf)
    is_needed[single] = crossed[column]
    kept = np.flatnonzero(is_needed)
    return replace(
        form,
        lower=lower,
        upper=upper,
        rows=form.rows[kept],
        row_lower=form.row_lower[kept],
        row_upper=form.row_upper[kept],
    )


def _with_finite_limits(scenarios: SparseRows) -> SparseRows:
    """Replace each row that has an infinite limit by 0 <= ±1, which always or never holds."""
    is_finite = np.isfinite(scenarios.limits)
    if is_finite.all():
        return scenarios
    matrix = rescaled(scenarios.matrix, 1.0 * is_finite.ravel(), np.ones(scenarios.matrix.shape[1]))
    matrix.eliminate_zeros()
    return SparseRows(matrix, np.where(is_finite, scenarios.limits, np.sign(scenarios.limits)))


def _by_constraint(form: MatrixForm, scenarios: SparseRows) -> list[SparseRows]:
    if not form.shapes:
        return [scenarios]
    places = np.arange(scenarios.limits.size).reshape(scenarios.limits.shape)
    return [
        SparseRows(scenarios.matrix[places[own, :width].ravel()], scenarios.limits[own, :width])
        for own, (_, width) in zip(form.blocks, form.shapes, strict=True)
    ]


def _shared_coefficients(scenarios: SparseRows) -> tuple[Matrix, Floats] | None:
    """Return each piece's row and its limits, or None unless scenarios differ only in limits.

    A scenario's row may be any positive multiple of the shared one.
    """
    matrix, (n_scenarios, n_pieces) = scenarios.matrix, scenarios.limits.shape
    counts = np.diff(matrix.indptr).reshape(n_scenarios, n_pieces)
    if (counts != counts[0]).any() or not counts.all():
        return None
    matrix.sort_indices()
    columns, entries = (part.reshape(n_scenarios, -1) for part in (matrix.indices, matrix.data))
    if (columns[-1] != columns[0]).any() or (np.sign(entries[-1]) != np.sign(entries[0])).any():
        return None
    firsts = matrix.indptr[:n_pieces]
    multiples = entries[:, firsts] / entries[0, firsts]
    if (columns != columns[0]).any() or (multiples <= 0).any():
        return None
    if (entries != entries[0]).any():
        expected = np.repeat(multiples, counts[0], axis=1) * entries[0]
        if not np.allclose(entries, expected, rtol=1e-14, atol=0):
            return None
    return matrix[:n_pieces], scenarios.limits / multiples


def _with_random_demand(form: MatrixForm, parts: list[tuple[Matrix, Floats]]) -> MatrixForm:
    """Give each piece a variable for its supply, -a'v, which has to cover the demand, -b.

    With several chance constraints, each has pieces of its own, which are padding in the others.
    """
    shared, limits = parts[0]
    if form.shapes:
        shared = sparse.vstack([rows for rows, _ in parts], format="csr")
        scenario, blocks = np.arange(form.blocks[-1].stop), form.blocks
        pairs = zip(parts, blocks, strict=True)
        limits = np.hstack([own[(scenario - block.start) % len(own)] for (_, own), block in pairs])
        lengths, widths = np.array(form.shapes).T
        part = np.arange(len(parts))
        form = replace(form, padding=part.repeat(lengths)[:, None] != part.repeat(widths))
    n, n_pieces = len(form.cost), limits.shape[1]
    width, zeros, free = n + n_pieces, np.zeros(n_pieces), np.full(n_pieces, np.inf)
    definitions = sparse.hstack([shared, sparse.eye_array(n_pieces)], format="csr")
    rows = sparse.vstack([widen(form.rows, width), definitions], format="csr")
    # A linear program stays sparse, since it is solved on one warm simplex model.
    dense = form.hessian is not None and width <= _SMALL
    to_x, from_x = form.to_x, form.from_x

    def with_supply(x: Floats) -> Floats:
        v = from_x(x)
        return np.concatenate([v, -(shared @ v)])

    return replace(
        form,
        hessian=None if form.hessian is None else np.pad(form.hessian, (0, n_pieces)),
        cost=np.concatenate([form.cost, zeros]),
        lower=np.concatenate([form.lower, -free]),
        upper=np.concatenate([form.upper, free]),
        rows=to_dense(rows) if dense else rows,
        row_lower=np.concatenate([form.row_lower, zeros]),
        row_upper=np.concatenate([form.row_upper, zeros]),
        scenarios=RandomDemand(n + np.arange(n_pieces), limits, width, dense),
        to_x=lambda v: to_x(v[:n]),
        from_x=with_supply,
        proximal_weights=np.concatenate([form.proximal_weights, zeros]),
        column_names=(*form.column_names, *[""] * n_pieces),
    )


def _with_first_columns(form: MatrixForm) -> MatrixForm:
    """Choose the first columns to try, if many variables have a lower bound of 0.

    Most such variables stay at 0, as a portfolio's weights do.
    """
    if form.integers is not None or np.count_nonzero(form.lower == 0) <= 3 * _FIRST_COLUMNS:
        return form
    row, column, entry = entries_of(form.rows)
    weights = np.ones(len(form.cost))
    budgets = (form.row_lower[row] > 0) & (entry > 0)
    weights[column[budgets]] = entry[budgets] / form.row_lower[row[budgets]]
    alone = form.cost / weights
    if form.hessian is not None:
        alone = alone + form.hessian.diagonal() / (2 * weights**2)
    order = np.argsort(alone, kind="stable")
    enough = np.searchsorted((weights * form.upper)[order].cumsum(), 1.0)
    return replace(form, first_columns=order[: enough + 1 + _FIRST_COLUMNS])
