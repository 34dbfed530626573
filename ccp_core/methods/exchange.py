"""Local search over the set of dropped scenarios."""

from collections.abc import Callable, Iterator

import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Indices, Mask
from ccp_core.convex.base import NumericalFailure
from ccp_core.convex.point import Point
from ccp_core.methods.run import IMPROVEMENT, Run


def exchanges(
    run: Run, point: Point, releases: int, returns: int, has_budget: Callable[[], bool]
) -> Iterator[Point]:
    """Yield ever better feasible points, until no exchange that is tried helps.

    An exchange drops one of the ``releases`` kept scenarios with the largest duals. In return it
    keeps one of the ``returns`` dropped scenarios that are then least violated.
    """
    while better := _fill(run, point) or _swap(run, point, releases, returns, has_budget):
        point = better
        yield point


def _fill(run: Run, point: Point) -> Point | None:
    """Spend any unused allowance on the scenarios with the largest duals."""
    may_go = run.allowance.has_room_for(point.violated)
    if not may_go.any() or point.duals[may_go].max() <= 0 < point.duals.max():
        return None
    return try_dropping(run, point.worst(run.allowance), point, point)


def _swap(
    run: Run, point: Point, releases: int, returns: int, has_budget: Callable[[], bool]
) -> Point | None:
    dropped = point.worst(run.allowance)
    duals = np.where(dropped, 0, point.worth(run.allowance))
    groups = run.allowance.knapsacks().groups
    for scenario in np.argsort(-duals, kind="stable")[:releases]:
        if duals[scenario] <= IMPROVEMENT or not has_budget():
            break
        wider = dropped.copy()
        wider[scenario] = True
        loose = try_dropping(run, wider, point, point)
        if loose is None:
            continue
        if run.is_feasible(loose):
            return loose
        candidates = np.flatnonzero(dropped & (groups == groups[scenario]))
        candidates = candidates[np.argsort(loose.excess[candidates], kind="stable")]
        for first in range(returns):
            trial = _taking_back(run.allowance, wider, candidates[first:])
            if trial is not None and (better := try_dropping(run, trial, loose, point)):
                return better
    return None


def _taking_back(allowance: Allowance, dropped: Mask, candidates: Indices) -> Mask | None:
    """Remove candidates from ``dropped``, in order, until it is admissible. None if it never is."""
    trial = dropped.copy()
    for candidate in candidates:
        trial[candidate] = False
        if allowance.admits(trial):
            return trial
    return None


def try_dropping(run: Run, dropped: Mask, near: Point, to_beat: Point) -> Point | None:
    """Return the optimum with these scenarios dropped, or None unless it beats ``to_beat``.

    A numerical failure also gives None.
    """
    try:
        point = run.subproblems.restricted(dropped, near, exact=False)
    except NumericalFailure:
        return None
    return point if point and point.objective < to_beat.objective - IMPROVEMENT else None
