"""The paper's PenDC-L as written: every row, in CVXPY, compiled once.

It has the package's schedule, starting z and stopping rule, so only the subproblems differ.
"""

import time

import cvxpy as cp
import numpy as np

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.clock import Clock
from ccp_core.convex import open_solver
from ccp_core.methods.pendc import MOST_INNER_STEPS, has_settled

_MOST_LEVELS = 30


def baseline(
    problem: ccp.Problem, schedule: ccp.PenaltySchedule, *, papers_stop: bool = False
) -> tuple[float, float, str]:
    """Return the seconds, objective and solver of one run, on the solver that starts faster.

    With ``papers_stop``, the first two levels end early even at a feasible point.
    """
    solvers = ["CLARABEL"] if isinstance(problem, ccp.NormProblem) else ["PIQP", "CLARABEL"]
    if len(solvers) > 1:
        solvers.sort(key=lambda solver: _run(problem, schedule, solver, levels=1)[0])
    return *_run(problem, schedule, solvers[0], _MOST_LEVELS, papers_stop), solvers[0]


def _run(
    problem: ccp.Problem,
    schedule: ccp.PenaltySchedule,
    solver: str,
    levels: int,
    papers_stop: bool = False,
) -> tuple[float, float]:
    assert schedule.sigma0 is not None and schedule.rho > 0
    scale = open_solver(problem, Clock()).objective_scale
    m = problem.allowed_violations
    started = time.perf_counter()
    x, y = cp.Variable(problem.shape, nonneg=True), cp.Variable(problem.n_scenarios, nonneg=True)
    weights = cp.Parameter(problem.n_scenarios, nonneg=True)
    objective, constraints = _model(problem, x, y)
    program = cp.Problem(cp.Minimize(objective + weights @ y), constraints)
    z: Floats = np.full(problem.n_scenarios, 1 - m / problem.n_scenarios)
    for outer in range(levels):
        sigma, previous = schedule.sigma0 * schedule.beta**outer, np.inf
        for inner in range(MOST_INNER_STEPS):
            weights.value = sigma * z
            program.solve(solver=solver)
            seen = ccp.evaluate(problem, x.value)
            violation = np.maximum(problem.excess(x.value).max(axis=1), 0) * seen.violated
            last_z, z = z, problem.allowance.project(z - sigma * violation / schedule.rho)
            penalised = (seen.objective + sigma * float(violation @ z)) / scale
            early = outer < 2 and inner >= outer and (papers_stop or seen.violations > m)
            if early or has_settled(previous, penalised) or np.array_equal(z, last_z):
                break
            previous = penalised
        if seen.violations <= m:
            break
    return time.perf_counter() - started, seen.objective


def _model(problem: ccp.Problem, x: cp.Variable, y: cp.Variable) -> tuple[cp.Expression, list]:
    if isinstance(problem, ccp.Portfolio):
        risk = problem.risk_aversion * cp.quad_form(x, problem.covariance, assume_PSD=True)
        rows = [problem.min_return - problem.returns @ x <= y]
        return risk - problem.mean @ x, [*rows, cp.sum(x) == 1, x <= problem.max_weight]
    if isinstance(problem, ccp.Transport):
        supply = cp.Variable(problem.shape[1])  # Keeps the rows sparse, as any modeller would.
        rows = [problem.demand <= y[:, None] + supply[None, :], supply == cp.sum(x, axis=0)]
        cost = cp.sum(cp.multiply(problem.cost, x))
        return cost, [*rows, cp.sum(x, axis=1) <= problem.capacity]
    assert isinstance(problem, ccp.NormProblem)
    squares = cp.square(x)
    by_row = problem.coefficients.transpose(1, 0, 2) ** 2
    return -cp.sum(x), [row @ squares - problem.threshold <= y for row in by_row]
