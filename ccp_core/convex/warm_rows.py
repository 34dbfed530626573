"""Hinge programs with a random right-hand side, on one warm linear program with lazy rows.

Only the m largest demands of a customer can exceed its quantile bound, so only they are ever
looked at. Each scenario has a slack, whose cost is its weight.
"""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask, widen
from ccp_core.backends.highs_warm import WarmProgram
from ccp_core.backends.program import Outcome, Program
from ccp_core.clock import Clock
from ccp_core.convex.base import Hinge
from ccp_core.convex.duality import dual_bound
from ccp_core.convex.point import Point
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomDemand
from ccp_core.search.exact import MatrixPrograms

_MISSING = 3e-9
_CAP = -1
"""Marks the row of the objective's cap, in the list of each row's scenario."""


class WarmRows(MatrixPrograms):
    """Subproblems on one warm linear program.

    Programs with a threshold η involve every demand, so they use the general working-set loop.
    """

    def __init__(self, form: MatrixForm, backend: str, mip_backend: str, clock: Clock) -> None:
        super().__init__(form, backend, mip_backend, clock)
        assert isinstance(form.scenarios, RandomDemand) and form.hessian is None
        demand, supply = -form.scenarios.limits, form.scenarios.columns
        self._scenario, self._customer = np.nonzero(demand > form.lower[supply])
        customer = self._customer
        self._demand, self._supply = demand[self._scenario, customer], supply[customer]
        self._starts = np.flatnonzero(np.diff(self._scenario, prepend=-1))
        self._lacking = np.ones(len(self._demand), dtype=bool)
        self._row_scenarios: Indices = np.zeros(0, dtype=np.intp)
        self._row_customers = self._row_scenarios
        nothing = np.zeros(self.n_scenarios)
        program = Program(
            hessian=None,
            cost=np.concatenate([form.cost, nothing]),
            lower=np.concatenate([form.lower, nothing]),
            upper=np.concatenate([form.upper, nothing + np.inf]),
            rows=widen(form.rows, len(form.cost) + self.n_scenarios),
            row_lower=form.row_lower,
            row_upper=form.row_upper,
        )
        self._program = WarmProgram(program, clock)
        self._backends.last_used = "highs"

    def solve(self, hinge: Hinge, near: Point | None, *, exact: bool = True) -> Point | None:
        if hinge.tail is not None or hinge.anchor is not None:
            return super().solve(hinge, near, exact=exact)
        form, n = self._form, len(self._form.cost)
        hard = hinge.weights == np.inf
        self._program.set_columns(
            cost=np.concatenate(
                [
                    np.zeros(n) if hinge.ignore_objective else form.cost,
                    np.where(hard, 0, hinge.penalty * hinge.weights),
                ]
            ),
            upper=np.concatenate([form.upper, np.where(hard, 0, np.inf)]),
        )
        self._set_cap(hinge.cap)
        counted = hinge.weights[self._scenario] > 0
        while True:
            solution = self._program.solve()
            self.work += 1 + (n + self.n_scenarios) / 2000
            if solution.outcome is Outcome.INFEASIBLE:
                return None
            if solution.v is None or solution.duals is None:
                return super().solve(hinge, near, exact=exact)
            if not self._add_missing(solution.v, counted):
                break
        duals = solution.duals[len(form.row_upper) :]
        by_scenario = np.bincount(self._row_scenarios + 1, duals, self.n_scenarios + 1)[1:]
        point = self._point(np.maximum(solution.v[:n], form.lower), np.maximum(by_scenario, 0.0))
        if not hinge.prove:
            return point
        held = (self._row_scenarios != _CAP) & hard[self._row_scenarios]
        pieces = self._row_scenarios[held], self._row_customers[held]
        row_duals = solution.duals[: len(form.row_upper)]
        return replace(point, bound=dual_bound(form, point.v, row_duals, pieces, duals[held]))

    def _add_missing(self, v: Floats, counted: Mask) -> bool:
        """Add each scenario's most violated row. False if none is violated."""
        slack = len(self._form.cost) + self._scenario
        shortfall = (self._demand - v[self._supply] - v[slack]) * (counted & self._lacking)
        if not (shortfall > _MISSING).any():
            return False
        largest = np.zeros(self.n_scenarios)
        largest[self._scenario[self._starts]] = np.maximum.reduceat(shortfall, self._starts)
        new = np.flatnonzero((shortfall > _MISSING) & (shortfall == largest[self._scenario]))
        columns = np.column_stack([self._supply[new], slack[new]])
        self._program.add_rows(columns, np.full(columns.shape, -1.0), -self._demand[new])
        self._lacking[new] = False
        self._row_scenarios = np.concatenate([self._row_scenarios, self._scenario[new]])
        self._row_customers = np.concatenate([self._row_customers, self._customer[new]])
        return True

    def _set_cap(self, cap: float | None) -> None:
        form = self._form
        if cap is not None and _CAP not in self._row_scenarios:
            columns = np.flatnonzero(form.cost)[None]
            self._program.add_rows(columns, form.cost[columns], np.array([np.inf]))
            self._row_scenarios = np.append(self._row_scenarios, _CAP)
            self._row_customers = np.append(self._row_customers, 0)
        for row in np.flatnonzero(self._row_scenarios == _CAP):
            limit = np.inf if cap is None else cap - form.offset
            self._program.set_row_limit(len(form.row_upper) + int(row), limit)
