"""Minimising over a CVXPY model's deterministic set, on the right solver library."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ccp_core.arrays import Floats
from ccp_core.backends import Backends, choose
from ccp_core.backends import cvxpy as through_cvxpy
from ccp_core.backends.conic import conic_program
from ccp_core.backends.interrupts import off_main_thread
from ccp_core.backends.program import Need, Outcome, Program
from ccp_core.clock import Clock
from ccp_core.convex.base import MipProgress, NumericalFailure, Unbounded
from ccp_core.convex.modelled.cone_solver import solve_cones
from ccp_core.convex.point import Point
from ccp_core.errors import BackendError
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.forms.program_scaling import scaled_program
from ccp_core.search.mixed_integer import checked_bound, confirms_no_solution, run_search


class Answer(NamedTuple):
    outcome: Outcome
    x: Floats | None = None
    """The minimiser, or the direction in which the program is unbounded."""
    bound: float = -np.inf


class Minimiser:
    def __init__(self, form: ExpressionForm, backend: str, mip_backend: str, clock: Clock) -> None:
        self._form, self._clock = form, clock
        # Everything here goes through CVXPY, so the backend "cvxpy" means the same as "auto".
        self._backend = "auto" if backend == "cvxpy" else backend
        self._mixed_integer = Backends("auto" if mip_backend == "cvxpy" else mip_backend, clock)
        # A search solves other programs from inside its callback, so it has solvers of its own.
        self._search = Backends("auto" if mip_backend == "cvxpy" else mip_backend, clock)
        self._convex_library = "none"
        self.fallbacks = 0
        self._gurobi: Any = None
        self._integers = form.integers > 0
        self.point = cp.hstack([cp.vec(variable, order="C") for variable in form.variables])
        self._constraints = [*form.constraints, *form.domain]

    @property
    def last_used(self) -> str:
        return self._search.last_used or self._mixed_integer.last_used or self._convex_library

    def minimise(self, objective: Any, constraints: list[Any]) -> Floats | None:
        """Return the flattened minimiser, or None if it seems infeasible. May raise ``Unbounded``.

        The point lies in the domain of every scenario's excess, so that methods can evaluate each.
        """
        domain = self._form.excess_domain
        return self._point_of(self._solve(objective, [*constraints, *domain], self._backend))

    def prove(self, objective: Any, constraints: list[Any]) -> Answer:
        """Solve with a checked bound or infeasibility, without imposing the scenarios' domains."""
        return self._solve(objective, constraints, "clarabel", confirm=True)

    def _solve(
        self, objective: Any, constraints: list[Any], backend: str, *, confirm: bool = False
    ) -> Answer:
        objective = objective + 0 * cp.sum(self.point)  # Every variable gets a value.
        constraints = [*self._constraints, *constraints]
        if self._integers.any():
            return self._solve_mixed_integer(objective, constraints, confirm=confirm)
        return self._solve_convex(objective, constraints, backend)

    def _point_of(self, answer: Answer) -> Floats | None:
        if answer.outcome is Outcome.UNBOUNDED:
            raise Unbounded
        if answer.outcome is Outcome.FAILED:
            self._clock.check()
            raise NumericalFailure
        return answer.x if answer.outcome is Outcome.OPTIMAL else None

    def search(
        self,
        objective: Any,
        constraints: list[Any],
        to_point: Callable[[Floats], Point],
        progress: MipProgress,
    ) -> bool:
        program, to_x = self._mixed_integer_program(objective, [*self._constraints, *constraints])
        return run_search(
            self._search,
            program,
            lambda values: to_point(to_x(values)),
            progress,
            self._clock,
        )

    def box(self) -> tuple[Floats, Floats]:
        """Return the lower and upper bound of each entry of x over the deterministic set."""
        sides = self._form.declared_bounds()
        for sign, bounds in zip((1, -1), sides, strict=True):
            for i in np.flatnonzero(np.isinf(bounds)):
                bounds[i] = sign * self.prove(sign * self.point[i], []).bound
        return sides

    def _solve_mixed_integer(
        self, objective: Any, constraints: list[Any], *, confirm: bool
    ) -> Answer:
        program, to_x = self._mixed_integer_program(objective, constraints)
        solution = self._mixed_integer.solve(program)
        outcome = solution.outcome
        if outcome is Outcome.FAILED:
            # "Infeasible or unbounded" is settled by asking for any feasible point.
            any_point = self._mixed_integer.solve(replace(program, cost=0 * program.cost))
            feasible = any_point.outcome is Outcome.OPTIMAL and solution.v is None
            outcome = Outcome.UNBOUNDED if feasible else _no_answer(any_point.outcome)
        if outcome is Outcome.INFEASIBLE and confirm:
            is_confirmed = confirms_no_solution(program, self._clock)
            return Answer(outcome if is_confirmed else Outcome.FAILED)
        if outcome is not Outcome.OPTIMAL or solution.v is None:
            return Answer(outcome)
        bound = checked_bound(program, solution.bound)
        return Answer(outcome, to_x(solution.v), bound)

    def _solve_convex(self, objective: Any, constraints: list[Any], backend: str) -> Answer:
        problem = cp.Problem(cp.Minimize(objective), constraints)
        needs = Need.NOTHING if objective.is_pwl() else Need.QUADRATIC_OBJECTIVE
        if not problem.is_qp():
            needs |= Need.QUADRATIC_CONSTRAINTS
        # Only Clarabel's programs are scaled, so it is the choice unless the user made another.
        library = "clarabel" if backend == "auto" else choose(backend, needs, dense=False)
        if backend == self._backend:
            self._convex_library = library
        with self._form.at(None):
            claimed = None if library == "clarabel" else self._run(problem, library)
            if claimed is Outcome.OPTIMAL:
                return Answer(Outcome.OPTIMAL, np.array(self.point.value))
            self._clock.check()
            solution = solve_cones(problem, self._clock)
            if claimed is Outcome.FAILED or claimed not in (None, solution.outcome):
                self.fallbacks += 1
            if solution.outcome is Outcome.OPTIMAL:
                return Answer(solution.outcome, np.array(self.point.value), solution.bound)
            is_ray = solution.outcome is Outcome.UNBOUNDED
            return Answer(solution.outcome, np.array(self.point.value) if is_ray else None)

    def _run(self, problem: Any, library: str) -> Outcome:
        if library != "gurobi":
            return through_cvxpy.run(problem, library, self._clock)
        if cp.GUROBI not in cp.installed_solvers():
            raise BackendError("The backend gurobi needs `pip install gurobipy`. Or choose auto.")
        from ccp_core.backends.gurobi import gp, licence_error, silent_environment

        def run(_: object) -> Outcome:
            self._gurobi = self._gurobi or silent_environment()
            return through_cvxpy.run(problem, library, self._clock, env=self._gurobi)

        try:
            # On the main thread Gurobi would intercept Ctrl-C.
            return off_main_thread(run, self._clock, None)
        except gp.GurobiError as error:
            raise BackendError(
                f"{licence_error(error)} The free backend clarabel can solve it."
            ) from None

    def _mixed_integer_program(
        self, objective: Any, constraints: list[Any]
    ) -> tuple[Program, Callable[[Floats], Floats]]:
        """Return the scaled program, and a function that reads x from its solution."""
        program, place = conic_program(objective, constraints, self.point)
        program, units = scaled_program(program)

        def to_x(values: Floats) -> Floats:
            x = (values * units)[place]
            return np.where(self._integers, x.round() + 0.0, x)

        return program, to_x


def _no_answer(outcome: Outcome) -> Outcome:
    return outcome if outcome is Outcome.INFEASIBLE else Outcome.FAILED
