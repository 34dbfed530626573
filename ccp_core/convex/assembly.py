"""A subproblem on a working set, written out for a backend, and a warm start for a long step."""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Indices, Matrix, is_dense, stack_rows
from ccp_core.backends import Backends
from ccp_core.backends.program import Program, QuadraticCap, SoftRows, Solution
from ccp_core.convex.subproblem import Role, Subproblem
from ccp_core.convex.working_set import Columns, Pieces
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import worst_pieces

_THRESHOLD_RANGE = 1e3
"""The bound on |η|, which could otherwise be unbounded while the working set lacks rows."""
_MOST_NEWTON_STEPS = 12
"""They only prepare the exact loop, so they need not converge."""
_FEW_CROSSINGS = 40
"""A step that crosses at most this many limits is cheap enough for the exact loop."""
_ROWS_PER_COLUMN = 8
"""The curvature is estimated from at least this many rows for each variable."""


class Assembly:
    """The parts of one subproblem that stay the same while its working set grows.

    The variables are the working set's columns, then each term's η if there is a tail. The rows are
    the deterministic ones, each term's T <= 0 if asked for, the pieces, and η <= 0 if asked for.
    """

    def __init__(
        self,
        form: MatrixForm,
        subproblem: Subproblem,
        pieces: Pieces,
        tangent: tuple[Floats, float] | None = None,
    ) -> None:
        """``tangent`` is what the subproblem's linearisation takes off T, as (a, b) in a'v - b."""
        if subproblem.cap is not None and form.hessian is None:
            form = form.with_row(form.cost, subproblem.cap - form.offset)
        self._form, self._subproblem, self._pieces = form, subproblem, pieces
        self._is_constraint = subproblem.role is Role.CONSTRAINT
        self._has_objective = subproblem.role is not Role.OBJECTIVE
        self._penalty = 0.0 if self._is_constraint else subproblem.penalty

        terms = subproblem.terms
        self._first_piece = form.rows.shape[0] + self._is_constraint * len(terms)
        self._slopes = np.empty((len(terms), len(form.cost)))
        self._levels, self._eta_slopes = np.empty(len(terms)), np.empty(len(terms))
        for term, (own, size) in enumerate(terms):
            self._slopes[term], self._levels[term], outside = pieces.linear_term(own)
            self._eta_slopes[term] = size - outside
        if tangent is not None:
            self._slopes, self._levels = self._slopes - tangent[0], self._levels - tangent[1]

        self._cost = self._penalty * self._slopes.sum(axis=0)
        if self._has_objective:
            self._cost = self._cost + form.cost
        self._rho, self._adds_next = 0.0, False
        if subproblem.linearisation is not None:
            anchor, _, self._rho, self._adds_next = subproblem.linearisation
            self._cost = self._cost - self._rho * form.proximal_weights * anchor.v

    def program(self, in_play: Columns) -> Program:
        form, subproblem, columns = self._form, self._subproblem, in_play.chosen
        self._rows, row_upper, signs = self._all_rows()
        row_lower = np.full(len(row_upper), -np.inf)
        row_lower[: len(form.row_lower)] = form.row_lower
        # Variables that are fixed at their upper bound shift the limits and the linear cost.
        cost, gradient, level = self._cost, form.cost, form.offset
        if (fixed := in_play.fixed) is not None:
            used, gradient, level = self._rows @ fixed, form.gradient(fixed), form.objective(fixed)
            row_lower, row_upper = row_lower - used, row_upper - used
            cost = cost + gradient - form.cost if self._has_objective else cost

        rows = self._rows if in_play.is_complete else self._rows.take(columns, axis=1)
        cost, lower, upper, keys = cost[columns], form.lower[columns], form.upper[columns], columns
        if subproblem.tails:
            rows = _append_columns(rows, self._eta_columns(signs))
            cost = np.append(cost, self._penalty * self._eta_slopes)
            reach = np.full(len(self._eta_slopes), _THRESHOLD_RANGE)
            lower, upper = np.append(lower, -reach), np.append(upper, reach)
            keys = np.append(keys, len(form.cost) + np.arange(len(reach)))
        hessian = cap = None
        if form.hessian is not None:
            hessian = form.hessian.take(columns, axis=0).take(columns, axis=1)
            if subproblem.cap is not None:
                cap = QuadraticCap(hessian, gradient[columns], subproblem.cap - level)
        return Program(
            hessian=self._with_proximal(hessian if self._has_objective else None, columns),
            cost=cost,
            lower=lower,
            upper=upper,
            rows=rows,
            row_lower=row_lower,
            row_upper=row_upper,
            soft=self._soft_rows(),
            squares=form.squares,
            integers=form.integers,
            offset=form.offset if form.integers is not None and subproblem.prove else 0.0,
            cap=cap,
            row_keys=self._row_keys(),
            column_keys=keys,
        )

    def scenario_duals(self, solution: Solution) -> Floats:
        """Return each scenario's multiplier."""
        assert solution.duals is not None
        duals = solution.duals[self._first_piece :][: len(self._pieces)]
        if not self._is_constraint:
            return self._pieces.scenario_duals(duals, self._penalty)
        budget_duals = solution.duals[self._budget_rows(self._pieces.outside)]
        return self._pieces.scenario_duals(duals, budget_duals)

    def multipliers(self, solution: Solution) -> tuple[Floats, tuple[Indices, Indices], Floats]:
        """Return the deterministic rows' duals, the pieces that have a dual, and those duals."""
        assert solution.duals is not None
        row_duals = solution.duals[: len(self._form.row_upper)]
        piece_duals = solution.duals[self._first_piece :][: len(self._pieces)]
        return row_duals, *self._pieces.multipliers(piece_duals, self._penalty)

    def reduced_costs(self, solution: Solution, v: Floats) -> Floats:
        """Return the Lagrangian's gradient in every column: negative where one should enter."""
        form = self._form
        gradient = form.gradient(v)
        reduced: Floats = self._cost + solution.duals @ self._rows + solution.cap_dual * gradient
        if self._has_objective:
            reduced += gradient - form.cost
        return reduced + self._rho * form.proximal_weights * v if self._rho else reduced

    def _all_rows(self) -> tuple[Matrix, Floats, Floats]:
        """Return the rows over all columns, as (a, b, c) in a'v + cη <= b."""
        form = self._form
        blocks: list[tuple[Matrix, Floats, Floats]] = [
            (form.rows, form.row_upper, np.zeros(len(form.row_upper)))
        ]
        if self._is_constraint:
            blocks.append((self._slopes, self._levels, self._eta_slopes))
        blocks.append(self._pieces.rows())
        if self._adds_next:
            blocks.append((np.zeros((1, len(form.cost))), np.zeros(1), np.ones(1)))
        matrices, limits, etas = zip(*blocks, strict=True)
        return stack_rows(matrices), np.concatenate(limits), np.concatenate(etas)

    def _eta_columns(self, entries: Floats) -> Floats:
        """Return the η columns, with each row's entry in the column of its own term."""
        n_terms, first = len(self._eta_slopes), self._form.rows.shape[0]
        if n_terms == 1:
            return entries[:, None]
        term = np.zeros(len(entries), dtype=np.intp)
        term[first : self._first_piece] = np.arange(self._first_piece - first)
        term[self._first_piece :] = self._budget_rows(self._pieces.scenario) - first
        return entries[:, None] * (term[:, None] == np.arange(n_terms))

    def _budget_rows(self, scenarios: Indices) -> Indices:
        """Return, for each scenario, the index of its term's row T <= 0."""
        ends = [own.stop for own, _ in self._subproblem.terms]
        return self._form.rows.shape[0] + np.searchsorted(ends, scenarios, side="right")

    def _soft_rows(self) -> SoftRows | None:
        subproblem, pieces = self._subproblem, self._pieces
        groups = pieces.scenario[len(pieces) - pieces.n_soft :]
        weights = subproblem.weights[groups]
        if self._adds_next:
            groups, weights = np.append(groups, len(subproblem.weights)), np.append(weights, 1.0)
        if not len(groups):
            return None
        if self._is_constraint:
            return SoftRows(groups, weights, self._budget_rows(groups))
        return SoftRows(groups, self._penalty * weights)

    def _row_keys(self) -> Indices:
        extra = np.arange(self._adds_next) - self._first_piece - 1
        return np.concatenate([-1 - np.arange(self._first_piece), self._pieces.keys(), extra])

    def _with_proximal(self, hessian: Floats | None, columns: Indices) -> Matrix | None:
        if not self._rho:
            return hessian
        diagonal = self._rho * self._form.proximal_weights[columns]
        if hessian is not None:
            return hessian + np.diag(diagonal)
        from scipy import sparse

        return sparse.diags_array(diagonal, format="csr")


