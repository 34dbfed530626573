"""Clarabel, an interior-point solver for cones, and the fallback for every other backend."""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from ccp_core.arrays import Floats, Indices
from ccp_core.backends.interrupts import interrupt_deferred
from ccp_core.backends.program import (
    Outcome,
    Program,
    Progress,
    QuadraticCap,
    Solution,
    square_root,
)
from ccp_core.clock import Clock

_OUTCOMES = {
    "Solved": Outcome.OPTIMAL,
    "AlmostSolved": Outcome.OPTIMAL,
    "PrimalInfeasible": Outcome.INFEASIBLE,
    "DualInfeasible": Outcome.UNBOUNDED,
}
"""An almost solved program still gives a useful point, and every claim about it is checked."""

_Rows = tuple[Floats, Indices, Indices]
"""Entries, their columns and each row's length. Stacking with SciPy would cost a solve's time."""


class Solver:
    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        program = program.with_slacks()
        n, n_rows = len(program.cost), program.rows.shape[0]
        lower = np.concatenate([program.row_lower, program.lower])
        upper = np.concatenate([program.row_upper, program.upper])
        fixed = lower == upper
        sides = [fixed, ~fixed & (upper < np.inf), ~fixed & (lower > -np.inf)]
        order = np.concatenate([side.nonzero()[0] for side in sides])
        sign = np.repeat([1.0, 1.0, -1.0], [np.count_nonzero(side) for side in sides])

        blocks = [
            (_chosen_rows(program, order, sign), np.where(sign > 0, upper[order], -lower[order]))
        ]
        n_fixed = np.count_nonzero(fixed)
        cones = [clarabel.ZeroConeT(n_fixed), clarabel.NonnegativeConeT(len(order) - n_fixed)]
        if program.cap is not None:
            blocks.append(_cap_cone(program.cap))
            cones.append(clarabel.SecondOrderConeT(len(blocks[-1][1])))
        if program.squares is not None:
            blocks.append(_square_cones(program.squares))
            cones += [clarabel.SecondOrderConeT(3)] * len(program.squares)
        hessian = sparse.csc_array((n, n))
        if program.hessian is not None:
            hessian = sparse.triu(program.hessian, format="csc")
            hessian.resize((n, n))
        entries, columns, lengths = map(
            np.concatenate, zip(*(rows for rows, _ in blocks), strict=True)
        )
        starts = np.concatenate([[0], lengths.cumsum()])
        matrix = sparse.csr_array((entries, columns, starts), shape=(len(lengths), n)).tocsc()
        limits = np.concatenate([limit for _, limit in blocks])

        outcome, v, z = run_clarabel(hessian, program.cost, matrix, limits, cones, clock)
        if outcome is not Outcome.OPTIMAL:
            return Solution(outcome)
        duals = np.bincount(order, sign * z[: len(order)], minlength=n_rows + n)[:n_rows]
        cap_dual = 0.0 if program.cap is None else float(z[len(order)] + z[len(order) + 1])
        return Solution(outcome, v, duals.astype(float), cap_dual)


def run_clarabel(
    hessian: Any, cost: Floats, matrix: Any, limits: Floats, cones: list[Any], clock: Clock
) -> tuple[Outcome, Floats, Floats]:
    """Run Clarabel, and return the outcome with the primal and dual points or the certificate."""
    outcome, v, z = Outcome.FAILED, np.zeros(len(cost)), np.zeros(len(limits))
    for careful in (False, True):
        # A stiff penalty can make the costs huge; the second try scales them down.
        scale = max(1.0, 1e-2 * np.abs(cost).max()) if careful else 1.0
        objective = hessian / scale if careful else hessian, cost / scale
        try:
            solver = clarabel.DefaultSolver(*objective, matrix, limits, cones, _settings(careful))
            solver.set_termination_callback(lambda _: clock.is_over())
            with interrupt_deferred(clock):
                answer = solver.solve()
        except BaseException as error:
            # A panic in Rust arrives as a BaseException of a class that cannot be imported.
            if type(error).__name__ not in ("PanicException", "Exception", "ValueError"):
                raise
            continue
        outcome = _OUTCOMES.get(str(answer.status), Outcome.FAILED)
        v, z = np.array(answer.x), scale * np.array(answer.z)
        if outcome is not Outcome.FAILED or clock.is_over():
            break
    return outcome, v, z


def _settings(careful: bool) -> Any:
    """Return tight tolerances, since violations are counted. ``careful`` takes shorter steps."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9 if careful else 1e-10
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 1e-6
    settings.reduced_tol_feas = 1e-6 if careful else 1e-7
    settings.iterative_refinement_enable = careful
    if careful:
        settings.max_step_fraction = 0.9
        settings.equilibrate_enable = False
    return settings


def _chosen_rows(program: Program, order: Indices, sign: Floats) -> _Rows:
    """Select signed rows from the program's matrix, stacked on an identity for the bounds."""
    rows, n = program.rows, len(program.cost)
    starts = np.concatenate([rows.indptr, rows.nnz + 1 + np.arange(n)])
    lengths = np.diff(starts)[order]
    place = np.repeat(starts[order] + lengths - lengths.cumsum(), lengths) + np.arange(
        lengths.sum()
    )
    entries = np.concatenate([rows.data, np.ones(n)])[place] * np.repeat(sign, lengths)
    return entries, np.concatenate([rows.indices, np.arange(n)])[place], lengths


def _cap_cone(cap: QuadraticCap) -> tuple[_Rows, Floats]:
    """Write |Fv|² <= 2s, where s = limit - q'v, as the cone |(s - ½, Fv)| <= s + ½."""
    rows = np.vstack([cap.cost, cap.cost, -square_root(cap.hessian)])
    height, width = rows.shape
    limits = np.concatenate([[cap.limit + 0.5, cap.limit - 0.5], np.zeros(height - 2)])
    return (rows.ravel(), np.tile(np.arange(width), height), np.full(height, width)), limits


def _square_cones(squares: Indices) -> tuple[_Rows, Floats]:
    """Write x² <= u as the cone |(u - 1, 2x)| <= u + 1."""
    count = len(squares)
    entries, columns = np.tile([-1.0, -1.0, -2.0], count), squares[:, [1, 1, 0]].ravel()
    return (entries, columns, np.full(3 * count, 1)), np.tile([1.0, -1.0, 0.0], count)
