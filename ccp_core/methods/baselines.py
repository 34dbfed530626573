"""The methods that the paper compares itself with, other than the exact one."""

from contextlib import suppress
from functools import partial
from itertools import count

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.convex.subproblem import (
    NumericalFailure,
    Point,
    Subproblem,
    Unbounded,
    UncheckedClaim,
)
from ccp_core.methods.pendc import has_settled
from ccp_core.run import ProvedInfeasible, Run
from ccp_core.search import cardinality

_MOST_DCA_STEPS = 500
"""After this many, DCA is taken to oscillate."""
_BISECTION_GAP = 1e-6
"""ALSO-X ends when its interval is this narrow, relative to the objective or to 1."""
_LEAST_FALL = 1e-6
"""ALSO-X+ gives up on a cap when the violation falls by less than this share."""
_ENDLESS = 1e12
"""If a cap this far below the last is still met, the objective is taken to be unbounded."""


def all_scenarios(run: Run) -> None:
    """Minimise f while every scenario holds. With m = 0 that is the problem itself."""
    impossible = run.allowance.weights == 0
    relaxed = run.relax()
    point = run.convex.solve(Subproblem.restricted(impossible, prove=run.allowed == 0), relaxed)
    if run.allowed == 0:
        if point is None and run.convex.confirms_infeasible(impossible, relaxed):
            raise ProvedInfeasible(
                "This alpha allows no breach, and the scenarios cannot all hold."
            )
        if point is None:
            raise UncheckedClaim
        run.bound = max(run.bound, point.bound)
    elif point is None:
        run.remark = (
            "The scenarios cannot all hold, but some breaches are allowed; try the automatic "
            "method."
        )
    run.record("convex", 0, 0, point)
    solve = partial(run.convex.solve, Subproblem.restricted(impossible))
    cardinality.record_narrowed(run, solve, point)


def cvar(run: Run) -> None:
    """Minimise f subject to t + Σ p_s [g_s - t]₊ / α <= 0 for some t, in each constraint."""

    def solve(near: Point) -> Point | None:
        point = run.convex.solve(Subproblem.cvar(run.limits), near)
        if point is None:
            # If the scenarios can only just hold, as in an all-cash portfolio, their rounding
            # errors add up in CVaR's sum. Require each scenario to hold instead.
            with suppress(NumericalFailure):
                all_hold = Subproblem.restricted(run.allowance.weights == 0)
                return run.convex.solve(all_hold, near, nearby_only=True)
        return point

    if (point := solve(run.relax())) is None:
        run.remark = (
            "CVaR is stricter than the chance constraint, and cannot be met; try the automatic "
            "method."
        )
    run.record("convex", 0, 0, point)
    cardinality.record_narrowed(run, solve, point)


def dca(run: Run) -> None:
    """Run DCA (Wang et al. 2025): minimise f while G1 is below the tangent of G2, and repeat.

    G1 and G2 are the sums of the m + 1 and m largest excesses. The tangent lies below G2, so
    every iterate is feasible. The start is CVaR's answer unless the user gave a feasible one.
    """
    relaxed = run.relax()
    point = run.start
    if point is None or not run.is_feasible(point):
        point = run.convex.solve(Subproblem.cvar(run.limits), relaxed)
    if point is None:
        run.remark = (
            "DCA starts from CVaR's answer, and there is none; the other methods need no start."
        )
        return
    worst = point.worst(run.allowance)
    run.record("convex", 0, 0, point, z=1.0 - worst)
    for inner in range(_MOST_DCA_STEPS):
        previous = point
        point = run.convex.solve(Subproblem.dca_step(previous, worst, run.rho), previous)
        if point is None:
            return
        worst = point.worst(run.allowance, last=worst)
        run.record("dca", 0, inner, point, z=1.0 - worst)
        if has_settled(previous.objective, point.objective):
            return
    run.stalled = True


def also_x(run: Run, *, alternate: bool = False) -> None:
    """Run ALSO-X (Jiang and Xie 2022), a bisection on the objective.

    It finds the least t at which minimising Σ[g]₊ subject to f <= t gives a feasible point.
    """
    point = run.relax()
    if run.ends_at(point):
        return
    point = _trial(run, 0, None, point, alternate)
    if not run.is_feasible(point):
        run.remark = (
            "Even with no cap on the objective, ALSO-X leaves too many scenarios in breach."
        )
        return
    lower, upper, reach = run.bound, point.objective, 1.0
    for outer in count(1):
        if upper - lower <= _BISECTION_GAP * max(1.0, abs(upper)):
            return
        if reach > _ENDLESS:
            raise Unbounded
        if lower > -np.inf:
            cap = (lower + upper) / 2
        else:  # While there is no lower bound, double the step down each time.
            reach *= 2
            cap = upper - reach
        try:
            point = _trial(run, outer, cap, point, alternate)
        except NumericalFailure:  # A cap near the bound leaves almost no interior.
            lower = cap
            continue
        if run.is_feasible(point):
            upper = min(cap, point.objective)
        else:
            lower = cap


def also_x_plus(run: Run) -> None:
    """Run ALSO-X, but before rejecting a t, repeatedly drop the m worst scenarios and re-solve."""
    also_x(run, alternate=True)


def _trial(run: Run, outer: int, cap: float | None, point: Point, alternate: bool) -> Point:
    z: Floats = np.ones(len(point.excess))
    previous = np.inf
    for inner in count():
        subproblem = Subproblem.least_violation(run.allowance.weights * z, cap)
        point = run.convex.solve_feasible(subproblem, point)
        run.record("bisection", outer, inner, point, z=z)
        last_z, z = z, point.best_z(run.allowance)
        remaining = float((run.allowance.weights * z) @ np.maximum(point.excess, 0))
        stuck = remaining > previous * (1 - _LEAST_FALL) or np.array_equal(z, last_z)
        if run.is_feasible(point) or not alternate or stuck:
            break
        previous = remaining
    return point
