"""Cone programs written in CVXPY: scaled, sent to the right library, and their claims checked."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from ccp_core.arrays import Floats, Indices, entries_of, rescaled
from ccp_core.backends import Backends, choose
from ccp_core.backends import cvxpy as through_cvxpy
from ccp_core.backends.clarabel import run_clarabel
from ccp_core.backends.interrupts import off_main_thread
from ccp_core.backends.program import Need, Outcome, Program
from ccp_core.clock import Clock
from ccp_core.convex.claims import checked_bound, confirms_no_solution, residual_charge
from ccp_core.convex.subproblem import NumericalFailure, Unbounded
from ccp_core.errors import BackendError
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.forms.units import Rows, column_units, largest_terms, power_of_two, usable_units


class ConeSolution(NamedTuple):
    outcome: Outcome
    x: Floats | None = None
    """The minimiser, or the direction in which the program is unbounded."""
    bound: float = -np.inf


class Minimiser:
    """Minimises any CVXPY expression over the deterministic set, with further constraints."""

    def __init__(self, form: ExpressionForm, backend: str, mip_backend: str, clock: Clock) -> None:
        self._form, self._clock = form, clock
        self._backend = backend
        self._mixed_integer = Backends(mip_backend, clock)
        self._convex_library = "none"
        self.fallbacks = 0
        self._gurobi: Any = None
        self._integers = form.integers > 0
        self.point = cp.hstack([cp.vec(variable, order="C") for variable in form.variables])
        self._constraints = [*form.constraints, *form.domain]

    @property
    def last_used(self) -> str:
        return self._mixed_integer.last_used or self._convex_library

    def minimise(self, objective: Any, constraints: list[Any]) -> Floats | None:
        """Return the flattened minimiser, or None if it seems infeasible. May raise ``Unbounded``.

        The point lies in the domain of every scenario's excess, so that methods can evaluate each.
        """
        answer = self._solve(objective, [*constraints, *self._form.excess_domain], self._backend)
        if answer.outcome is Outcome.UNBOUNDED:
            raise Unbounded
        if answer.outcome is Outcome.FAILED:
            self._clock.check()
            raise NumericalFailure
        return answer.x

    def prove(self, objective: Any, constraints: list[Any]) -> ConeSolution:
        """Solve with a checked bound or infeasibility, without imposing the scenarios' domains."""
        return self._solve(objective, constraints, "clarabel", confirm=True)

    def _solve(
        self, objective: Any, constraints: list[Any], backend: str, *, confirm: bool = False
    ) -> ConeSolution:
        objective = objective + 0 * cp.sum(self.point)  # Every variable gets a value.
        if self._integers.any():
            return self._solve_mixed_integer(objective, constraints, confirm=confirm)
        return self._solve_convex(objective, constraints, backend)

    def box(self) -> tuple[Floats, Floats]:
        """Return the lower and upper bound of each entry of x over the deterministic set."""
        sides = self._form.declared_bounds()
        for sign, bounds in zip((1, -1), sides, strict=True):
            for i in np.flatnonzero(np.isinf(bounds)):
                bounds[i] = sign * self.prove(sign * self.point[i], []).bound
        return sides

    def _solve_mixed_integer(
        self, objective: Any, constraints: list[Any], *, confirm: bool
    ) -> ConeSolution:
        program, to_x = self.mixed_integer_program(objective, constraints)
        solution = self._mixed_integer.solve(program)
        outcome = solution.outcome
        if outcome is Outcome.FAILED:
            # "Infeasible or unbounded" is settled by asking for any feasible point.
            any_point = self._mixed_integer.solve(replace(program, cost=0 * program.cost))
            if any_point.outcome is Outcome.OPTIMAL and solution.v is None:
                outcome = Outcome.UNBOUNDED
            elif any_point.outcome is Outcome.INFEASIBLE:
                outcome = Outcome.INFEASIBLE
        if outcome is Outcome.INFEASIBLE and confirm:
            is_confirmed = confirms_no_solution(program, self._clock)
            return ConeSolution(outcome if is_confirmed else Outcome.FAILED)
        if outcome is not Outcome.OPTIMAL or solution.v is None:
            return ConeSolution(outcome)
        bound = checked_bound(program, solution.bound)
        return ConeSolution(outcome, to_x(solution.v), bound)

    def _solve_convex(self, objective: Any, constraints: list[Any], backend: str) -> ConeSolution:
        problem = cp.Problem(cp.Minimize(objective), [*self._constraints, *constraints])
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
                return ConeSolution(Outcome.OPTIMAL, np.array(self.point.value))
            self._clock.check()
            outcome, bound = _solve_on_clarabel(problem, self._clock)
            if claimed is Outcome.FAILED or claimed not in (None, outcome):
                self.fallbacks += 1
            if outcome is Outcome.OPTIMAL:
                return ConeSolution(outcome, np.array(self.point.value), bound)
            is_ray = outcome is Outcome.UNBOUNDED
            return ConeSolution(outcome, np.array(self.point.value) if is_ray else None)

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

    def mixed_integer_program(
        self, objective: Any, constraints: list[Any]
    ) -> tuple[Program, Callable[[Floats], Floats]]:
        """Return the scaled program, and a function that reads x from its solution."""
        program, place = through_cvxpy.conic_program(
            objective, [*self._constraints, *constraints], self.point
        )
        program, units = _scaled(program)

        def to_x(values: Floats) -> Floats:
            x = (values * units)[place]
            return np.where(self._integers, x.round() + 0.0, x)

        return program, to_x


