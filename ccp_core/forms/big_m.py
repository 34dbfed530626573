"""The exact mixed-integer program, where a binary of 1 drops its scenario, and its big-Ms."""

from dataclasses import replace
from itertools import product

import numpy as np

from ccp_core.allowance import Allowance, SingleAllowance
from ccp_core.arrays import Floats, Mask, Matrix, is_dense, smallest, widen
from ccp_core.backends import Backends
from ccp_core.backends.program import Program
from ccp_core.clock import Clock
from ccp_core.errors import InputError
from ccp_core.forms.bounds import implied_bounds, largest_value_within
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.random_rhs import RandomRhs, extended_formulation
from ccp_core.forms.scenario_rows import worst_pieces
from ccp_core.tolerances import CLEARLY

_PAIRWISE_WORK = 1e8
"""The most matrix entries to spend on tightening the big-M values."""
_MOST_CORNERS = 1024
"""The most corners of a box at which to evaluate a convex excess."""


def linear_program(form: MatrixForm, cost: Floats) -> Program:
    """Return the program that minimises ``cost`` within the bounds and deterministic rows."""
    return Program(
        hessian=None,
        cost=cost,
        lower=form.lower,
        upper=form.upper,
        rows=form.rows,
        row_lower=form.row_lower,
        row_upper=form.row_upper,
    )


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
    that must be dropped, and those that may be.
    """
    n_scenarios = allowance.n_scenarios
    dropped = np.zeros(n_scenarios) if start is None else 1.0 * start[1]
    must, may = between or (np.zeros(n_scenarios, dtype=bool), np.ones(n_scenarios, dtype=bool))
    program = replace(
        linear_program(form, form.cost),
        hessian=form.hessian,
        offset=form.offset,
        squares=form.squares,
        integers=form.integers,
        start=None if start is None else start[0],
    ).with_columns(1.0 * must, 1.0 * may, dropped, are_integer=True)
    if isinstance(form.scenarios, RandomRhs):
        rows, limits, w = extended_formulation(form.scenarios, allowance, dropped, must, may)
        program = program.with_columns(np.zeros(len(w)), np.ones(len(w)), w)
    else:
        rows, limits = _big_m_rows(form, allowance, near if start is None else start[0], clock)
    knapsacks = allowance.knapsacks()
    totals = widen(np.pad(knapsacks.matrix(), ((0, 0), (len(form.cost), 0))), len(program.cost))
    program = program.with_rows(rows, limits).with_rows(totals, knapsacks.capacities)
    return with_rules_written_out(program, form)


def with_rules_written_out(program: Program, form: MatrixForm) -> Program:
    """Add the form's ``rules`` to a program whose first variables are the form's."""
    for rule in form.rules:
        start = np.zeros(len(program.cost)) if program.start is None else program.start
        new = rule.written_out(start, program.lower, program.upper)
        program = program.with_columns(new.lower, new.upper, new.start, are_integer=new.is_binary)
        program = program.with_rows(new.rows, new.limits)
    return program


def _big_m_rows(
    form: MatrixForm, allowance: Allowance, near: Floats, clock: Clock
) -> tuple[Matrix, Floats]:
    """Build the rows h[s, i] <= M[s, i] * dropped[s], except those that cannot be violated."""
    from scipy import sparse  # Imported late: most portfolio solves never need it.

    n_scenarios, n_pieces = form.scenarios.limits.shape
    scenario = np.arange(n_scenarios * n_pieces) // n_pieces
    rows, limits = form.scenarios.all_rows(), form.scenarios.limits.ravel()
    largest_value = form.largest_value or largest_value_within(form, *_box(form, rows, clock))
    big_m = largest_value(rows) - limits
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
                differences.append(largest_value(rows - rows[row]) - limits + limits[row])
            among_rivals = SingleAllowance(part.weights[rivals], part.capacity)
            big_m = np.minimum(big_m, -among_rivals.quantile(-np.array(differences)))
    # Keep the rows whose tightened M is negative. They are implied only by the rows that gave that
    # M, which might otherwise be left out too.
    needed = largest_value(rows) > limits
    switches = sparse.csr_array(
        (-np.maximum(big_m[needed], 0), (np.arange(needed.sum()), scenario[needed])),
        shape=(needed.sum(), n_scenarios),
    )
    matrix = sparse.hstack([sparse.csr_array(rows[needed]), switches], format="csr")
    return matrix, limits[needed]


def _box(form: MatrixForm, rows: Matrix, clock: Clock) -> tuple[Floats, Floats]:
    """Return bounds on the variables. Linear programs find any others that these rows need."""
    lower, upper = implied_bounds(form)
    backends, unbounded = Backends("highs", clock), []
    for sign, bounds in ((1, upper), (-1, lower)):
        is_needed = np.asarray((sign * rows > 0).sum(axis=0)).ravel() > 0
        for column in np.flatnonzero(np.isinf(bounds) & is_needed):
            cost = np.where(np.arange(len(bounds)) == column, -sign, 0.0)
            if (v := backends.solve(linear_program(form, cost)).v) is None:
                unbounded.append(form.column_names[column])
            else:
                bounds[column] = v[column] + sign * CLEARLY * (1 + abs(v[column]))
    if unbounded:
        raise _no_big_m(unbounded)
    return lower, upper


def big_m_of_expressions(
    form: ExpressionForm, allowance: Allowance, lower: Floats, upper: Floats
) -> Floats:
    """Return an upper bound on each excess at any feasible point within the box. Shape (S, I)."""
    if form.excess.is_affine():
        values = _largest_affine(form, allowance, lower, upper)
    elif np.isfinite(upper - lower).all():
        values = _largest_convex(form, lower, upper)
    else:
        values = np.array(np.inf)
    if np.isfinite(values).all():
        return np.maximum(values, 0) * (1 + CLEARLY)
    names = [variable.name() for variable in form.variables for _ in range(variable.size)]
    raise _no_big_m(np.array(names)[~np.isfinite(upper - lower)].tolist())


def _largest_affine(
    form: ExpressionForm, allowance: Allowance, lower: Floats, upper: Floats
) -> Floats:
    origin = np.zeros(len(lower))
    constant = form.excess_at(origin)
    values, same_slope = constant.copy(), np.ones(constant.shape[1], dtype=bool)
    for i in range(len(lower)):
        # Step by the variable's own size, or a large constant would round the slope away.
        step = max((abs(end) for end in (lower[i], upper[i]) if 0 < abs(end) < np.inf), default=1.0)
        slope = (form.excess_at(step * np.eye(1, len(lower), i)[0]) - constant) / step
        noise = 1e-14 * np.abs(constant) / step
        moves = np.abs(slope) > noise
        values[moves] += slope[moves] * np.where(slope[moves] > 0, upper[i], lower[i])
        same_slope &= np.ptp(slope, axis=0) <= noise.max(axis=0) + 1e-14 * np.abs(slope[0])
    # Where only the constant is random, one of the m + 1 largest constants is met.
    beyond_quantile = constant - allowance.quantile(constant)
    return np.where(same_slope, np.minimum(values, beyond_quantile), values)


def _largest_convex(form: ExpressionForm, lower: Floats, upper: Floats) -> Floats:
    """Bound a convex excess by its values at the corners of the box.

    If the box has too many corners, use those of a simplex around it.
    """
    n = len(lower)
    if 2**n <= _MOST_CORNERS:
        corners = np.array(list(product(*zip(lower, upper, strict=True))))
    else:
        corners = np.vstack([lower, lower + n * np.diag(upper - lower)])
    values = np.full(form.excess.shape, -np.inf)
    for corner in corners:
        with form.at(corner):
            if any(np.max(part.violation()) > 1e-9 for part in form.excess_domain):
                return np.array(np.inf)
        values = np.maximum(values, form.excess_at(corner))
    return values


def _no_big_m(unbounded: list[str]) -> InputError:
    cause = "excess is not defined on the whole box around the constraints"
    if unbounded:
        cause = f"the constraints leave {', '.join(dict.fromkeys(unbounded))} unbounded"
    return InputError(
        f"No big-M can be derived for mip: {cause}. Add bounds on the variables, or choose "
        "another method."
    )
