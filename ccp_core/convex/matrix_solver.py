"""Subproblems of a matrix form: solve a small program, check it against all, add what is missing.

The answer is exact. Scenario rows enter the working set when a point crosses them, and columns when
their reduced cost is negative.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Mask, is_dense, stack_rows
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program, Solution
from ccp_core.clock import Clock
from ccp_core.convex import claims
from ccp_core.convex.assembly import Assembly, newton_warm_start
from ccp_core.convex.subproblem import (
    LONG_STEP,
    ConvexSolver,
    NumericalFailure,
    Point,
    Role,
    Subproblem,
    Unbounded,
)
from ccp_core.convex.working_set import Columns, Pieces, count_free
from ccp_core.forms.big_m import linear_program
from ccp_core.forms.cvar_cap import MOST_CUTS
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import SparseRows, worst_pieces
from ccp_core.tolerances import CERTAINLY, MISSING_ROW

_SPARE_ROWS = 32
"""The rows to add besides those that are needed, since they cost less than another round."""
_MANY_ROWS = 80
"""A step that crosses more limits than this gets a warm start by Newton steps."""
_HUGE = 200_000
"""With more sparse scenario rows than this, a penalty step is slow."""
_STIFF = 10.0
"""A penalty that is large enough to make most scenarios hold that can."""
_MIP_WORK = 10.0
"""The work of a program with integer variables."""
_SINGULAR_WORK = 2.0
"""A singular program takes DAQP several proximal passes, and so this many times the work."""
_NOISE = 1e-9
"""A variable below this is rounding, and must not incur a prohibitive cost."""
_IN_USE = 1e-6
"""A variable above this counts as used, when the objective's scale is judged."""
_TOO_SMALL = 1e-3
"""The objective's scale is wrong if no variable in use has a scaled cost as large as this."""
_FIRST_REACH = 1e2
"""The first box around a program that seems unbounded is this many times its largest number."""
_LAST_REACH = 1e7
"""A program that still presses against a box of this size is taken to be unbounded."""


