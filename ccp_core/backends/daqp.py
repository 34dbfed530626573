"""DAQP, a dense dual active-set solver. Its soft constraints are the hinge, with no slacks."""

import daqp
import numpy as np

from ccp_core.arrays import Floats, to_dense
from ccp_core.backends.program import Outcome, Program, Progress, Solution
from ccp_core.clock import Clock

_EQUALITY, _SOFT = 5, 8
_INFEASIBLE = -1
_INFINITY = 1e30
_MAX_VARIABLES = 700
"""Past this size a dense factorisation is slower than the interior-point fallback."""
_MAX_SECONDS = 0.5
"""DAQP cannot be interrupted, so a longer solve is left to the fallback, which can."""
_SETTINGS = {
    "primal_tol": 2e-9,
    "eta_prox": 1e-10,
    # The reciprocal of a quadratic cost on slack that DAQP cannot do without. At 1e12 it
    # reports wrong points as optimal; at 1e5 the cost shows in the ninth digit.
    "rho_soft": 1e8,
    "time_limit": _MAX_SECONDS,
}


class Solver:
    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution:
        soft = program.soft
        if soft is not None and (soft.budget_row is not None or _has_repeats(soft.groups)):
            program, soft = program.with_slacks(), None
        n = len(program.cost)
        if n > _MAX_VARIABLES:
            return Solution(Outcome.FAILED)
        rows, hessian = to_dense(program.rows), _full_hessian(program)
        lower = np.maximum(np.concatenate([program.lower, program.row_lower]), -_INFINITY)
        upper = np.minimum(np.concatenate([program.upper, program.row_upper]), _INFINITY)
        sense = (lower == upper).astype(np.intc) * _EQUALITY
        weights = np.zeros(len(upper))
        if soft is not None:
            sense[-len(soft.weights) :] = _SOFT
            weights[-len(soft.weights) :] = soft.weights

        model = daqp.Model()
        model.settings = _SETTINGS
        flag, _ = model.setup(hessian, program.cost.copy(), rows, upper, lower, sense)
        if flag >= 0:
            if soft is not None:
                model.soft_weights(w_u=weights)
            v, _, flag, info = model.solve()
        if flag < 0:
            return Solution(Outcome.INFEASIBLE if flag == _INFEASIBLE else Outcome.FAILED)
        duals = info["lam"]
        residual = hessian @ v + program.cost + duals[:n] + duals[n:] @ rows
        values = np.concatenate([v, rows @ v])
        if not _is_optimal(values - upper, lower - values, duals, weights, residual):
            return Solution(Outcome.FAILED)
        v = np.where(duals[:n] < 0, program.lower, np.where(duals[:n] > 0, program.upper, v))
        return Solution(Outcome.OPTIMAL, v, duals[n:])


def _has_repeats(groups: np.ndarray) -> bool:
    return len(set(groups.tolist())) < len(groups)


def _full_hessian(program: Program) -> Floats:
    n = len(program.cost)
    hessian = np.zeros((n, n))
    if program.hessian is not None:
        size = program.hessian.shape[0]
        hessian[:size, :size] = to_dense(program.hessian)
    return hessian


def _is_optimal(
    over: Floats, under: Floats, duals: Floats, weights: Floats, residual: Floats
) -> bool:
    """The optimality conditions, since DAQP's exit flag can be wrong on a degenerate program."""
    size = 1 + np.abs(duals).max()
    error = np.maximum(over * (weights == 0), under).max()
    gap = weights @ np.maximum(over, 0) - duals @ np.where(duals > 0, over, -under)
    return bool(error < 1e-8 and abs(gap) < 1e-7 * size and np.abs(residual).max() < 1e-7 * size)
