"""HiGHS: linear programs on one warm model, mixed-integer linear programs, and small QPs."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ccp_core.arrays import Floats
from ccp_core.backends.base import RefusedProgram
from ccp_core.backends.interrupts import interrupt_deferred
from ccp_core.backends.keyed import Keyed
from ccp_core.backends.program import MIP_GAP, Outcome, Program, Progress, Solution
from ccp_core.clock import Clock

_Status, _Basis = highspy.HighsModelStatus, highspy.HighsBasisStatus
_OUTCOMES = {
    _Status.kOptimal: Outcome.OPTIMAL,
    _Status.kInfeasible: Outcome.INFEASIBLE,
    _Status.kUnbounded: Outcome.UNBOUNDED,
}
_LOWER, _BASIC, _UPPER = 0, 1, 2
_BASIS_STATUS = np.array([_Basis.kLower, _Basis.kBasic, _Basis.kUpper], dtype=object)
_ROWWISE, _MINIMISE, _TRIANGULAR, _FEASIBLE = 2, 1, 1, 2
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": MIP_GAP,
    "primal_feasibility_tolerance": 1e-8,
    "mip_feasibility_tolerance": 1e-8,
}
_SLICE, _MOST_SLICES = 2000, 1000
_QP_SECONDS = 0.5
"""HiGHS's QP solver can cycle and cannot be interrupted, so longer solves go to the fallback."""


def accepted(status: Any) -> None:
    """Raise on an error code, since HiGHS would otherwise carry on with the previous model."""
    if status == highspy.HighsStatus.kError:
        raise RefusedProgram


def new_highs() -> Any:
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    return highs


def pass_program(highs: Any, program: Program) -> None:
    rows, n = program.rows, len(program.cost)
    integrality = np.zeros(n, dtype=np.int32)
    if program.integers is not None:
        integrality[program.integers] = 1
    status = highs.passModel(
        n, rows.shape[0], rows.nnz, _ROWWISE, _MINIMISE, program.offset,
        program.cost, program.lower, program.upper, program.row_lower, program.row_upper,
        rows.indptr, rows.indices, rows.data, integrality,
    )  # fmt: skip
    accepted(status)
    if program.hessian is not None:
        half = sparse.tril(program.hessian, format="csc")
        half.resize((n, n))
        accepted(highs.passHessian(n, half.nnz, _TRIANGULAR, half.indptr, half.indices, half.data))


def run_simplex(highs: Any, clock: Clock) -> Outcome:
    """Run in slices and check the clock between them, since a callback would slow every pivot."""
    highs.setOptionValue("simplex_iteration_limit", _SLICE)
    for _ in range(_MOST_SLICES):
        clock.check()
        if highs.run() == highspy.HighsStatus.kError:
            return Outcome.FAILED
        if highs.getModelStatus() != _Status.kIterationLimit:
            break
    return _OUTCOMES.get(highs.getModelStatus(), Outcome.FAILED)


class Solver:
    def __init__(self) -> None:
        self._highs = new_highs()
        self._basis: tuple[Keyed, Keyed] | None = None

    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        program, highs = program.with_slacks(), self._highs
        pass_program(highs, program)
        limit = np.inf if program.hessian is None else highs.getRunTime() + _QP_SECONDS
        highs.setOptionValue("time_limit", limit)
        if program.integers is not None:
            return self._search(program, clock, progress)
        self._restore_basis(program)
        outcome = run_simplex(highs, clock)
        if outcome is not Outcome.OPTIMAL:
            return Solution(outcome)
        answer = highs.getSolution()
        v = np.array(answer.col_value)
        self._keep_basis(program, v)
        return Solution(outcome, v, -np.array(answer.row_dual))

    def _search(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        highs = self._highs

        def on_poll(event: Any) -> None:
            if progress is not None:
                progress(None, event.data_out.mip_dual_bound)
            event.interrupt(clock.is_over())

        def on_incumbent(event: Any) -> None:
            if progress is not None:
                progress(np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound)

        highs.cbMipInterrupt.subscribe(on_poll)
        highs.cbMipImprovingSolution.subscribe(on_incumbent)
        highs.setOptionValue("time_limit", clock.remaining)
        highs.setOptionValue("mip_max_nodes", program.node_limit or highspy.kHighsIInf)
        highs.setOptionValue("mip_abs_gap", program.enough)
        if program.start is not None:
            columns = np.arange(len(program.start), dtype=np.int32)
            highs.setSolution(len(columns), columns, program.start)
        try:
            with interrupt_deferred(clock):
                accepted(highs.run())
        finally:
            highs.cbMipInterrupt.unsubscribe(on_poll)
            highs.cbMipImprovingSolution.unsubscribe(on_incumbent)
        info, status = highs.getInfo(), highs.getModelStatus()
        found = info.primal_solution_status == _FEASIBLE
        v = np.array(highs.getSolution().col_value) if found else None
        outcome = _OUTCOMES.get(status, Outcome.FAILED)
        return Solution(outcome, v, bound=info.mip_dual_bound)

    def _restore_basis(self, program: Program) -> None:
        """Start from the last basis. New rows are basic and new columns are at their bounds."""
        if self._basis is None or program.column_keys is None or program.row_keys is None:
            return
        basis = highspy.HighsBasis()
        basis.col_status = _BASIS_STATUS[self._basis[0].of(program.column_keys, _LOWER)].tolist()
        basis.row_status = _BASIS_STATUS[self._basis[1].of(program.row_keys, _BASIC)].tolist()
        basis.alien = True  # HiGHS repairs the basis if rows have been removed.
        self._highs.setBasis(basis)

    def _keep_basis(self, program: Program, v: Floats) -> None:
        if program.hessian is not None or program.column_keys is None or program.row_keys is None:
            return
        _, basic = self._highs.getBasicVariables()
        columns = np.where(v >= program.upper, _UPPER, _LOWER)
        rows = np.where(program.rows @ v >= program.row_upper - 1e-7, _UPPER, _LOWER)
        columns[basic[basic >= 0]] = _BASIC
        rows[-1 - basic[basic < 0]] = _BASIC
        self._basis = Keyed(program.column_keys, columns), Keyed(program.row_keys, rows)
