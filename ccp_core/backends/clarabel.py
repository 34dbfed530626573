"""Clarabel, an interior-point solver for cones, and the fallback for every other backend."""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from ccp_core.arrays import Floats, Indices, Matrix, widen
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
    "AlmostPrimalInfeasible": Outcome.INFEASIBLE,
}


class Solver:
    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        program = program.with_slacks()
        n, n_rows = len(program.cost), program.rows.shape[0]
        rows = sparse.vstack([program.rows, sparse.eye_array(n, format="csr")], format="csr")
        lower = np.concatenate([program.row_lower, program.lower])
        upper = np.concatenate([program.row_upper, program.upper])
        fixed = lower == upper
        sides = [np.flatnonzero(m) for m in (fixed, ~fixed & (upper < np.inf))]
        sides.append(np.flatnonzero(~fixed & (lower > -np.inf)))
        order = np.concatenate(sides)
        sign = np.repeat([1.0, 1.0, -1.0], [len(side) for side in sides])
        linear = rows[order]
        linear.data *= np.repeat(sign, np.diff(linear.indptr))

        blocks = [(linear, np.where(sign > 0, upper[order], -lower[order]))]
        cones = [
            clarabel.ZeroConeT(len(sides[0])),
            clarabel.NonnegativeConeT(len(order) - len(sides[0])),
        ]
        if program.cap is not None:
            blocks.append(_cap_cone(program.cap, n))
            cones.append(clarabel.SecondOrderConeT(len(blocks[-1][1])))
        if program.squares is not None:
            blocks.append(_square_cones(program.squares, n))
            cones += [clarabel.SecondOrderConeT(3)] * len(program.squares)
        hessian = sparse.csc_array((n, n))
        if program.hessian is not None:
            hessian = sparse.triu(program.hessian, format="csc")
            hessian.resize((n, n))
        matrix = sparse.vstack([block for block, _ in blocks], format="csr").tocsc()
        limits = np.concatenate([limit for _, limit in blocks])

        for careful in (False, True):
            solver = clarabel.DefaultSolver(
                hessian, program.cost, matrix, limits, cones, _settings(careful)
            )
            solver.set_termination_callback(lambda _: clock.is_over())
            answer = solver.solve()
            outcome = _OUTCOMES.get(str(answer.status), Outcome.FAILED)
            if outcome is not Outcome.FAILED or clock.is_over():
                break
        if outcome is not Outcome.OPTIMAL:
            return Solution(outcome)
        z = np.array(answer.z)
        duals = np.bincount(order, sign * z[: len(order)], minlength=n_rows + n)[:n_rows]
        cap_dual = 0.0 if program.cap is None else float(z[len(order)] + z[len(order) + 1])
        return Solution(outcome, np.array(answer.x), duals.astype(float), cap_dual)


def _settings(careful: bool) -> Any:
    """Tight tolerances, since scenarios are counted; a second try takes shorter steps."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9 if careful else 1e-10
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 1e-6
    settings.reduced_tol_feas = 1e-6 if careful else 1e-7
    if careful:
        settings.max_step_fraction = 0.9
        settings.equilibrate_enable = False
    return settings


def _cap_cone(cap: QuadraticCap, n: int) -> tuple[Matrix, Floats]:
    """|Fv|² <= 2s with s = limit - q'v, as the cone |(s - ½, Fv)| <= s + ½."""
    root = square_root(cap.hessian)
    rows = sparse.csr_array(np.vstack([cap.cost, cap.cost, -root]))
    return widen(rows, n), np.r_[cap.limit + 0.5, cap.limit - 0.5, np.zeros(len(root))]


def _square_cones(squares: Indices, n: int) -> tuple[Matrix, Floats]:
    """x² <= u, as the cone |(u - 1, 2x)| <= u + 1."""
    count = len(squares)
    entries = np.tile([-1.0, -1.0, -2.0], count), squares[:, [1, 1, 0]].ravel()
    rows = sparse.csr_array((*entries, np.arange(3 * count + 1)), shape=(3 * count, n))
    return rows, np.tile([1.0, -1.0, 0.0], count)
