"""Gurobi, used only on request. The licence that comes with pip allows only small programs."""

from functools import partial
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from ccp_core.backends.interrupts import off_main_thread
from ccp_core.backends.program import LicenceError, Outcome, Program, Progress, Solution
from ccp_core.clock import Clock
from ccp_core.tolerances import MIP_GAP

_OUTCOMES = {
    GRB.OPTIMAL: Outcome.OPTIMAL,
    GRB.INFEASIBLE: Outcome.INFEASIBLE,
    GRB.UNBOUNDED: Outcome.UNBOUNDED,
}
_PARAMETERS = {
    "OutputFlag": 0,
    "MIPGap": MIP_GAP,
    "FeasibilityTol": 1e-8,
    "OptimalityTol": 1e-9,
    "IntFeasTol": 1e-8,
    "BarConvTol": 1e-12,
    "BarQCPConvTol": 1e-9,
    "DualReductions": 0,
}


class Solver:
    def __init__(self) -> None:
        self._environment: Any = None

    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        # On the main thread Gurobi intercepts Ctrl-C and prints a message about it.
        return off_main_thread(partial(self._solve, program, clock), clock, progress)

    def _solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        try:
            self._environment = self._environment or gp.Env(params=_PARAMETERS)
            with gp.Model(env=self._environment) as model:
                return _solve(model, program.with_slacks(), clock, progress)
        except gp.GurobiError as error:
            if error.errno in (GRB.Error.SIZE_LIMIT_EXCEEDED, GRB.Error.NO_LICENSE):
                raise licence_error(error) from None
            return Solution(Outcome.FAILED)


def silent_environment() -> Any:
    """Return a silent environment. The default one prints its licence to standard output."""
    return gp.Env(params={"OutputFlag": 0})


def licence_error(error: Any) -> LicenceError:
    if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
        return LicenceError(
            "This problem is too large for the Gurobi licence that comes with pip: 2,000 "
            "variables and 2,000 rows, or 200 variables with a quadratic term."
        )
    return LicenceError(f"Gurobi has no valid licence ({error}).")


def _solve(model: Any, program: Program, clock: Clock, progress: Progress | None) -> Solution:
    kinds = np.full(len(program.cost), GRB.CONTINUOUS)
    if program.integers is not None:
        kinds[program.integers] = GRB.INTEGER
    v = model.addMVar(len(kinds), program.lower, program.upper, vtype=kinds)
    model.setObjective(_quadratic(program.hessian, program.cost, v) + program.offset)
    fixed = program.row_lower == program.row_upper
    sides = [
        (mask, model.addMConstr(program.rows[mask], v, sense, limits[mask]))
        for mask, sense, limits in [
            (fixed, "=", program.row_upper),
            (~fixed & (program.row_upper < np.inf), "<", program.row_upper),
            (~fixed & (program.row_lower > -np.inf), ">", program.row_lower),
        ]
        if mask.any()
    ]
    if program.squares is not None:
        roots = v[program.squares[:, 0]]
        model.addConstr(roots * roots <= v[program.squares[:, 1]])
    for cone in program.cones:
        model.addConstr(v[cone[0]] >= 0)
        model.addConstr(v[cone[1:]] @ v[cone[1:]] <= v[cone[0]] * v[cone[0]])
    cap = None
    if program.cap is not None:
        objective = _quadratic(program.cap.hessian, program.cap.cost, v)
        cap = model.addConstr(objective <= program.cap.limit)
    if program.start is not None:
        v.Start = program.start

    def callback(_: Any, where: int) -> None:
        if progress is not None and where == GRB.Callback.MIPSOL:
            progress(model.cbGetSolution(v), _bound(model.cbGet(GRB.Callback.MIPSOL_OBJBND)))
        elif progress is not None and where == GRB.Callback.MIP:
            progress(None, _bound(model.cbGet(GRB.Callback.MIP_OBJBND)))
        if clock.is_over():
            model.terminate()

    model.Params.QCPDual = int(program.integers is None)
    model.optimize(callback)
    outcome = _OUTCOMES.get(model.Status, Outcome.FAILED)
    if program.integers is not None and outcome in (Outcome.OPTIMAL, Outcome.FAILED):
        return Solution(outcome, v.X if model.SolCount else None, bound=_bound(model.ObjBound))
    if outcome is not Outcome.OPTIMAL:
        return Solution(outcome)
    duals = np.zeros(len(fixed))
    try:
        for mask, rows in sides:
            duals[mask] -= rows.Pi
        return Solution(outcome, v.X, duals, 0.0 if cap is None else -float(cap.QCPi))
    except AttributeError:  # Gurobi sometimes cannot recover the duals of a cone program.
        return Solution(Outcome.FAILED)


def _quadratic(hessian: Any, cost: Any, v: Any) -> Any:
    linear = cost @ v[: len(cost)]
    if hessian is None:
        return linear
    leading = v[: hessian.shape[0]]
    return leading @ (hessian / 2) @ leading + linear


def _bound(value: float) -> float:
    return value if abs(value) < GRB.INFINITY else -np.inf
