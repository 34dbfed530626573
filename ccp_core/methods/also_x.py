"""ALSO-X and ALSO-X+ (Jiang and Xie 2022): bisection on the objective."""

from itertools import count

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.convex.base import NumericalFailure, Unbounded
from ccp_core.convex.point import Point
from ccp_core.methods.run import Run

_TOLERANCE = 1e-6
_LEAST_FALL = 1e-6
_ENDLESS = 1e12


def also_x(run: Run, *, alternate: bool = False) -> None:
    """Find the least t at which minimising Σ[g]₊ subject to f <= t gives a feasible point."""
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
        if upper - lower <= _TOLERANCE * max(1.0, abs(upper)):
            return
        if reach > _ENDLESS:
            raise Unbounded
        # While there is no lower bound, double the step down each time.
        cap = (lower + upper) / 2 if lower > -np.inf else upper - (reach := 2 * reach)
        try:
            point = _trial(run, outer, cap, point, alternate)
        except NumericalFailure:  # A cap near the bound leaves almost no interior.
            lower = cap
            continue
        lower, upper = (
            (lower, min(cap, point.objective)) if run.is_feasible(point) else (cap, upper)
        )


def also_x_plus(run: Run) -> None:
    """Run ALSO-X, but before rejecting a t, repeatedly drop the m worst scenarios and re-solve."""
    also_x(run, alternate=True)


def _trial(run: Run, outer: int, cap: float | None, point: Point, alternate: bool) -> Point:
    z: Floats = np.ones(len(point.excess))
    previous = np.inf
    for inner in count():
        point = run.subproblems.least_hinge(run.allowance.weights * z, cap, point)
        run.record("bisection", outer, inner, point, z=z)
        last_z, z = z, point.best_z(run.allowance)
        remaining = float((run.allowance.weights * z) @ np.maximum(point.excess, 0))
        stuck = remaining > previous * (1 - _LEAST_FALL) or np.array_equal(z, last_z)
        if run.is_feasible(point) or not alternate or stuck:
            break
        previous = remaining
    return point