def typical_sizes(form: ExpressionForm) -> Floats:
    """Estimate the typical size of each entry of x, from the model with its integers relaxed."""
    relaxed = {id(variable): cp.Variable(variable.shape) for variable in form.variables}
    point = cp.hstack([cp.vec(variable, order="C") for variable in relaxed.values()])
    parts = [part.tree_copy(relaxed) for part in [*form.constraints, form.excess <= 0]]
    lower, upper = form.declared_bounds()
    if (is_bounded := np.isfinite(lower)).any():
        parts.append(point[is_bounded] >= lower[is_bounded])
    if (is_bounded := np.isfinite(upper)).any():
        parts.append(point[is_bounded] <= upper[is_bounded])
    try:
        with warnings.catch_warnings(action="ignore"):
            data, _, _ = cp.Problem(cp.Minimize(cp.sum(point)), parts).get_problem_data(cp.CLARABEL)
    except cp.DCPError:  # The model is convex only given the signs that its variables declare.
        return np.ones(point.size)
    units, starts = _ConeData.of(data).units()[0], data["param_prob"].var_id_to_col
    return np.concatenate(
        [
            units[starts[v.id] :][: v.size].reshape(v.shape, order="F").ravel()
            for v in relaxed.values()
        ]
    )


@dataclass(frozen=True)
class _Unscaled:
    """Clarabel's answer in the problem's own units, as CVXPY reads it."""

    x: Floats
    z: Floats
    obj_val: float
    status: str = "Solved"
    solve_time: float = 0.0
    iterations: int = 0


