"""The working-set loop: solve a small program, check it against everything, add what is missing.

The answer is exact. Scenario rows enter the working set when a point crosses them, and columns when
their reduced cost is negative.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Indices, is_dense
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program, Solution
from ccp_core.clock import Clock
from ccp_core.convex.assembly import Assembly
from ccp_core.convex.base import Hinge, NumericalFailure, Subproblems, Unbounded
from ccp_core.convex.columns import Columns, count_free
from ccp_core.convex.cuts import with_cut
from ccp_core.convex.duality import dual_bound
from ccp_core.convex.newton import newton_warm_start
from ccp_core.convex.pieces import Pieces
from ccp_core.convex.point import Point
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import SparseRows, worst_pieces
from ccp_core.search.mixed_integer import checked_bound

_SPARE_ROWS = 32
_MANY_ROWS = 80
_HUGE = 200_000
_STIFF = 10.0
_MIP_WORK, _SINGULAR_WORK = 10.0, 2.0
_NOISE, _IN_USE, _TOO_SMALL = 1e-9, 1e-6, 1e-3
_CAP_TOLERANCE = 5e-7
_FIRST_REACH, _LAST_REACH = 1e2, 1e7


class WorkingSets(Subproblems):
    def __init__(self, form: MatrixForm, backend: str, clock: Clock) -> None:
        super().__init__(len(form.scenarios.limits))
        self.objective_scale, self.excess_scale = form.objective_scale, form.excess_scale
        self.impossible, self.has_integers = form.impossible, form.integers is not None
        self.relative_scales, self.holdings = form.relative_scales, form.holdings
        is_huge = isinstance(form.scenarios, SparseRows) and form.scenarios.limits.size > _HUGE
        self.has_slow_steps = self.has_integers or is_huge
        self._form, self._clock, self.n_pieces = form, clock, form.scenarios.limits.shape[1]
        self._whole = form
        """The original form, which has no cuts and is never confined."""
        self._backends = Backends(backend, clock)
        self._relaxed: Point | None = None
        self._cached: tuple[Floats, Floats] | None = None

    @property
    def backend(self) -> str:
        return self._backends.last_used or "none"

    @property
    def backend_fallbacks(self) -> int:
        return self._backends.fallbacks

    def to_x(self, point: Point) -> Floats:
        return self._form.to_x(point.v)

    def point_at(self, x: Floats) -> Point:
        v = self._form.from_x(x)
        if np.isnan(v).any():
            v = self._completed(v)
        return self._point(v, np.zeros(self.n_scenarios))

    def better_objective_size(self, point: Point) -> float | None:
        form = self._form
        sizes = (
            np.abs(form.cost)
            if form.hessian is None
            else np.abs(form.cost) + form.hessian.diagonal()
        )
        if form.withheld_cost is not None and form.withheld_cost @ point.v > 0:
            # The point pays a cost that was capped as prohibitive, so scale to that cost.
            paid = (sizes + form.withheld_cost)[point.v > 0].max()
            return abs(self.objective_scale) * float(paid) / 100
        largest = float(sizes[np.abs(point.v) > _IN_USE].max(initial=0))
        # The scale was set by costs that the point does not pay.
        if not form.is_well_scaled and 0 < largest < _TOO_SMALL:
            return abs(self.objective_scale) * largest
        return None

    @contextmanager
    def confined(self, pattern: Indices) -> Iterator[None]:
        assert self.holdings is not None
        before = self._form
        lower, upper = self.holdings.bounds(pattern, self._whole.lower, self._whole.upper)
        self._form = replace(before, lower=lower, upper=upper)
        try:
            yield
        finally:
            self._form = replace(self._form, lower=before.lower, upper=before.upper)

    def relaxed(self) -> Point | None:
        self._relaxed = super().relaxed()
        return self._relaxed

    def solve(self, hinge: Hinge, near: Point | None, *, exact: bool = True) -> Point | None:
        columns = self._first_columns(hinge, near)
        complete = columns.is_complete
        point = self._solve_from(hinge, near, columns, confirm=exact and complete)
        if point is not None or complete or not exact:
            return point
        # The program may be infeasible only because columns are missing. A large penalty usually
        # brings in those that are needed, and minimising the violation always does.
        weights = np.where(hinge.weights == np.inf, 1.0, hinge.weights)
        soft = replace(hinge, weights=weights, constrain=False, rho=0.0)
        for easier in (replace(soft, penalty=_STIFF), replace(soft, ignore_objective=True)):
            nearer = near and self._solve_from(easier, near, self._first_columns(easier, near))
            if nearer is None:
                return self._solve_from(hinge, near, Columns.everything(self._form), confirm=True)
            near, columns = nearer, self._first_columns(hinge, nearer)
            if point := self._solve_from(hinge, near, columns, confirm=easier.ignore_objective):
                return point
        if len(hinge.terms) > 1:  # The least total violation need not satisfy each term.
            return self._solve_from(hinge, near, Columns.everything(self._form), confirm=True)
        return None

    def _solve_from(
        self, hinge: Hinge, near: Point | None, columns: Columns, *, confirm: bool = False
    ) -> Point | None:
        """Return the minimiser, or None if the program is infeasible on the working columns."""
        form = self._form
        pieces = self._first_pieces(hinge, near)
        assembly = Assembly(form, hinge, pieces, self._tangent(hinge))
        may_use_newton = _is_smooth_in_bulk(hinge) and is_dense(form.rows) and not self.has_integers
        reach = np.inf
        while True:
            program = _within(assembly.program(columns), reach)
            solution = self._backends.solve(program, confirm=confirm)
            self.work += self._work_of(program)
            if solution.v is None:
                self._clock.check()
                if solution.outcome is Outcome.INFEASIBLE and reach == np.inf:
                    return None
                reach = _wider_reach(program, solution.outcome, reach, near)
                continue
            v = columns.expand(solution.v)
            values = self._values(v)
            if hinge.tail is not None:
                values = values - hinge.by_scenario(solution.v[-len(hinge.terms) :])[:, None]
            missing, slack = pieces.missing(values)
            reduced = None if form.first_columns is None else assembly.reduced_costs(solution, v)
            grew = reduced is not None and columns.add_promising(reduced)
            if self._cut_off(v):
                form, grew = self._form, True
                assembly = Assembly(form, hinge, pieces, self._tangent(hinge))
            if not len(missing) and not grew:
                if reach < np.inf and self._is_held_by_box(program, solution, reach):
                    reach = _wider_reach(program, Outcome.UNBOUNDED, reach, near)
                    continue
                return self._solved_point(hinge, assembly, program, solution, v, reduced)
            if len(missing) > _MANY_ROWS and may_use_newton and near is not None:
                may_use_newton = False
                v, values = newton_warm_start(
                    form, hinge, self._backends, near.v, columns, len(missing)
                )
                pieces = Pieces(form.scenarios, hinge.weights, values, 2 * self._first_size(v))
                assembly = Assembly(form, hinge, pieces, None)
            elif len(missing):
                pieces.add(missing, slack, max(_SPARE_ROWS, len(pieces)))

    def _cut_off(self, v: Floats) -> bool:
        """Add a cut if v violates the cap on CVaR, and return whether one was added."""
        if self._form.tail_cap is None:
            return False
        form = with_cut(self._form, len(self._whole.row_upper), v)
        self._form = form or self._form
        return form is not None

    def _is_held_by_box(self, program: Program, solution: Solution, reach: float) -> bool:
        """Return whether a box twice as large gives a better point."""
        assert solution.v is not None
        if np.abs(solution.v).max() < reach / 2:
            return False
        wider = replace(
            program,
            lower=np.where(program.lower == -reach, -2 * reach, program.lower),
            upper=np.where(program.upper == reach, 2 * reach, program.upper),
        )
        further = self._backends.solve(wider).v
        return further is None or wider.value(further) < program.value(solution.v) - 1e-9 * reach

    def _solved_point(
        self,
        hinge: Hinge,
        assembly: Assembly,
        program: Program,
        solution: Solution,
        v: Floats,
        reduced: Floats | None,
    ) -> Point:
        if solution.duals is None:
            # With integers there are no duals, so nearness to the limit stands in for them.
            point = self._point(v, np.zeros(self.n_scenarios))
            nearness = (hinge.weights > 0) / (1 + np.abs(point.excess))
            return replace(point, duals=nearness, bound=checked_bound(program, solution.bound))
        point = self._point(v, assembly.scenario_duals(solution), reduced)
        if not hinge.prove:
            return point
        multipliers = assembly.multipliers(solution)
        bound = dual_bound(self._form, v, *multipliers, with_objective=not hinge.ignore_objective)
        return replace(point, bound=bound)

    def _completed(self, v: Floats) -> Floats:
        """Return ``v`` with the best values for its auxiliary variables, which come in as NaN."""
        form, is_known = self._form, ~np.isnan(v)
        # Rows on x alone are left out, so that an infeasible start can be completed too.
        involved = np.flatnonzero(abs(form.rows) @ (1.0 - is_known))
        for looseness in (0.0, 1e-6):
            program = Program(
                hessian=form.hessian,
                cost=form.cost,
                lower=np.where(is_known, v, form.lower),
                upper=np.where(is_known, v, form.upper),
                rows=form.rows[involved],
                row_lower=form.row_lower[involved] - looseness,
                row_upper=form.row_upper[involved] + looseness,
            )
            if (found := Backends("auto", self._clock).solve(program).v) is not None:
                return np.where(is_known, v, found)
        return np.where(is_known, v, np.clip(0, form.lower, form.upper))

    def _work_of(self, program: Program) -> float:
        if program.integers is not None:
            return _MIP_WORK
        size = program.rows.shape[0] * program.rows.shape[1] if is_dense(program.rows) else 40_000
        work = 1 + size / 8000 + self._form.scenarios.limits.size / 20_000
        # A compiled model's programs are mostly singular, and take DAQP several proximal passes.
        is_singular = program.hessian is None or self._form.scenarios.limits.shape[1] > 1
        return _SINGULAR_WORK * work if is_singular and self._form.is_compiled else work

    def _first_pieces(self, hinge: Hinge, near: Point | None) -> Pieces:
        scenarios = self._form.scenarios
        if near is None:
            return Pieces(scenarios, hinge.weights, -np.ones_like(scenarios.limits), 0)
        values = self._values(near.v)
        if hinge.tail is not None:
            thresholds = [
                _threshold(near.excess[own], hinge.weights[own], tail) for own, tail in hinge.terms
            ]
            values = values - hinge.by_scenario(np.array(thresholds))[:, None]
        return Pieces(scenarios, hinge.weights, values, self._first_size(near.v))

    def _first_size(self, v: Floats) -> int:
        """Return the number of rows to start with.

        At a vertex about as many rows are active as there are variables off their bounds.
        """
        free = count_free(self._form, v)
        # Each equality besides the budget removes a degree of freedom.
        if is_dense(self._form.rows):
            n_equalities = int(np.count_nonzero(self._form.row_lower == self._form.row_upper))
            free = max(free - max(n_equalities - 1, 0), 0)
        # A variable and its square count once.
        return _SPARE_ROWS + (2 * free if self._form.squares is None else free)

    def _first_columns(self, hinge: Hinge, near: Point | None) -> Columns:
        # Any cap on f that can be met at all is met at the relaxed optimum.
        points = [near, None if hinge.cap is None else self._relaxed]
        reduced = None if near is None else near.reduced_costs
        return Columns.around(self._form, [point.v for point in points if point], reduced)

    def _tangent(self, hinge: Hinge) -> tuple[Floats, float] | None:
        """Return the sum of the pieces to subtract, as (a, b) in a'v - b."""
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

    def _point(self, v: Floats, duals: Floats, reduced: Floats | None = None) -> Point:
        # Rounding noise must not incur a prohibitive cost.
        if self._form.withheld_cost is not None:
            v = np.where((self._form.withheld_cost > 0) & (v < _NOISE), 0.0, v)
        _, excess = worst_pieces(self._values(v))
        cap = self._form.tail_cap
        meets_rules = self.holdings is None or self.holdings.are_met(v)
        meets_rules = meets_rules and (cap is None or cap.excess(v) <= _CAP_TOLERANCE)
        return Point(v, self._form.objective(v), excess, duals, reduced, meets_rules=meets_rules)


