"""The CVXPY backend, which solves CVXPY problems and matrix programs rewritten in CVXPY."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ccp_core.arrays import Floats
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program, Progress, Solution, square_root
from ccp_core.clock import Clock
from ccp_core.errors import BackendError

_OUTCOMES = {
    cp.OPTIMAL: Outcome.OPTIMAL,
    cp.OPTIMAL_INACCURATE: Outcome.OPTIMAL,
    cp.INFEASIBLE: Outcome.INFEASIBLE,
    cp.UNBOUNDED: Outcome.UNBOUNDED,
    cp.UNBOUNDED_INACCURATE: Outcome.UNBOUNDED,
}


def run(problem: Any, library: str, clock: Clock, **settings: Any) -> Outcome:
    """Solve a convex CVXPY problem with a library, accurately enough to count violations."""
    clock.check()
    seconds = min(clock.remaining, 1e9)
    options: dict[str, dict[str, Any]] = {
        "clarabel": {
            "time_limit": seconds,
            **dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-10),
            **dict.fromkeys(["reduced_tol_gap_abs", "reduced_tol_gap_rel"], 1e-6),
            "reduced_tol_feas": 1e-6,
            "max_step_fraction": 0.99,
        },
        "highs": {"time_limit": seconds},
        "daqp": {"primal_tol": 1e-9},
        "gurobi": {"TimeLimit": seconds, "BarQCPConvTol": 1e-9, "BarConvTol": 1e-12},
    }
    with warnings.catch_warnings(action="ignore"):
        try:
            problem.solve(solver=library.upper(), **options[library], **settings)
        except (cp.SolverError, ValueError, ArithmeticError):  # Unusable data causes the last two.
            return Outcome.FAILED
    # A run that was cut short can look "inaccurately optimal".
    if problem.status != cp.OPTIMAL and clock.is_over():
        return Outcome.FAILED
    return _OUTCOMES.get(problem.status, Outcome.FAILED)


def conic_program(objective: Any, constraints: list[Any], point: Any) -> tuple[Program, slice]:
    """Write a mixed-integer CVXPY problem as a program, which a backend can stream and interrupt.

    Also return the slice of its variables that holds the vector ``point``.
    """
    copy, value = cp.Variable(point.size), cp.Variable()
    problem = cp.Problem(cp.Minimize(value), [*constraints, copy == point, objective <= value])
    try:
        with warnings.catch_warnings(action="ignore"):
            data, _, _ = problem.get_problem_data(cp.SCIP)
    except cp.SolverError:
        raise BackendError(
            "A mixed-integer program can have linear, quadratic and norm terms only, and this "
            "model has exponential, power or semidefinite ones. Without integer variables, every "
            "method but mip can solve it."
        ) from None
    dims, limits, (n_rows, n) = data["dims"], data["b"], data["A"].shape
    n_linear = dims.zero + dims.nonneg
    n_conic = n_rows - n_linear
    # CVXPY asks for b - Av in a cone; each conic row gets a variable of its own.
    rows = sparse.hstack([data["A"], sparse.eye_array(n_rows, n_conic, k=-n_linear)], format="csr")
    row_lower = limits.copy()
    row_lower[dims.zero : n_linear] = -np.inf
    lower, upper = np.full(n + n_conic, -np.inf), np.full(n + n_conic, np.inf)
    for bounds, given in ((lower, data["lower_bounds"]), (upper, data["upper_bounds"])):
        if given is not None:
            bounds[:n] = given
    booleans = sorted(data["bool_vars_idx"])
    lower[booleans] = np.maximum(lower[booleans], 0)
    upper[booleans] = np.minimum(upper[booleans], 1)
    cones = np.split(n + np.arange(n_conic), np.cumsum(dims.soc, dtype=int))[:-1]
    program = Program(
        hessian=None,
        cost=np.concatenate([data["c"], np.zeros(n_conic)]),
        lower=lower,
        upper=upper,
        rows=rows,
        row_lower=row_lower,
        row_upper=limits,
        cones=tuple(cones),
        integers=np.array([*booleans, *data["int_vars_idx"]], dtype=np.intp),
    )
    first = data["param_prob"].var_id_to_col[copy.id]
    return program, slice(first, first + point.size)


class Solver:
    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        program = program.with_slacks()
        integer = False if program.integers is None else (program.integers,)
        v = cp.Variable(len(program.cost), integer=integer)
        fixed = program.row_lower == program.row_upper
        above, below = ~fixed & (program.row_upper < np.inf), ~fixed & (program.row_lower > -np.inf)
        sides = [
            (fixed, 1, program.rows[fixed] @ v == program.row_upper[fixed]),
            (above, 1, program.rows[above] @ v <= program.row_upper[above]),
            (below, -1, program.rows[below] @ v >= program.row_lower[below]),
        ]
        sides = [side for side in sides if side[0].any()]
        floor, roof = program.lower > -np.inf, program.upper < np.inf
        constraints = [constraint for _, _, constraint in sides]
        if floor.any():
            constraints.append(v[floor] >= program.lower[floor])
        if roof.any():
            constraints.append(v[roof] <= program.upper[roof])
        constraints += [cp.SOC(v[cone[0]], v[cone[1:]]) for cone in program.cones]
        if program.squares is not None:
            constraints.append(cp.square(v[program.squares[:, 0]]) <= v[program.squares[:, 1]])
        if (cap := program.cap) is not None:
            constraints.append(_quadratic(cap.hessian, cap.cost, v) <= cap.limit)
        objective = _quadratic(program.hessian, program.cost, v) + program.offset
        if program.integers is not None:
            return _search(objective, constraints, v, clock, progress)

        outcome = run(cp.Problem(cp.Minimize(objective), constraints), "clarabel", clock)
        if outcome is not Outcome.OPTIMAL:
            return Solution(outcome)
        duals = np.zeros(len(fixed))
        for mask, sign, constraint in sides:
            duals[mask] += sign * constraint.dual_value
        cap_dual = 0.0 if cap is None else float(np.sum(constraints[-1].dual_value))
        return Solution(outcome, v.value, duals, cap_dual)


def _search(
    objective: Any, constraints: list[Any], v: Any, clock: Clock, progress: Progress | None
) -> Solution:
    """Compile a MIP with CVXPY and run it here, since CVXPY's own search cannot be stopped."""
    program, place = conic_program(objective, constraints, v)

    def report(values: Floats | None, bound: float) -> None:
        if progress is not None:
            progress(None if values is None else values[place], bound)

    solution = Backends("auto", clock).solve(program, report)
    found = None if solution.v is None else solution.v[place]
    return Solution(solution.outcome, found, bound=solution.bound)


def _quadratic(hessian: Any, cost: Any, v: Any) -> Any:
    linear = cost @ v[: len(cost)]
    if hessian is None:
        return linear
    leading = v[: hessian.shape[0]]
    if not isinstance(hessian, np.ndarray):
        return cp.quad_form(leading, hessian, assume_PSD=True) / 2 + linear
    root = square_root(hessian)
    return cp.sum_squares(root @ leading) / 2 + linear if len(root) else linear
