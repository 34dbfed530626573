"""SCIP: mixed-integer programs with quadratic parts."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, quicksum

from ccp_core.arrays import Floats
from ccp_core.backends.interrupts import off_main_thread
from ccp_core.backends.program import (
    Outcome,
    Program,
    Progress,
    RefusedProgram,
    Solution,
    square_root,
)
from ccp_core.clock import Clock
from ccp_core.tolerances import MIP_GAP

_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "gaplimit": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
}
_PARAMETERS = {
    "limits/gap": MIP_GAP,
    "numerics/feastol": 1e-7,
    "misc/catchctrlc": False,
    # The programs are convex, so SCIP's tools for the nonconvex case only cost time.
    "nlp/disable": True,
    "propagating/obbt/freq": -1,
    "separating/aggregation/freq": -1,
    "separating/maxroundsroot": 30,
}
_EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.LPSOLVED
_INTERRUPTIBLE = SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING


@contextmanager
def _own_errors_as_refusals() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if type(error) is Exception:  # SCIP has no class of its own for numerical trouble.
            raise RefusedProgram from error
        raise


class Solver:
    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        return off_main_thread(partial(self._solve, program, clock), clock, progress)

    @_own_errors_as_refusals()
    def _solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams(_PARAMETERS)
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

        model.attachEventHandlerCallback(on_event, _EVENTS)
        with _interrupted_when_over(model, clock):
            model.optimizeNogil()
        outcome = _OUTCOMES.get(model.getStatus(), Outcome.FAILED)
        return Solution(outcome, best() if model.getNSols() else None, bound=bound())


@contextmanager
def _interrupted_when_over(model: Any, clock: Clock) -> Iterator[None]:
    """Watch the clock from a thread, since SCIP can go for seconds without an event."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.02):
            if clock.is_over() and model.getStage() in _INTERRUPTIBLE:
                model.interruptSolve()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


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
    # Write the objective as a sum of squares with a variable for each, since tangents of single
    # squares bound it far more tightly than tangents of the whole.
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