@dataclass(frozen=True)
class _ConeData:
    """Minimise ½ v'Pv + q'v with b - Av in a product of cones."""

    hessian: Any
    cost: Floats
    rows: Any
    limits: Floats
    dims: Any

    @classmethod
    def of(cls, data: dict[str, Any]) -> "_ConeData":
        n = len(data["c"])
        hessian = sparse.csr_array(data["P"]) if "P" in data else sparse.csr_array((n, n))
        rows = sparse.csr_array(data["A"])
        rows.eliminate_zeros()
        return cls(hessian, data["c"], rows, data["b"], data["dims"])

    def units(self) -> tuple[Floats, Floats]:
        """Return the units of the variables and of the rows. The rows of one cone share a unit."""
        n, dims, limits = len(self.cost), self.dims, self.limits
        cone, place = self._cones(), np.arange(len(limits))
        is_linear = place < dims.zero + dims.nonneg
        # A cone's entries balance each other, so together they count as one row.
        constant = np.zeros(cone.max(initial=-1) + 1)
        np.maximum.at(constant, cone[~is_linear], np.abs(limits[~is_linear]))
        upper = constant.copy()
        upper[cone[is_linear]] = limits[is_linear]
        lower = np.full(len(upper), -np.inf)
        lower[: dims.zero] = limits[: dims.zero]
        row, column, entry = entries_of(self.rows)
        rows = Rows(cone[row], column, entry, lower, upper, np.arange(len(upper)))
        units = column_units(rows, np.full(n, -np.inf), np.full(n, np.inf))
        units = power_of_two(np.where(np.isnan(units), 1.0, units))
        sizes = np.maximum(largest_terms(cone[row], column, entry, units, len(upper)), constant)
        sizes = np.maximum(sizes, 1e-6 * np.abs(np.nan_to_num(upper, posinf=0.0)))
        return units, power_of_two(np.where(sizes > 0, sizes, 1.0))[cone]

    def within_bounds(self, v: Floats) -> Floats:
        """Clip ``v`` to the rows with a single variable, which it may violate by rounding."""
        first, counts = self.dims.zero, np.diff(self.rows.indptr)
        single = first + np.flatnonzero(counts[first : first + self.dims.nonneg] == 1)
        column, entry = (
            part[self.rows.indptr[single]] for part in (self.rows.indices, self.rows.data)
        )
        v = v.copy()
        for clip, is_side in ((np.minimum, entry > 0), (np.maximum, entry < 0)):
            clip.at(v, column[is_side], self.limits[single][is_side] / entry[is_side])
        return v

    def _cones(self) -> Indices:
        """Return each row's cone. A linear row counts as a cone of its own."""
        dims = self.dims
        sizes = [
            *[1] * (dims.zero + dims.nonneg),
            *dims.soc,
            *(side * (side + 1) // 2 for side in dims.psd),
            *[3] * (dims.exp + len(dims.p3d)),
            *(len(weights) + 1 for weights in dims.pnd),
        ]
        return np.repeat(np.arange(len(sizes)), np.array(sizes, dtype=int))


def _solve_on_clarabel(problem: Any, clock: Clock) -> tuple[Outcome, float]:
    """Solve the problem, and set its variables and dual values as ``problem.solve`` does.

    Return the outcome and a bound. The bound and ``INFEASIBLE`` are recomputed from the
    certificate. With ``UNBOUNDED``, the variables hold a direction.
    """
    with warnings.catch_warnings(action="ignore"):
        data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
        original = _ConeData.of(data)
        units, row_units = original.units()
        rows, limits = rescaled(original.rows, 1 / row_units, units), original.limits / row_units
        hessian, cost = rescaled(original.hessian, units, units), original.cost * units
        scale = max(1.0, 1e-3 * np.abs(cost).max(), 1e-3 * hessian.diagonal().max())
        hessian, cost = hessian / scale, cost / scale
        outcome, v, z = run_clarabel(
            sparse.triu(hessian, format="csc"),
            cost,
            rows.tocsc(),
            limits,
            dims_to_solver_cones(original.dims),
            clock,
        )
        if outcome is Outcome.FAILED:
            return outcome, -np.inf
        # An interior-point solver's z lies inside the dual cone, so only the residual is in doubt.
        terms, level = np.abs(z) @ abs(rows), -float(z[z != 0] @ limits[z != 0])
        if outcome is Outcome.INFEASIBLE:
            is_proved = level > 2 * residual_charge(z @ rows, terms, np.ones(1))
            return (outcome if is_proved else Outcome.FAILED), -np.inf
        if outcome is Outcome.UNBOUNDED:
            v = np.where(np.abs(v) > 1e-7 * np.abs(v).max(), v, 0.0) / np.abs(v).max()
        pull = hessian @ v
        residual = pull + cost + z @ rows
        charge = residual_charge(residual, terms + np.abs(pull) + np.abs(cost), v)
        bound = scale * (level - float(v @ pull) / 2 - charge)
        # CVXPY adds the objective's constant to the value that it is given.
        point = original.within_bounds(v * units) if outcome is Outcome.OPTIMAL else v * units
        answer = _Unscaled(point, scale * z / row_units, bound)
        solution = chain.invert(answer, inverse)
        problem.unpack(solution)
        return outcome, float(solution.opt_val)


def _scaled(program: Program) -> tuple[Program, Floats]:
    """Return a mixed-integer cone program scaled, and the unit of each of its variables."""
    row, column, entry = entries_of(program.rows)
    n_rows = len(program.row_upper)
    rows = Rows(row, column, entry, program.row_lower, program.row_upper, np.arange(n_rows))
    units = np.nan_to_num(column_units(rows, program.lower, program.upper), nan=0.0)
    for cone in program.cones:
        units[cone] = units[cone[1:]].max(initial=0) or units[cone[0]]
    if program.integers is not None:
        units[program.integers] = 1
    units = usable_units(units)
    sizes = usable_units(largest_terms(row, column, entry, units, n_rows))
    scaled = replace(
        program,
        cost=program.cost * units,
        lower=program.lower / units,
        upper=program.upper / units,
        rows=rescaled(program.rows, 1 / sizes, units),
        row_lower=program.row_lower / sizes,
        row_upper=program.row_upper / sizes,
    )
    return scaled, units
