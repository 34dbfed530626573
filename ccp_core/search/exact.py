"""The operations on a matrix form that need more than a convex program."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Floats, Mask, stack_rows
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program
from ccp_core.clock import Clock, Interrupted
from ccp_core.convex.base import LONG_STEP, Hinge, MipProgress, NumericalFailure
from ccp_core.convex.point import Point
from ccp_core.convex.working_set import WorkingSets
from ccp_core.errors import InputError
from ccp_core.forms.big_m import mixed_integer_program
from ccp_core.forms.bounds import implied_bounds, largest_value_within
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomDemand
from ccp_core.search.conflict import describe_conflict, is_certainly_empty, linear_program
from ccp_core.search.mixed_integer import checked_bound, confirms_no_solution, run_search

_CLEARLY = 1e-6
_CERTAINLY = 1e-8
_ENTRIES_PER_SCENARIO = 6
"""A problem is settled exactly if its scenario rows hold at most this many entries per width."""
_MOST_NODES = 200
_NARROWER = 4
_MOST_STEPS = 60_000
_PIECES_PER_SCENARIO = 4
"""A problem is searched whole if at most this many demands per width exceed their quantiles."""


class MatrixPrograms(WorkingSets):
    def __init__(self, form: MatrixForm, backend: str, mip_backend: str, clock: Clock) -> None:
        super().__init__(form, backend, clock)
        self._mip_backends = Backends(mip_backend, clock)
        self._has_random_demand = isinstance(form.scenarios, RandomDemand)
        can_search = backend in ("auto", "highs") and form.hessian is None
        self.has_tight_mip = self._has_random_demand and can_search

    @property
    def backend(self) -> str:
        return self._mip_backends.last_used or super().backend

    def conflict(self) -> str:
        return describe_conflict(self._form, self._clock) or super().conflict()

    def confirms_infeasible(self, dropped: Mask, near: Point | None) -> bool:
        form = self._form
        if form.integers is not None:
            return confirms_no_solution(self._with_rows_of(~dropped), self._clock)
        if near is None:
            return is_certainly_empty(form, self._clock)
        hinge = Hinge(weights=1.0 - dropped, tail=1.0, ignore_objective=True, prove=True)
        point = self.solve(hinge, near)
        return point is not None and point.bound > _CERTAINLY

    def ray(self, dropped: Mask, near: Point | None) -> Floats | None:
        form = self._form
        if np.isfinite(np.where(form.cost > 0, form.lower, form.upper)[form.cost != 0]).all():
            return None  # No variable can gain without end.
        flat = np.zeros((0, len(form.cost))) if form.hessian is None else form.hessian
        recession = replace(
            form,
            hessian=None,
            offset=0.0,
            integers=None,
            first_columns=None,
            tail_cap=None,
            lower=np.where(np.isinf(form.lower), -1.0, 0.0),
            upper=np.where(np.isinf(form.upper), 1.0, 0.0),
            rows=stack_rows([form.rows, flat]),
            row_lower=np.append(np.where(np.isinf(form.row_lower), -np.inf, 0), 0 * flat[:, 0]),
            row_upper=np.append(np.where(np.isinf(form.row_upper), np.inf, 0), 0 * flat[:, 0]),
            scenarios=form.scenarios.with_limits(np.zeros_like(form.scenarios.limits)),
        )
        programs = MatrixPrograms(recession, "highs", "auto", self._clock)
        point = programs.solve(Hinge(weights=np.where(dropped, 0.0, np.inf)), None)
        if point is None or point.objective > -_CERTAINLY:
            return None
        return form.to_x(LONG_STEP * point.v) - form.to_x(0 * point.v)

    def search_near(
        self, point: Point, allowance: Allowance, width: int, enough: float
    ) -> tuple[Point, float]:
        allowed = allowance.count
        n_pieces = allowed * self._form.scenarios.limits.shape[1]
        if self.n_scenarios <= width or n_pieces <= _PIECES_PER_SCENARIO * width:
            width = self.n_scenarios + 3 * allowed
        elif self._form.is_compiled:  # Its relaxation may be far weaker than transport's.
            width //= _NARROWER
        settled, dropped = allowance.widened(-(width // 3)), point.worst(allowance)
        must_drop, undecided = point.worst(settled), point.worst(settled.widened(width))
        must_drop, undecided = must_drop & dropped, undecided | dropped
        program = self._mixed_integer(allowance, point, point, (must_drop, undecided))
        is_whole = undecided.all() and not allowance.weights[must_drop].any()
        # Closing the last of a knapsack's gap takes most of the time, and is worthwhile only for a
        # proof.
        enough = 0.0 if is_whole or (allowance.weights == 1).all() else enough
        solution = self._mip_backends.solve(replace(program, node_limit=_MOST_NODES, enough=enough))
        bound = checked_bound(program, solution.bound) if is_whole else -np.inf
        return point if solution.v is None else self._polished(solution.v, allowance), bound

    def quick_bound(self, allowance: Allowance, near: Point) -> float:
        n_steps = allowance.count * self._form.scenarios.limits.shape[1]
        if not self.has_tight_mip or len(allowance.parts) > 1 or n_steps > _MOST_STEPS:
            return -np.inf
        from ccp_core.search.demand_bound import demand_bound

        return demand_bound(self._form, allowance.parts[0][1], near.v, self._clock)

    def hopeless(self) -> Mask:
        form = self._whole
        if self._has_random_demand or form.scenarios.limits.shape[1] > 1:
            return super().hopeless()
        largest_value = form.largest_value or largest_value_within(form, *implied_bounds(form))
        scenario = np.arange(self.n_scenarios)
        least = -largest_value(-form.scenarios.rows(scenario, 0 * scenario))
        return least - form.scenarios.limits[:, 0] > _CLEARLY

    def search_feasible(
        self, near: Point, allowance: Allowance, width: int
    ) -> tuple[Point | None, bool]:
        size = self.n_scenarios * max(len(self._form.cost), allowance.count)
        is_small = size <= _ENTRIES_PER_SCENARIO * width
        if not (is_small or (self._has_random_demand and self.n_scenarios <= 4 * width)):
            return None, False
        try:
            program = self._mixed_integer(allowance, near, None)
        except InputError:  # No big-M can be derived.
            return None, False
        # With no objective the program is linear, and the search ends at its first point.
        program = replace(program, hessian=None, cost=0 * program.cost, node_limit=4 * width)
        solution = Backends("auto", self._clock).solve(program)
        if solution.v is None:
            self._clock.check()
            is_empty = solution.outcome is Outcome.INFEASIBLE
            return None, is_empty and confirms_no_solution(program, self._clock)
        return self._polished(solution.v, allowance), False

    def search_exactly(
        self, allowance: Allowance, near: Point, start: Point | None, progress: MipProgress
    ) -> bool:
        program = self._mixed_integer(allowance, near, start)
        return run_search(self._mip_backends, program, self._point_in, progress, self._clock)

    def _mixed_integer(
        self,
        allowance: Allowance,
        near: Point,
        start: Point | None,
        between: tuple[Mask, Mask] | None = None,
    ) -> Program:
        begin = None if start is None else (start.v, start.worst(allowance))
        form = self._form if self._has_random_demand else self._bounded_form
        return mixed_integer_program(form, allowance, near.v, begin, self._clock, between)

    @cached_property
    def _bounded_form(self) -> MatrixForm:
        """The form with a ``largest_value``. Linear programs find any bounds that it lacks."""
        form = self._whole
        if form.largest_value is not None:
            return form
        lower, upper = implied_bounds(form)
        scenario, piece = np.divmod(
            np.arange(form.scenarios.limits.size), form.scenarios.limits.shape[1]
        )
        rows = form.scenarios.rows(scenario, piece)
        backends, unbounded = Backends("highs", self._clock), []
        for sign, bounds in ((1, upper), (-1, lower)):
            is_needed = np.asarray((sign * rows > 0).sum(axis=0)).ravel() > 0
            for column in np.flatnonzero(np.isinf(bounds) & is_needed):
                cost = np.where(np.arange(len(bounds)) == column, -sign, 0.0)
                if (v := backends.solve(linear_program(form, cost)).v) is None:
                    unbounded.append(form.column_names[column])
                else:
                    bounds[column] = v[column] + sign * _CLEARLY * (1 + abs(v[column]))
        if unbounded:
            raise InputError(
                f"No big-M can be derived for mip: the constraints leave "
                f"{', '.join(dict.fromkeys(unbounded))} unbounded. Add bounds on the variables, "
                "or choose another method."
            )
        return replace(form, largest_value=largest_value_within(form, lower, upper))

    def _with_rows_of(self, kept: Mask) -> Program:
        """Return the feasibility program of the deterministic set and the ``kept`` scenarios."""
        form, limits = self._form, self._form.scenarios.limits
        pieces = np.nonzero(np.broadcast_to(kept[:, None], limits.shape))
        return replace(
            linear_program(form, 0 * form.cost),
            rows=stack_rows([form.rows, form.scenarios.rows(*pieces)]),
            row_lower=np.append(form.row_lower, np.full(len(pieces[0]), -np.inf)),
            row_upper=np.append(form.row_upper, limits[pieces]),
            integers=form.integers,
        )

    def _point_in(self, values: Floats) -> Point:
        """Extract the point from a mixed-integer solution."""
        return self._point(values[: len(self._form.cost)], np.zeros(self.n_scenarios))

    def _polished(self, values: Floats, allowance: Allowance) -> Point:
        """Return the best point that drops the same scenarios as a mixed-integer solution."""
        found = self._point_in(values)
        with suppress(Interrupted, NumericalFailure), self.confined_like(found):
            return self.restricted(found.worst(allowance), found) or found
        return found
