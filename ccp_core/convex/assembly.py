"""A hinge program on a working set, written out for a backend."""

import numpy as np

from ccp_core.arrays import Floats, Indices, Matrix, is_dense, stack_rows
from ccp_core.backends.program import Program, QuadraticCap, SoftRows, Solution
from ccp_core.convex.base import Hinge
from ccp_core.convex.columns import Columns
from ccp_core.convex.pieces import Pieces
from ccp_core.forms.matrix_form import MatrixForm

_THRESHOLD_RANGE = 1e3
"""The bound on |η|, which could otherwise be unbounded while the working set lacks rows."""


class Assembly:
    """The parts of one hinge program that stay the same while its working set grows.

    The variables are the working set's columns, then each term's η if there is a tail. The rows are
    the deterministic ones, each term's T <= 0 if asked for, the pieces, and η <= 0 if asked for.
    """

    def __init__(
        self, form: MatrixForm, hinge: Hinge, pieces: Pieces, tangent: tuple[Floats, float] | None
    ) -> None:
        if hinge.cap is not None and form.hessian is None:
            form = form.with_row(form.cost, hinge.cap - form.offset)
        self._form, self._hinge, self._pieces = form, hinge, pieces
        terms = hinge.terms
        self._slopes = np.empty((len(terms), len(form.cost)))
        self._levels, self._eta_slopes = np.empty(len(terms)), np.empty(len(terms))
        for term, (own, tail) in enumerate(terms):
            self._slopes[term], self._levels[term], outside = pieces.linear_term(own)
            self._eta_slopes[term] = tail - outside
        if tangent is not None:
            self._slopes, self._levels = self._slopes - tangent[0], self._levels - tangent[1]
        self._penalty = 0.0 if hinge.constrain else hinge.penalty
        self._first_piece = form.rows.shape[0] + hinge.constrain * len(terms)
        self._cost = self._penalty * self._slopes.sum(axis=0)
        if not hinge.ignore_objective:
            self._cost = self._cost + form.cost
        if hinge.rho and hinge.anchor is not None:
            self._cost = self._cost - hinge.rho * form.proximal_weights * hinge.anchor.v

    def program(self, in_play: Columns) -> Program:
        form, hinge, columns = self._form, self._hinge, in_play.chosen
        self._rows, row_upper, signs = self._all_rows()
        row_lower = np.full(len(row_upper), -np.inf)
        row_lower[: len(form.row_lower)] = form.row_lower
        # Variables that are fixed at their upper bound shift the limits and the linear cost.
        cost, gradient, level = self._cost, form.cost, form.offset
        if (fixed := in_play.fixed) is not None:
            used, gradient, level = self._rows @ fixed, form.gradient(fixed), form.objective(fixed)
            row_lower, row_upper = row_lower - used, row_upper - used
            cost = cost if hinge.ignore_objective else cost + gradient - form.cost

        rows = self._rows if in_play.is_complete else self._rows.take(columns, axis=1)
        cost, lower, upper, keys = cost[columns], form.lower[columns], form.upper[columns], columns
        if hinge.tail is not None:
            rows = _append_columns(rows, self._eta_columns(signs))
            cost = np.append(cost, self._penalty * self._eta_slopes)
            reach = np.full(len(self._eta_slopes), _THRESHOLD_RANGE)
            lower, upper = np.append(lower, -reach), np.append(upper, reach)
            keys = np.append(keys, len(form.cost) + np.arange(len(reach)))
        hessian = cap = None
        if form.hessian is not None:
            hessian = form.hessian.take(columns, axis=0).take(columns, axis=1)
            if hinge.cap is not None:
                cap = QuadraticCap(hessian, gradient[columns], hinge.cap - level)
        return Program(
            hessian=self._with_proximal(None if hinge.ignore_objective else hessian, columns),
            cost=cost,
            lower=lower,
            upper=upper,
            rows=rows,
            row_lower=row_lower,
            row_upper=row_upper,
            soft=self._soft_rows(),
            squares=form.squares,
            integers=form.integers,
            offset=form.offset if form.integers is not None and hinge.prove else 0.0,
            cap=cap,
            row_keys=self._row_keys(),
            column_keys=keys,
        )

    def scenario_duals(self, solution: Solution) -> Floats:
        """Return each scenario's multiplier."""
        assert solution.duals is not None
        duals = solution.duals[self._first_piece :][: len(self._pieces)]
        if not self._hinge.constrain:
            return self._pieces.scenario_duals(duals, self._penalty)
        budget_duals = solution.duals[self._budget_rows(self._pieces.outside)]
        return self._pieces.scenario_duals(duals, budget_duals)

    def multipliers(self, solution: Solution) -> tuple[Floats, tuple[Indices, Indices], Floats]:
        """Return the deterministic rows' duals, the pieces that have a dual, and those duals."""
        assert solution.duals is not None
        duals = solution.duals[self._first_piece :][: len(self._pieces)]
        return solution.duals[: len(self._form.row_upper)], *self._pieces.multipliers(
            duals, self._penalty
        )

    def reduced_costs(self, solution: Solution, v: Floats) -> Floats:
        """Return the Lagrangian's gradient in every column.

        It is negative where one should enter.
        """
        form, hinge = self._form, self._hinge
        gradient = form.gradient(v)
        reduced: Floats = self._cost + solution.duals @ self._rows + solution.cap_dual * gradient
        if not hinge.ignore_objective:
            reduced += gradient - form.cost
        return reduced + hinge.rho * form.proximal_weights * v if hinge.rho else reduced

    def _all_rows(self) -> tuple[Matrix, Floats, Floats]:
        """Return the rows over all columns, as (a, b, c) in a'v + cη <= b."""
        form = self._form
        blocks: list[tuple[Matrix, Floats, Floats]] = [
            (form.rows, form.row_upper, np.zeros(len(form.row_upper)))
        ]
        if self._hinge.constrain:
            blocks.append((self._slopes, self._levels, self._eta_slopes))
        blocks.append(self._pieces.rows())
        if self._hinge.next_if_positive:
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
        ends = [own.stop for own, _ in self._hinge.terms]
        return self._form.rows.shape[0] + np.searchsorted(ends, scenarios, side="right")

    def _soft_rows(self) -> SoftRows | None:
        hinge, pieces = self._hinge, self._pieces
        groups = pieces.scenario[len(pieces) - pieces.n_soft :]
        weights = hinge.weights[groups]
        if hinge.next_if_positive:
            groups, weights = np.append(groups, len(hinge.weights)), np.append(weights, 1.0)
        if not len(groups):
            return None
        if hinge.constrain:
            return SoftRows(groups, weights, self._budget_rows(groups))
        return SoftRows(groups, self._penalty * weights)

    def _row_keys(self) -> Indices:
        extra = np.arange(self._hinge.next_if_positive) - self._first_piece - 1
        return np.concatenate([-1 - np.arange(self._first_piece), self._pieces.keys(), extra])

    def _with_proximal(self, hessian: Floats | None, columns: Indices) -> Matrix | None:
        if not self._hinge.rho:
            return hessian
        diagonal = self._hinge.rho * self._form.proximal_weights[columns]
        if hessian is not None:
            return hessian + np.diag(diagonal)
        from scipy import sparse

        return sparse.diags_array(diagonal, format="csr")


def _append_columns(matrix: Matrix, columns: Floats) -> Matrix:
    if is_dense(matrix):
        return np.column_stack([matrix, columns])
    from scipy import sparse

    return sparse.hstack([matrix, sparse.csr_array(columns)], format="csr")
