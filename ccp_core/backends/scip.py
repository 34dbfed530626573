"""SCIP: mixed-integer programs with quadratic parts."""

from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, quicksum

from ccp_core.arrays import Floats
from ccp_core.backends.program import MIP_GAP, Outcome, Program, Progress, Solution, square_root
from ccp_core.clock import Clock

_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "gaplimit": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
}
_EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND,
    SCIP_EVENTTYPE.NODESOLVED,
    SCIP_EVENTTYPE.LPSOLVED,
    SCIP_EVENTTYPE.FIRSTLPSOLVED,
    SCIP_EVENTTYPE.PRESOLVEROUND,
    SCIP_EVENTTYPE.ROWADDEDLP,
)


class Solver:
    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams({"limits/gap": MIP_GAP, "numerics/feastol": 1e-7, "misc/catchctrlc": False})
        variables = _build(model, program.with_slacks(), clock)
        model.setParam("limits/time", min(clock.remaining, 1e20))

        def best() -> Floats:
            solution = model.getBestSol()
            return np.array([model.getSolVal(solution, variable) for variable in variables])

        def bound() -> float:
            value = float(model.getDualbound())
            return -np.inf if model.isInfinity(abs(value)) else value

        def on_event(_: Any, event: Any) -> None:
            if progress is not None:
                progress(best() if event.getType() == _EVENTS[0] else None, bound())
            if clock.is_over() and model.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
                model.interruptSolve()

        model.attachEventHandlerCallback(on_event, _EVENTS)
        model.optimizeNogil()
        outcome = _OUTCOMES.get(model.getStatus(), Outcome.FAILED)
        return Solution(outcome, best() if model.getNSols() else None, bound=bound())


def _build(model: Any, program: Program, clock: Clock) -> list[Any]:
    kinds = np.full(len(program.cost), "C")
    if program.integers is not None:
        kinds[program.integers] = "I"
    columns = zip(kinds, program.lower, program.upper, program.cost, strict=True)
    v = [
        model.addVar(vtype=str(kind), lb=_finite(lower), ub=_finite(upper), obj=cost)
        for kind, lower, upper, cost in columns
    ]
    model.addObjoffset(program.offset)

    def combination(values: Floats, indices: Any) -> Any:
        return quicksum(a * v[j] for a, j in zip(values.tolist(), indices, strict=True))

    rows = program.rows
    for i, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        clock.check()
        span = slice(rows.indptr[i], rows.indptr[i + 1])
        if lower > -np.inf or upper < np.inf:
            row = combination(rows.data[span], rows.indices[span])
            model.addCons(pyscipopt.ExprCons(row, _finite(lower), _finite(upper)))
    for root, square in [] if program.squares is None else program.squares:
        model.addCons(v[root] * v[root] <= v[square])
    for top, *others in program.cones:
        model.addCons(pyscipopt.sqrt(quicksum(v[j] * v[j] for j in others)) <= v[top])

    start = [] if program.start is None else list(zip(v, program.start, strict=True))
    # The objective as a sum of squares with a variable for each: tangents of single squares bound
    # it far more tightly than tangents of the whole.
    for factor in [] if program.hessian is None else square_root(program.hessian):
        clock.check()
        root, square = model.addVar(lb=None), model.addVar(obj=0.5)
        model.addCons(combination(factor, range(len(factor))) == root)
        model.addCons(root * root <= square)
        if program.start is not None:
            value = factor @ program.start[: len(factor)]
            start += [(root, value), (square, value**2)]
    if start:
        solution = model.createSol()
        for variable, value in start:
            model.setSolVal(solution, variable, value)
        model.addSol(solution)
    return v


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
