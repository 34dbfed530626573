"""A hinge program on a working set, written out for a backend."""

import numpy as np

from ccp_core.arrays import Floats, Indices, Matrix, is_dense, smallest, stack_rows
from ccp_core.backends.program import Program, QuadraticCap, SoftRows, Solution
from ccp_core.forms.matrix import MatrixForm
from ccp_core.subproblems.base import Hinge
from ccp_core.subproblems.pieces import Pieces

_EXTRA_COLUMNS = 8
_LEAST_GAIN = 1e-9
_THRESHOLD_RANGE = 1e3
"""Bounds η, which a working set that still lacks rows would let run away."""


class Assembly:
    """The parts of one hinge program that stay the same while its working set grows.

    The variables are the columns in play, then η if there is a tail. The rows are the
    deterministic ones, then T <= 0 if asked for, then the pieces, then η <= 0 if asked for.
    """

    def __init__(
        self, form: MatrixForm, hinge: Hinge, pieces: Pieces, tangent: tuple[Floats, float] | None
    ) -> None:
        if hinge.cap is not None and form.hessian is None:
            form = form.with_row(form.cost, hinge.cap - form.offset)
        self._form, self._hinge, self._pieces = form, hinge, pieces
        self._slope, self._level = pieces.linear_term()
        if tangent is not None:
            self._slope, self._level = self._slope - tangent[0], self._level - tangent[1]
        self._eta_slope = (hinge.tail or 0.0) - hinge.weights[pieces.outside].sum()
        self._penalty = 0.0 if hinge.constrain else hinge.penalty
        self._first_piece = form.rows.shape[0] + hinge.constrain
        self._cost = self._penalty * self._slope
        if not hinge.ignore_objective:
            self._cost = self._cost + form.cost
        if hinge.rho and hinge.anchor is not None:
            self._cost = self._cost - hinge.rho * form.proximal_weights * hinge.anchor.v

    def program(self, columns: Indices) -> Program:
        form, hinge, pieces = self._form, self._hinge, self._pieces
        matrix, limits, eta = pieces.rows()
        blocks, uppers = [form.rows], [form.row_upper]
        etas: list[Floats] = [np.zeros(len(form.row_upper))]
        if hinge.constrain:
            blocks.append(self._slope[None])
            uppers.append(np.array([self._level]))
            etas.append(np.array([self._eta_slope]))
        blocks.append(matrix)
        uppers.append(limits)
        etas.append(eta)
        groups = pieces.scenario[len(pieces) - pieces.n_soft :]
        weights = hinge.weights[groups]
        if hinge.next_if_positive:
            blocks.append(np.zeros((1, len(form.cost))))
            uppers.append(np.zeros(1))
            etas.append(np.ones(1))
            groups, weights = np.append(groups, len(hinge.weights)), np.append(weights, 1.0)
        self._rows = stack_rows(blocks)
        row_upper = np.concatenate(uppers)
        row_lower = np.full(len(row_upper), -np.inf)
        row_lower[: len(form.row_lower)] = form.row_lower

        everything = len(columns) == len(form.cost)
        rows = self._rows if everything else self._rows.take(columns, axis=1)
        cost, lower, upper = self._cost[columns], form.lower[columns], form.upper[columns]
        keys = columns
        if hinge.tail is not None:
            rows = _append_column(rows, np.concatenate(etas))
            cost = np.append(cost, self._penalty * self._eta_slope)
            lower, upper = np.append(lower, -_THRESHOLD_RANGE), np.append(upper, _THRESHOLD_RANGE)
            keys = np.append(keys, len(form.cost))
        soft = None
        if len(groups) and hinge.constrain:
            soft = SoftRows(groups, weights, budget_row=self._first_piece - 1)
        elif len(groups):
            soft = SoftRows(groups, self._penalty * weights)

        hessian = form.hessian
        if hessian is not None:
            hessian = hessian.take(columns, axis=0).take(columns, axis=1)
        cap = None
        if hinge.cap is not None and hessian is not None:
            cap = QuadraticCap(hessian, form.cost[columns], hinge.cap - form.offset)
        return Program(
            hessian=self._with_proximal(None if hinge.ignore_objective else hessian, columns),
            cost=cost,
            lower=lower,
            upper=upper,
            rows=rows,
            row_lower=row_lower,
            row_upper=row_upper,
            soft=soft,
            squares=form.squares,
            cap=cap,
            row_keys=self._row_keys(),
            column_keys=keys,
        )

    def prices(self, solution: Solution) -> Floats:
        """Each scenario's multiplier."""
        assert solution.duals is not None
        duals = solution.duals[self._first_piece :][: len(self._pieces)]
        budget_dual = solution.duals[self._first_piece - 1] if self._hinge.constrain else 0.0
        return self._pieces.prices(duals, self._penalty + budget_dual)

    def reduced_costs(self, solution: Solution, v: Floats) -> Floats:
        """The Lagrangian's gradient, for every column: negative where one should come into play."""
        form, hinge = self._form, self._hinge
        gradient = form.gradient(v)
        reduced: Floats = self._cost + solution.duals @ self._rows + solution.cap_dual * gradient
        if not hinge.ignore_objective:
            reduced += gradient - form.cost
        return reduced + hinge.rho * form.proximal_weights * v if hinge.rho else reduced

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


def _append_column(matrix: Matrix, column: Floats) -> Matrix:
    if is_dense(matrix):
        return np.column_stack([matrix, column])
    from scipy import sparse

    return sparse.hstack([matrix, sparse.csr_array(column[:, None])], format="csr")


def entering_columns(reduced_costs: Floats, columns: Indices) -> Indices:
    """The most promising columns outside the working set, if any would lower the objective."""
    outside = reduced_costs.copy()
    outside[columns] = np.inf
    wanted = int(np.count_nonzero(outside < -_LEAST_GAIN))
    if not wanted:
        return columns[:0]
    # A few that are nearly wanted come along, since a round costs more than they do.
    count = min(wanted + _EXTRA_COLUMNS, max(16, len(columns) // 2), len(outside) - len(columns))
    return smallest(outside, count)
