"""Linear subproblems with a random right-hand side, on one warm linear program with lazy rows.

Only the m largest demands of a customer can exceed its quantile bound, so only they are ever
looked at. Each scenario has a slack, whose cost is its weight.
"""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask
from ccp_core.backends import Backends
from ccp_core.backends.highs import WarmProgram
from ccp_core.backends.program import Outcome
from ccp_core.clock import Clock
from ccp_core.convex.claims import dual_bound
from ccp_core.convex.matrix_solver import MatrixSolver
from ccp_core.convex.subproblem import Point, Role, Subproblem
from ccp_core.forms.big_m import linear_program
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.random_rhs import RandomRhs
from ccp_core.tolerances import MISSING_ROW

_CAP = -1
"""Marks the row of the objective's cap, in the list of each row's scenario."""


class WarmLpSolver(MatrixSolver):
    """Subproblems with tails involve every demand, so they go to the general working-set loop."""

    def __init__(self, form: MatrixForm, backends: Backends, clock: Clock) -> None:
        super().__init__(form, backends, clock)
        assert isinstance(form.scenarios, RandomRhs) and form.hessian is None
        supply = form.scenarios.columns
        self._scenario, self._customer, self._demand = form.scenarios.above(form.lower[supply])
        self._supply = supply[self._customer]
        self._starts = np.flatnonzero(np.diff(self._scenario, prepend=-1))
        self._lacking = np.ones(len(self._demand), dtype=bool)
        self._row_scenarios: Indices = np.zeros(0, dtype=np.intp)
        self._row_customers = self._row_scenarios
        zeros = np.zeros(self.n_scenarios)
        program = linear_program(form, form.cost).with_columns(zeros, zeros + np.inf, zeros)
        self._program = WarmProgram(program, clock)
        self.backends.last_used = "highs"

    def solve(
        self, subproblem: Subproblem, near: Point | None, *, nearby_only: bool = False
    ) -> Point | None:
        if subproblem.tails:
            return super().solve(subproblem, near, nearby_only=nearby_only)
        form, n = self.form, len(self.form.cost)
        hard = subproblem.weights == np.inf
        cost = np.zeros(n) if subproblem.role is Role.OBJECTIVE else form.cost
        self._program.set_columns(
            cost=np.concatenate([cost, np.where(hard, 0, subproblem.penalty * subproblem.weights)]),
            upper=np.concatenate([form.upper, np.where(hard, 0, np.inf)]),
        )
        self._set_cap(subproblem.cap)
        counted = subproblem.weights[self._scenario] > 0
        while True:
            solution = self._program.solve()
            self.work += 1 + (n + self.n_scenarios) / 2000
            if solution.outcome is Outcome.INFEASIBLE:
                return None
            if solution.v is None or solution.duals is None:
                return super().solve(subproblem, near, nearby_only=nearby_only)
            if not self._add_missing(solution.v, counted):
                break
        duals = solution.duals[len(form.row_upper) :]
        by_scenario = np.bincount(self._row_scenarios + 1, duals, self.n_scenarios + 1)[1:]
        point = self.point(np.maximum(solution.v[:n], form.lower), np.maximum(by_scenario, 0.0))
        if not subproblem.prove:
            return point
        held = (self._row_scenarios != _CAP) & hard[self._row_scenarios]
        pieces = self._row_scenarios[held], self._row_customers[held]
        row_duals = solution.duals[: len(form.row_upper)]
        return replace(point, bound=dual_bound(form, point.v, row_duals, pieces, duals[held]))

    def _add_missing(self, v: Floats, counted: Mask) -> bool:
        """Add each scenario's most violated row. False if none is violated."""
        slack = len(self.form.cost) + self._scenario
        shortfall = (self._demand - v[self._supply] - v[slack]) * (counted & self._lacking)
        if not (shortfall > MISSING_ROW).any():
            return False
        largest = np.zeros(self.n_scenarios)
        largest[self._scenario[self._starts]] = np.maximum.reduceat(shortfall, self._starts)
        new = np.flatnonzero((shortfall > MISSING_ROW) & (shortfall == largest[self._scenario]))
        columns = np.column_stack([self._supply[new], slack[new]])
        self._program.add_rows(columns, np.full(columns.shape, -1.0), -self._demand[new])
        self._lacking[new] = False
        self._row_scenarios = np.concatenate([self._row_scenarios, self._scenario[new]])
        self._row_customers = np.concatenate([self._row_customers, self._customer[new]])
        return True

    def _set_cap(self, cap: float | None) -> None:
        form = self.form
        if cap is not None and _CAP not in self._row_scenarios:
            columns = np.flatnonzero(form.cost)[None]
            self._program.add_rows(columns, form.cost[columns], np.array([np.inf]))
            self._row_scenarios = np.append(self._row_scenarios, _CAP)
            self._row_customers = np.append(self._row_customers, 0)
        for row in np.flatnonzero(self._row_scenarios == _CAP):
            limit = np.inf if cap is None else cap - form.offset
            self._program.set_row_limit(len(form.row_upper) + int(row), limit)
