"""The working-set loop: solve a small program, check it against everything, add what is missing.

The answer is exact. Scenario rows come into play when a point crosses them, and columns when their
reduced cost is negative.
"""

import math
from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask, is_dense, smallest
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program
from ccp_core.clock import Clock
from ccp_core.forms.matrix import MatrixForm
from ccp_core.forms.scenario_rows import worst_pieces
from ccp_core.subproblems.approach import approach
from ccp_core.subproblems.assembly import Assembly, entering_columns
from ccp_core.subproblems.base import Hinge, MipProgress, NumericalFailure, Point, Subproblems
from ccp_core.subproblems.pieces import Pieces
from ccp_core.subproblems.search import run_search

_SPARE_ROWS = 32
_MANY_ROWS = 80
_SPARE_COLUMNS = 8
_NEGLIGIBLE = 1e-9
_STIFF = 10.0
_CLEARLY = 1e-6


class WorkingSets(Subproblems):
    def __init__(self, form: MatrixForm, backend: str, mip_backend: str, clock: Clock) -> None:
        super().__init__(len(form.scenarios.limits))
        self.objective_scale, self.excess_scale = form.objective_scale, form.excess_scale
        self.impossible = form.impossible
        self._form, self._clock = form, clock
        self._backends = Backends(backend, clock)
        self._mip_backends = Backends(mip_backend, clock)
        self._all_columns = np.arange(len(form.cost))
        self._pinned: Mask = (form.lower != 0) | (form.first_columns is None)
        self._cached: tuple[Floats, Floats] | None = None

    @property
    def backend(self) -> str:
        return self._mip_backends.last_used or self._backends.last_used or "none"

    def to_x(self, point: Point) -> Floats:
        return self._form.to_x(point.v)

    def point_at(self, x: Floats) -> Point:
        return self._point(self._form.from_x(x), np.zeros(self.n_scenarios))

    def relaxed(self) -> Point | None:
        point = super().relaxed()
        if point is not None:
            # With these columns in play, the rows and any attainable cap on f can always be met.
            self._pinned = self._pinned | (point.v > _NEGLIGIBLE)
        return point

    def solve(self, hinge: Hinge, near: Point | None, *, exact: bool = True) -> Point | None:
        columns = self._first_columns(near)
        complete = len(columns) == len(self._all_columns)
        point = self._solve_from(hinge, near, columns, confirm=exact and complete)
        if point is not None or complete or not exact:
            return point
        if near is None or hinge.cap is not None:
            return self._solve_from(hinge, near, self._all_columns, confirm=True)
        # The columns in play may be at fault. A stiff penalty usually brings in those that are
        # needed; the least infeasible point always does.
        soft = replace(hinge, weights=np.minimum(hinge.weights, 1.0), constrain=False, rho=0.0)
        for easier in (replace(soft, penalty=_STIFF), replace(soft, ignore_objective=True)):
            near = self._solve_from(easier, near, self._first_columns(near)) or near
            columns = self._first_columns(near)
            if point := self._solve_from(hinge, near, columns, confirm=easier.ignore_objective):
                return point
        return None

    def count_hopeless(self) -> int:
        form = self._form
        if form.largest_value is None or form.scenarios.limits.shape[1] > 1:
            return 0
        scenario = np.arange(self.n_scenarios)
        least = -form.largest_value(-form.scenarios.rows(scenario, 0 * scenario))
        return int(np.count_nonzero(least - form.scenarios.limits[:, 0] > _CLEARLY))

    def search_exactly(
        self, allowed: int, near: Point, start: Point | None, progress: MipProgress
    ) -> bool:
        from ccp_core.subproblems.big_m import mixed_integer_program

        n_columns = len(self._form.cost)
        program = mixed_integer_program(self._form, allowed, near, start, self._clock)

        def to_point(values: Floats) -> Point:
            return self._point(values[:n_columns], np.zeros(self.n_scenarios))

        return run_search(self._mip_backends, program, to_point, progress, self._clock)

    def _solve_from(
        self, hinge: Hinge, near: Point | None, columns: Indices, *, confirm: bool = False
    ) -> Point | None:
        """The minimiser, or None if the program is infeasible on the first columns or later."""
        form = self._form
        pieces = self._first_pieces(hinge, near)
        assembly = Assembly(form, hinge, pieces, self._tangent(hinge))
        may_approach = _is_smooth_in_bulk(hinge) and is_dense(form.rows)
        while True:
            program = assembly.program(columns)
            solution = self._backends.solve(program, confirm=confirm)
            self.work += self._work_of(program)
            if solution.outcome is Outcome.INFEASIBLE:
                return None
            if solution.v is None:
                self._clock.check()
                raise NumericalFailure
            v: Floats = np.zeros(len(form.cost))
            v[columns] = solution.v[: len(columns)]
            v = np.minimum(np.maximum(v, form.lower), form.upper)
            values = self._values(v)
            if hinge.tail is not None:
                values = values - solution.v[len(columns)]
            reduced, entering = None, columns[:0]
            if form.first_columns is not None:
                reduced = assembly.reduced_costs(solution, v)
                entering = entering_columns(reduced, columns)
            missing, room = pieces.missing(values)
            if not len(missing) and not len(entering):
                return self._point(v, assembly.prices(solution), reduced)
            columns = np.sort(np.concatenate([columns, entering]))
            if len(missing) > _MANY_ROWS and may_approach and near is not None:
                may_approach = False
                v, values, columns = approach(
                    form, hinge, self._backends, near.v, columns, len(missing)
                )
                pieces = Pieces(form.scenarios, hinge.weights, values, 2 * self._first_size(v))
                assembly = Assembly(form, hinge, pieces, None)
            elif len(missing):
                pieces.add(missing, room, max(_SPARE_ROWS, len(pieces)))

    def _work_of(self, program: Program) -> float:
        size = program.rows.shape[0] * program.rows.shape[1] if is_dense(program.rows) else 40_000
        return 1 + size / 8000 + self._form.scenarios.limits.size / 20_000

    def _first_pieces(self, hinge: Hinge, near: Point | None) -> Pieces:
        scenarios = self._form.scenarios
        if near is None:
            return Pieces(scenarios, hinge.weights, -np.ones_like(scenarios.limits), 0)
        values = self._values(near.v)
        if hinge.tail is not None:
            rank = self.n_scenarios - min(max(math.ceil(hinge.tail), 1), self.n_scenarios)
            values = values - np.partition(near.excess, rank)[rank]
        return Pieces(scenarios, hinge.weights, values, self._first_size(near.v))

    def _first_size(self, v: Floats) -> int:
        """At a vertex about as many rows are tight as there are variables off their bounds."""
        free = int(np.count_nonzero(v > _NEGLIGIBLE))
        # A variable and its square count once.
        return _SPARE_ROWS + (2 * free if self._form.squares is None else free)

    def _first_columns(self, near: Point | None) -> Indices:
        if self._form.first_columns is None:
            return self._all_columns
        chosen = self._pinned.copy()
        if near is None:
            chosen[self._form.first_columns] = True
            return np.flatnonzero(chosen)
        chosen |= near.v > _NEGLIGIBLE
        if near.reduced_costs is not None:
            chosen[smallest(np.where(chosen, np.inf, near.reduced_costs), _SPARE_COLUMNS)] = True
        return np.flatnonzero(chosen)

    def _tangent(self, hinge: Hinge) -> tuple[Floats, float] | None:
        """The sum of the pieces to subtract, as (a, b) in a'v - b."""
        if hinge.subtract is None or hinge.anchor is None:
            return None
        scenario = np.flatnonzero(hinge.subtract)
        piece, _ = worst_pieces(self._values(hinge.anchor.v)[scenario])
        scenarios = self._form.scenarios
        slope = np.ones(len(scenario)) @ scenarios.rows(scenario, piece)
        return slope, float(scenarios.limits[scenario, piece].sum())

    def _values(self, v: Floats) -> Floats:
        if self._cached is None or self._cached[0] is not v:
            self._cached = v, self._form.scenarios.values(v)
        return self._cached[1]

    def _point(self, v: Floats, prices: Floats, reduced: Floats | None = None) -> Point:
        _, excess = worst_pieces(self._values(v))
        return Point(v, self._form.objective(v), excess, prices, reduced)


def _is_smooth_in_bulk(hinge: Hinge) -> bool:
    plain = hinge.tail is None and hinge.cap is None and hinge.anchor is None
    return plain and hinge.weights.max() < np.inf