def _append_columns(matrix: Matrix, columns: Floats) -> Matrix:
    if is_dense(matrix):
        return np.column_stack([matrix, columns])
    from scipy import sparse

    return sparse.hstack([matrix, sparse.csr_array(columns)], format="csr")


def newton_warm_start(
    form: MatrixForm,
    subproblem: Subproblem,
    backends: Backends,
    v: Floats,
    columns: Columns,
    crossings: int,
) -> tuple[Floats, Floats]:
    """Return a better point than v, and its scenario values. This may add to ``columns``.

    With thousands of scenarios the hinge is nearly smooth, and its curvature is the density of
    kinks. A few Newton steps on that estimate leave the exact loop only a few rows to settle.
    """
    values = form.scenarios.values(v)
    for _ in range(_MOST_NEWTON_STEPS):
        band = max(crossings, _ROWS_PER_COLUMN * len(columns.chosen))
        pieces = Pieces(form.scenarios, subproblem.weights, values, band)
        root = np.sqrt(subproblem.penalty) * pieces.curvature_root()
        pieces.clear()
        assembly = Assembly(form, subproblem, pieces)
        program, part = assembly.program(columns), root[:, columns.chosen]
        curvature = part.T @ part
        solution = backends.solve(
            replace(
                program,
                hessian=curvature if program.hessian is None else program.hessian + curvature,
                cost=program.cost - curvature @ v[columns.chosen],
            )
        )
        if solution.v is None:
            break
        target, grew = columns.expand(solution.v), False
        if not columns.is_complete:
            reduced = assembly.reduced_costs(solution, target) + (root @ (target - v)) @ root
            grew = columns.add_promising(reduced)
        change = form.scenarios.values(target) - values
        length = _step_length(form, subproblem, v, target - v, values, change)
        moved = values + length * change
        crossings = int(
            np.count_nonzero((_bases(moved) != _bases(values)) & (subproblem.weights > 0))
        )
        v, values = v + length * (target - v), moved
        if crossings <= _FEW_CROSSINGS and not grew:
            break
    return v, values


def _bases(values: Floats) -> Indices:
    piece, excess = worst_pieces(values)
    return np.where(excess > 0, piece, -1)


def _step_length(
    form: MatrixForm,
    subproblem: Subproblem,
    v: Floats,
    step: Floats,
    values: Floats,
    change: Floats,
) -> float:
    """Return the best of 1, ½, ¼, … for the true objective, which is convex along the step."""
    ever_outside = (np.maximum(values, values + change) > 0).any(axis=1)
    weights = subproblem.penalty * subproblem.weights[ever_outside]
    values, change = values[ever_outside], change[ever_outside]

    def objective(length: float) -> float:
        penalty = weights @ np.maximum((values + length * change).max(axis=1), 0)
        if subproblem.role is Role.OBJECTIVE:
            return float(penalty)
        return float(penalty) + form.objective(v + length * step)

    length, best = 1.0, objective(1.0)
    while length > 1e-3 and (shorter := objective(length / 2)) < best:
        length, best = length / 2, shorter
    return length
