"""The exact mixed-integer program of a matrix form. A binary of 1 drops its scenario."""

import numpy as np

from ccp_core.allowance import Allowance, SingleAllowance
from ccp_core.arrays import Floats, Mask, Matrix, is_dense, smallest, widen
from ccp_core.backends.program import Program
from ccp_core.clock import Clock
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomDemand, worst_pieces
from ccp_core.forms.written_out import with_rules_written_out

_PAIRWISE_WORK = 1e8
"""The most matrix entries to spend on tightening the big-M values."""

_Block = tuple[Matrix, Floats, Floats]
"""Rows a'(v, binaries, others) <= b, and a starting value for each of the other variables."""


def mixed_integer_program(
    form: MatrixForm,
    allowance: Allowance,
    near: Floats,
    start: tuple[Floats, Mask] | None,
    clock: Clock,
    between: tuple[Mask, Mask] | None = None,
) -> Program:
    """Build the mixed-integer program.

    ``start`` is a feasible point, with the scenarios that it drops. ``between`` holds the scenarios
    that must be dropped, and those that may be. A form with random coefficients must have a
    ``largest_value``.
    """
    from scipy import sparse  # Imported late, here and below: most portfolio solves never need it.

    n_columns, n_scenarios = len(form.cost), allowance.n_scenarios
    dropped = np.zeros(n_scenarios) if start is None else 1.0 * start[1]
    must, may = between or (np.zeros(n_scenarios, dtype=bool), np.ones(n_scenarios, dtype=bool))
    if isinstance(form.scenarios, RandomDemand):
        rows, limits, others = _extended(form.scenarios, allowance, dropped, must, may)
    else:
        rows, limits, others = _big_m(form, allowance, near if start is None else start[0], clock)
    width, n_new, knapsacks = rows.shape[1], n_scenarios + len(others), allowance.knapsacks()
    totals = np.pad(knapsacks.matrix(), ((0, 0), (n_columns, len(others))))
    limits = np.append(limits, knapsacks.capacities)
    integers = n_columns + np.arange(n_scenarios)
    blocks = [widen(sparse.csr_array(form.rows), width), rows, sparse.csr_array(totals)]
    program = Program(
        hessian=form.hessian,
        cost=np.concatenate([form.cost, np.zeros(n_new)]),
        offset=form.offset,
        lower=np.concatenate([form.lower, must, np.zeros(len(others))]),
        upper=np.concatenate([form.upper, may, np.ones(len(others))]),
        rows=sparse.vstack(blocks, format="csr"),
        row_lower=np.concatenate([form.row_lower, np.full(len(limits), -np.inf)]),
        row_upper=np.concatenate([form.row_upper, limits]),
        squares=form.squares,
        integers=integers if form.integers is None else np.concatenate([form.integers, integers]),
        start=None if start is None else np.concatenate([start[0], dropped, others]),
    )
    return with_rules_written_out(program, form)


def _big_m(form: MatrixForm, allowance: Allowance, near: Floats, clock: Clock) -> _Block:
    """Build the rows h[s, i] <= M[s, i] * dropped[s], except those that cannot be violated."""
    from scipy import sparse

    assert form.largest_value is not None
    n_scenarios, n_pieces = form.scenarios.limits.shape
    scenario, piece = np.divmod(np.arange(n_scenarios * n_pieces), n_pieces)
    rows, limits = form.scenarios.rows(scenario, piece), form.scenarios.limits.ravel()
    big_m = form.largest_value(rows) - limits
    # Of any m + 1 scenarios one holds, so h[s] is at most the (m+1)-th smallest, over scenarios r,
    # of the largest h[s] - h[r]. Scenarios violated at a good point give the least values.
    n_rivals = min(int(_PAIRWISE_WORK / (rows.size or 1)), n_scenarios)
    if n_rivals > allowance.count and is_dense(rows):
        worst_piece, excess = worst_pieces(form.scenarios.values(near))
        for own, part in allowance.parts:
            rivals = smallest(-excess[own], n_rivals // len(allowance.parts))
            if part.weights[rivals].sum() <= part.capacity * (1 + 1e-9):
                continue
            differences = []
            for rival in own.start + rivals:
                clock.check()
                row = rival * n_pieces + worst_piece[rival]
                differences.append(form.largest_value(rows - rows[row]) - limits + limits[row])
            among_rivals = SingleAllowance(part.weights[rivals], part.capacity)
            big_m = np.minimum(big_m, -among_rivals.quantile(-np.array(differences)))
    # Keep the rows whose tightened M is negative. They are implied only by the rows that gave that
    # M, which might otherwise be left out too.
    needed = form.largest_value(rows) > limits
    switches = sparse.csr_array(
        (-np.maximum(big_m[needed], 0), (np.arange(needed.sum()), scenario[needed])),
        shape=(needed.sum(), n_scenarios),
    )
    matrix = sparse.hstack([sparse.csr_array(rows[needed]), switches], format="csr")
    return matrix, limits[needed], np.zeros(0)


def _extended(
    scenarios: RandomDemand, allowance: Allowance, dropped: Floats, must: Mask, may: Mask
) -> _Block:
    """Build the extended formulation of Luedtke, Ahmed and Nemhauser (2010).

    With a customer's largest demands h[0] >= h[1] >= …, w[k] says that the first k + 1 are dropped.
    The rows are supply + Σ (h[k] - h[k+1]) w[k] >= h[0], w[k+1] <= w[k], and w[k] <= its scenario's
    binary.
    """
    from scipy import sparse

    n_scenarios, n_customers = scenarios.limits.shape
    floor = allowance.quantile(np.where(must[:, None], np.inf, -scenarios.limits))
    scenarios = scenarios.within_reach_of(floor)
    open_scenarios = np.flatnonzero(~must)
    n_above = (-scenarios.limits[open_scenarios] > floor).sum(axis=0).max()
    order = np.argsort(scenarios.limits[open_scenarios], axis=0, kind="stable")[: n_above + 1]
    order = open_scenarios[order]
    demand = -np.take_along_axis(scenarios.limits, order, axis=0)
    # A customer's list ends at its quantile, or at the first scenario that has to hold.
    may_go = may[order[:-1]] & (demand[:-1] > floor)
    customer, depth = np.nonzero(np.logical_and.accumulate(may_go, axis=0).T)
    w = scenarios.n_variables + n_scenarios + np.arange(len(depth))
    width = scenarios.n_variables + n_scenarios + len(w)

    entries = np.concatenate([-np.ones(n_customers), np.diff(demand, axis=0)[depth, customer]])
    places = np.concatenate([np.arange(n_customers), customer]), np.append(scenarios.columns, w)
    cover = sparse.csr_array((entries, places), shape=(n_customers, width))
    smaller = np.concatenate([w[depth > 0], w])
    larger = np.concatenate([w[depth > 0] - 1, scenarios.n_variables + order[depth, customer]])
    unit = sparse.eye_array(width, format="csr")
    rows = sparse.vstack([cover, unit[smaller] - unit[larger]], format="csr")
    limits = np.concatenate([-demand[0], np.zeros(len(smaller))])
    return rows, limits, np.cumprod(dropped[order[:-1]], axis=0)[depth, customer]
