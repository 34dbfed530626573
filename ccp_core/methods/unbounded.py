"""Showing that a problem is unbounded, by points ever further along a ray that pass the check."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ccp_core.arrays import Floats, Mask
from ccp_core.check import evaluate
from ccp_core.clock import Interrupted
from ccp_core.convex.base import Hinge, NumericalFailure, Unbounded
from ccp_core.convex.point import Point
from ccp_core.errors import InputError
from ccp_core.methods.run import Run
from ccp_core.problem import Problem

_ATTEMPTS = 5
"""The programs to spend on a feasible point. Each leaves out the worst scenarios of the last."""
_LENGTHS = (0, 1e6, 1e12, 1e18)


def refuse_if_unbounded(run: Run) -> None:
    """Raise an ``InputError`` if the problem is certainly unbounded, and else do nothing."""
    subproblems = run.subproblems
    with suppress(Interrupted, NumericalFailure, Unbounded):
        for point, dropped in _starts(run):
            ray = subproblems.ray(dropped, point)
            if ray is not None and _gains_without_end(run.problem, subproblems.to_x(point), ray):
                raise InputError(
                    "The objective is unbounded: it improves without end while the constraints "
                    "and enough scenarios hold. Add bounds on the variables."
                ) from None


def _starts(run: Run) -> Iterator[tuple[Point, Mask]]:
    """Yield points that a ray may start from, each with the scenarios that it may violate."""
    subproblems, point = run.subproblems, run.best
    # This one convex program spares most problems the search for a feasible point.
    free_ray = subproblems.ray(np.ones(subproblems.n_scenarios, dtype=bool), point)
    if free_ray is None and not subproblems.has_concave_part:
        return
    dropped = np.zeros(subproblems.n_scenarios, dtype=bool)
    for _ in range(_ATTEMPTS):
        if point is not None and run.is_feasible(point):
            break
        if (point := _least_violation(run, dropped, point)) is None:
            return
        dropped = point.worst(run.allowance)
    assert point is not None
    yield point, point.violated
    yield point, point.worst(run.allowance)
    if free_ray is not None:  # Drop the scenarios that are most in its way.
        dropped = subproblems.point_at(subproblems.to_x(point) + free_ray).worst(run.allowance)
        if (point := _least_violation(run, dropped, point)) is not None:
            yield point, dropped


def _least_violation(run: Run, dropped: Mask, near: Point | None) -> Point | None:
    return run.subproblems.solve(Hinge(weights=1.0 - dropped, ignore_objective=True), near)


def _gains_without_end(problem: Problem, x: Floats, ray: Floats) -> bool:
    seen = [evaluate(problem, x + length * ray) for length in _LENGTHS]
    gains = np.diff([one.objective if problem.maximise else -one.objective for one in seen])
    return all(one.feasible for one in seen) and bool(0 < 1e3 * gains[1] < gains[2])
