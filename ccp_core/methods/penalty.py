"""The σ schedule and the stopping rules that the two penalty methods share."""

from collections.abc import Callable, Iterator

import numpy as np

from ccp_core.arrays import Floats, Mask
from ccp_core.convex.point import Point
from ccp_core.methods.run import Run

INNER_TOLERANCE = 1e-6
MAX_INNER_STEPS = 100
_FIRST_PENALTY = 0.4
"""At the default σ0, the relaxed optimum's m worst scenarios cost this share of f's scale."""
_FAR = 30.0
_LARGEST_SIGMA = 1e7


def first_sigmas(run: Run, point: Point) -> Floats:
    """Return the starting σ of each chance constraint."""
    if run.schedule.sigma0 is not None:
        return run.schedule.sigma0 / run.sigma_units
    totals = []
    for own, part in run.allowance.parts:
        excess = point.excess[own]
        shares = 1 - (part if part.count else part.widened(1)).best_z(excess, 0 * excess, 0.0)
        # Cap the excess: a nearly unbounded relaxation ends far away and says nothing of the scale.
        totals.append((part.weights * shares) @ np.minimum(np.abs(excess), _FAR))
    return _FIRST_PENALTY / np.maximum(totals, 1e-3)


def levels(
    sigmas: Floats, beta: float, unmet: Callable[[], Mask] | None = None
) -> Iterator[tuple[int, Floats, int]]:
    """Yield the outer index, each constraint's σ and the inner step limit, until σ is at its cap.

    After a level, only the σ of the constraints that are ``unmet`` grows. The first two levels stop
    after one and two steps, because accuracy gains nothing at a small σ.
    """
    outer, grows = 0, np.ones(len(sigmas), dtype=bool)
    while outer < 3 or (sigmas[grows] <= _LARGEST_SIGMA).any():
        yield outer, sigmas.clip(max=_LARGEST_SIGMA), outer + 1 if outer < 2 else MAX_INNER_STEPS
        grows = grows if unmet is None else unmet()
        outer, sigmas = outer + 1, np.where(grows, sigmas * beta, sigmas)


def has_settled(previous: float, current: float, tolerance: float = INNER_TOLERANCE) -> bool:
    """Apply the paper's inner stopping rule to the scaled objective, so units do not matter."""
    return abs(previous - current) <= tolerance * max(1.0, abs(current))


def raise_if_unbounded(run: Run, z: Floats, near: Point) -> None:
    """After an unbounded step, raise if the cause is the problem itself and not a small σ."""
    run.subproblems.restricted(z == 0, near)


def report_stall(run: Run) -> None:
    run.stalled = True
    run.remark = run.remark or (
        "The penalty kept growing at a point with too many breaches; try the automatic method."
    )