class MatrixSolver(ConvexSolver):
    form: MatrixForm

    def __init__(self, form: MatrixForm, backends: Backends, clock: Clock) -> None:
        self.form = form
        self.backends = backends
        self.n_scenarios = len(form.scenarios.limits)
        self.objective_scale = form.objective_scale
        self.excess_scale = form.excess_scale
        self.relative_scales = form.relative_scales
        self.impossible = form.impossible
        self.has_integers = form.integers is not None
        is_huge = isinstance(form.scenarios, SparseRows) and form.scenarios.limits.size > _HUGE
        self.has_slow_steps = self.has_integers or is_huge
        self.confinement: tuple[Floats, Floats] | None = None
        """The narrower bounds that are in force inside ``confined``."""
        self._current = form
        """The form with those bounds, and with the cuts found so far."""
        self._clock = clock
        self._relaxed: Point | None = None
        self._last_values: tuple[Floats, Floats] | None = None

    @property
    def backend(self) -> str:
        return self.backends.last_used or "none"

    @property
    def backend_fallbacks(self) -> int:
        return self.backends.fallbacks

    def to_x(self, point: Point) -> Floats:
        return self.form.to_x(point.v)

    def point_at(self, x: Floats) -> Point:
        v = self.form.from_x(x)
        return self.point(self._completed(v) if np.isnan(v).any() else v)

    def point(self, v: Floats, duals: Floats | None = None, reduced: Floats | None = None) -> Point:
        """Return the ``Point`` for the form's own variables."""
        form = self.form
        if form.withheld_cost is not None:
            v = np.where((form.withheld_cost > 0) & (v < _NOISE), 0.0, v)
        _, excess = worst_pieces(self._values(v))
        duals = np.zeros(self.n_scenarios) if duals is None else duals
        meets_rules = all(rule.holds_at(v) for rule in form.rules)
        return Point(v, form.objective(v), excess, duals, reduced, meets_rules=meets_rules)

    @contextmanager
    def confined(self, lower: Floats, upper: Floats) -> Iterator[None]:
        """Solve within these bounds, in a ``with``. Any claim then holds only within them."""
        before, confinement = self._current, self.confinement
        self._current = replace(before, lower=lower, upper=upper)
        self.confinement = lower, upper
        try:
            yield
        finally:
            self._current = replace(self._current, lower=before.lower, upper=before.upper)
            self.confinement = confinement

    def confined_like(self, point: Point) -> AbstractContextManager[None]:
        bounds = self.form.convex_part_around(point.v)
        return nullcontext() if bounds is None else self.confined(*bounds)

    def cuts(self) -> tuple[Floats, Floats]:
        """Return the tangents of the cap on CVaR so far, as rows and limits with no back-off."""
        own = slice(len(self.form.row_upper), None)
        return self._current.rows[own], self._current.row_upper[own] + self.form.back_off

    def relaxed(self) -> Point | None:
        self._relaxed = super().relaxed()
        return self._relaxed

    def solve(
        self, subproblem: Subproblem, near: Point | None, *, nearby_only: bool = False
    ) -> Point | None:
        columns = self._first_columns(subproblem, near)
        is_final = columns.is_complete
        point = self._solve_from(subproblem, near, columns, confirm=is_final and not nearby_only)
        if point is not None or is_final or nearby_only:
            return point
        return self._solve_with_more_columns(subproblem, near)

    def _solve_with_more_columns(self, subproblem: Subproblem, near: Point | None) -> Point | None:
        """Solve a subproblem that may be infeasible only because columns are missing.

        A large penalty usually brings in those that are needed, and minimising the violation does
        whenever there is one term.
        """
        first_role = Role.OBJECTIVE if subproblem.role is Role.OBJECTIVE else Role.PENALTY
        for role, penalty in ((first_role, _STIFF), (Role.OBJECTIVE, subproblem.penalty)):
            easier = subproblem.softened(role, penalty)
            nearer = near and self._solve_from(easier, near, self._first_columns(easier, near))
            if nearer is None:
                break
            near, columns = nearer, self._first_columns(subproblem, nearer)
            if point := self._solve_from(subproblem, near, columns, confirm=role is Role.OBJECTIVE):
                return point
        else:
            if len(subproblem.terms) == 1:
                return None
        return self._solve_from(subproblem, near, Columns.everything(self._current), confirm=True)

    def _solve_from(
        self, subproblem: Subproblem, near: Point | None, columns: Columns, *, confirm: bool = False
    ) -> Point | None:
        """Return the minimiser, or None if the program is infeasible on the working columns."""
        form = self._current
        pieces = self._first_pieces(subproblem, near)
        assembly = Assembly(form, subproblem, pieces, self._tangent(subproblem))
        may_use_newton = self._is_smooth_in_bulk(subproblem)
        reach = np.inf
        while True:
            program = _within(assembly.program(columns), reach)
            solution = self.backends.solve(program, confirm=confirm)
            self.work += self._work_of(program)
            if solution.v is None:
                self._clock.check()
                if solution.outcome is Outcome.INFEASIBLE and reach == np.inf:
                    return None
                reach = _wider_reach(program, solution.outcome, reach, near)
                continue
            v = columns.expand(solution.v)
            values = self._values(v)
            if subproblem.tails:
                etas = solution.v[-len(subproblem.tails) :]
                values = values - subproblem.by_scenario(etas)[:, None]
            missing, slack = pieces.missing(values)
            reduced = None if form.first_columns is None else assembly.reduced_costs(solution, v)
            grew = reduced is not None and columns.add_promising(reduced)
            if self._cut_off(v):
                form, grew = self._current, True
                assembly = Assembly(form, subproblem, pieces, self._tangent(subproblem))
            if not len(missing) and not grew:
                if reach < np.inf and self._is_held_by_box(program, solution, reach):
                    reach = _wider_reach(program, Outcome.UNBOUNDED, reach, near)
                    continue
                return self._solved_point(subproblem, assembly, program, solution, v, reduced)
            if len(missing) > _MANY_ROWS and may_use_newton and near is not None:
                may_use_newton = False
                v, values = newton_warm_start(
                    form, subproblem, self.backends, near.v, columns, len(missing)
                )
                pieces = Pieces(form.scenarios, subproblem.weights, values, 2 * self._first_size(v))
                assembly = Assembly(form, subproblem, pieces)
            elif len(missing):
                pieces.add(missing, slack, max(_SPARE_ROWS, len(pieces)))

    def _is_smooth_in_bulk(self, subproblem: Subproblem) -> bool:
        is_plain = not subproblem.tails and subproblem.cap is None
        is_soft = is_plain and subproblem.weights.max() < np.inf
        return is_soft and is_dense(self.form.rows) and not self.has_integers

    def _cut_off(self, v: Floats) -> bool:
        """Add the cap's tangent at v if v violates the cap, and return whether it does."""
        form, cap, n_own = self._current, self.form.cvar_cap, len(self.form.row_upper)
        if cap is None:
            return False
        row, limit = cap.tangent(v)
        values = (form.rows @ v - form.row_upper)[n_own:]
        # A solver may violate existing cuts within its tolerance, and another cut would not help.
        if row @ v - limit + form.back_off <= values.max(initial=0) + MISSING_ROW:
            return False
        kept = np.arange(len(form.row_upper))
        if len(values) >= MOST_CUTS:
            tightest = n_own + np.sort(np.argsort(-values)[: MOST_CUTS * 3 // 4])
            kept = np.append(kept[:n_own], tightest)
        self._current = replace(
            form,
            rows=np.vstack([form.rows[kept], row]),
            row_lower=np.append(form.row_lower[kept], -np.inf),
            row_upper=np.append(form.row_upper[kept], limit - form.back_off),
            row_names=(*form.row_names[: len(kept)], cap.name),
        )
        return True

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
        further = self.backends.solve(wider).v
        return further is None or wider.value(further) < program.value(solution.v) - 1e-9 * reach

    def _solved_point(
        self,
        subproblem: Subproblem,
        assembly: Assembly,
        program: Program,
        solution: Solution,
        v: Floats,
        reduced: Floats | None,
    ) -> Point:
        if solution.duals is None:
            point, bound = self.point(v), claims.checked_bound(program, solution.bound)
            return replace(point, duals=subproblem.nearness(point), bound=bound)
        point = self.point(v, assembly.scenario_duals(solution), reduced)
        if not subproblem.prove:
            return point
        multipliers = assembly.multipliers(solution)
        has_objective = subproblem.role is not Role.OBJECTIVE
        bound = claims.dual_bound(self._current, v, *multipliers, with_objective=has_objective)
        return replace(point, bound=bound)

    def _completed(self, v: Floats) -> Floats:
        """Return ``v`` with the best values for its auxiliary variables, which come in as NaN."""
        form, is_known = self._current, ~np.isnan(v)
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
        work = 1 + size / 8000 + self.form.scenarios.limits.size / 20_000
        # The programs of a model from CVXPY are mostly singular.
        is_singular = program.hessian is None or self.form.n_pieces > 1
        return _SINGULAR_WORK * work if is_singular and self.form.is_from_cvxpy else work

    def _first_pieces(self, subproblem: Subproblem, near: Point | None) -> Pieces:
        scenarios = self.form.scenarios
        if near is None:
            return Pieces(scenarios, subproblem.weights, -np.ones_like(scenarios.limits), 0)
        values = self._values(near.v)
        if subproblem.tails:
            thresholds = [
                _threshold(near.excess[own], subproblem.weights[own], size)
                for own, size in subproblem.tails
            ]
            values = values - subproblem.by_scenario(np.array(thresholds))[:, None]
        return Pieces(scenarios, subproblem.weights, values, self._first_size(near.v))

    def _first_size(self, v: Floats) -> int:
        """Return the number of rows to start with.

        At a vertex about as many rows are active as there are variables off their bounds.
        """
        form = self._current
        free = count_free(form, v)
        # Each equality besides the budget removes a degree of freedom.
        if is_dense(form.rows):
            n_equalities = int(np.count_nonzero(form.row_lower == form.row_upper))
            free = max(free - max(n_equalities - 1, 0), 0)
        # A variable and its square count once.
        return _SPARE_ROWS + (2 * free if form.squares is None else free)

    def _first_columns(self, subproblem: Subproblem, near: Point | None) -> Columns:
        # Any cap on f that can be met at all is met at the relaxed optimum.
        points = [near, None if subproblem.cap is None else self._relaxed]
        reduced = None if near is None else near.reduced_costs
        return Columns.around(self._current, [point.v for point in points if point], reduced)

    def _tangent(self, subproblem: Subproblem) -> tuple[Floats, float] | None:
        """Return the sum of the pieces to subtract, as (a, b) in a'v - b."""
        if (linearisation := subproblem.linearisation) is None:
            return None
        scenario = np.flatnonzero(linearisation.worst)
        piece, _ = worst_pieces(self._values(linearisation.anchor.v)[scenario])
        scenarios = self.form.scenarios
        slope = np.ones(len(scenario)) @ scenarios.rows(scenario, piece)
        return slope, float(scenarios.limits[scenario, piece].sum())

    def _values(self, v: Floats) -> Floats:
        if self._last_values is None or self._last_values[0] is not v:
            self._last_values = v, self.form.scenarios.values(v)
        return self._last_values[1]

    def better_objective_size(self, point: Point) -> float | None:
        form = self.form
        sizes = np.abs(form.cost)
        if form.hessian is not None:
            sizes = sizes + form.hessian.diagonal()
        if form.withheld_cost is not None and form.withheld_cost @ point.v > 0:
            # The point pays a cost that was capped as prohibitive, so scale to that cost.
            paid = (sizes + form.withheld_cost)[point.v > 0].max()
            return abs(self.objective_scale) * float(paid) / 100
        largest = float(sizes[np.abs(point.v) > _IN_USE].max(initial=0))
        # The scale was set by costs that the point does not pay.
        if not form.is_well_scaled and 0 < largest < _TOO_SMALL:
            return abs(self.objective_scale) * largest
        return None

    def confirms_infeasible(self, dropped: Mask, near: Point | None) -> bool:
        form = self._current
        if form.integers is not None:
            limits = form.scenarios.limits
            pieces = np.nonzero(np.broadcast_to(~dropped[:, None], limits.shape))
            program = replace(linear_program(form, 0 * form.cost), integers=form.integers)
            program = program.with_rows(form.scenarios.rows(*pieces), limits[pieces])
            return claims.confirms_no_solution(program, self._clock)
        if near is None:
            return claims.is_certainly_empty(form, self._clock)
        point = self.solve(Subproblem.least_worst(dropped, prove=True), near)
        return point is not None and point.bound > CERTAINLY

    def conflict(self) -> str:
        form = self._current
        if form.has_quantile_bounds:
            return "The constraints cannot all hold while enough of the scenarios do."
        if not form.row_names:
            return super().conflict()
        backends = Backends("highs", self._clock)

        def is_infeasible(rows: Mask) -> bool:
            program = claims.feasibility_program(form, rows)
            return backends.solve(program).outcome is Outcome.INFEASIBLE

        return claims.named_conflict(form.row_names, is_infeasible)

    def ray(self, dropped: Mask, near: Point | None) -> Floats | None:
        form = self._current
        if np.isfinite(np.where(form.cost > 0, form.lower, form.upper)[form.cost != 0]).all():
            return None  # No variable can gain without end.
        flat = np.zeros((0, len(form.cost))) if form.hessian is None else form.hessian
        recession = replace(
            form,
            hessian=None,
            offset=0.0,
            integers=None,
            first_columns=None,
            cvar_cap=None,
            lower=np.where(np.isinf(form.lower), -1.0, 0.0),
            upper=np.where(np.isinf(form.upper), 1.0, 0.0),
            rows=stack_rows([form.rows, flat]),
            row_lower=np.append(np.where(np.isinf(form.row_lower), -np.inf, 0), 0 * flat[:, 0]),
            row_upper=np.append(np.where(np.isinf(form.row_upper), np.inf, 0), 0 * flat[:, 0]),
            scenarios=form.scenarios.with_limits(np.zeros_like(form.scenarios.limits)),
        )
        solver = MatrixSolver(recession, Backends("highs", self._clock), self._clock)
        point = solver.solve(Subproblem.restricted(dropped), None)
        if point is None or point.objective > -CERTAINLY:
            return None
        return form.to_x(LONG_STEP * point.v) - form.to_x(0 * point.v)


def _threshold(excess: Floats, weights: Floats, size: float) -> float:
    """Return the best η: the excess at which the weights, summed from the top, reach ``size``."""
    order = np.argsort(-excess)
    place = int(weights[order].cumsum().searchsorted(size))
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