def _threshold(excess: Floats, weights: Floats, tail: float) -> float:
    """Return the best η: the excess at which the weights, summed from the top, reach ``tail``."""
    order = np.argsort(-excess)
    place = int(weights[order].cumsum().searchsorted(tail))
    return float(excess[order[min(place, len(order) - 1)]])


def _within(program: Program, reach: float) -> Program:
    """Return the program with ±``reach`` in place of each missing bound."""
    if reach == np.inf:
        return program
    return replace(
        program,
        lower=np.where(np.isinf(program.lower), -reach, program.lower),
        upper=np.where(np.isinf(program.upper), reach, program.upper),
    )


def _wider_reach(program: Program, outcome: Outcome, reach: float, near: Point | None) -> float:
    """Return the next box size, for a program that may be unbounded only for lack of rows.

    Solving within a box gives a point, and the rows that this point crosses can then be added.
    """
    if reach < np.inf:
        if outcome is Outcome.FAILED:
            raise NumericalFailure
        if reach < _LAST_REACH:
            return 100 * reach
        raise Unbounded if outcome is Outcome.UNBOUNDED else NumericalFailure
    if np.isfinite(program.upper - program.lower).all():
        raise NumericalFailure
    bounds = np.abs([program.lower, program.upper])
    size = 1.0 if near is None else max(1.0, np.abs(near.v).max())
    return _FIRST_REACH * max(
        size, bounds[np.isfinite(bounds)].clip(max=_LAST_REACH).max(initial=0)
    )


def _is_smooth_in_bulk(hinge: Hinge) -> bool:
    plain = hinge.tail is None and hinge.cap is None and hinge.anchor is None
    return plain and hinge.weights.max() < np.inf
