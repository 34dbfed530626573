"""Local search over the dropped scenarios: perturb them, repair the point, and try exchanges."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Floats, Indices, Mask
from ccp_core.convex.subproblem import NumericalFailure, Point, Subproblem
from ccp_core.run import PenaltyStep, Run
from ccp_core.tolerances import IMPROVEMENT

Descent = Callable[[Point, Floats, Floats], Iterator[PenaltyStep]]
"""A penalty method, which yields its steps from a point, a z and each constraint's σ."""

_STIFF = 5.0
"""The z that forces a dropped scenario to hold again. Other kept scenarios have z = 1."""
_MOST_SWAPPED = 5
"""A small kick swaps up to this many scenarios."""
_SHARE_OF_LARGE_KICKS = 0.2
"""A large kick forces any share of the dropped scenarios to hold, and so reaches other basins."""
_SHARE_OF_FRESH_STARTS = 0.05
"""The share of moves that forget the present point."""
_SHARE_OF_FRESH_IF_TIGHT = 0.4
"""The same after a stall, which means a tight limit. That disconnects the feasible set."""
_PATIENCE_WHILE_INFEASIBLE = 2
"""The budget is this many times larger until there is a feasible point."""
_STALLED = 1e3
"""A repair that no longer moves ends when σ is this many times the first one."""


class LocalSearch:
    """A walk between local optima. It may step to a slightly worse one, to reach other basins."""

    def __init__(self, run: Run, relaxed: Point, descent: Descent, work: float) -> None:
        self._run, self._relaxed, self._descent = run, relaxed, descent
        self._work, self._began = work, run.convex.work
        self._first_sigmas = run.first_sigmas(relaxed)
        self._seen: set[bytes] = set()
        self._round = 0
        self._slack = 0.0
        self._share_of_fresh_starts = _SHARE_OF_FRESH_STARTS

    def find_feasible(self, point: Point) -> None:
        """Restart from a stall until a point is feasible or the budget is spent."""
        self._share_of_fresh_starts = _SHARE_OF_FRESH_IF_TIGHT
        while self._run.best is None and self._has_budget():
            point = self._restart(point)

    def improve(self, point: Point) -> None:
        """Search from a feasible point, with a budget of its own."""
        run = self._run
        self._began = run.convex.work
        point = self._exchange(point, releases=8, returns=2)
        self._slack = self._tolerated_loss(point)
        while self._has_budget() and not run.is_optimal and point.duals.max() > IMPROVEMENT:
            if run.rng.random() < self._share_of_fresh_starts:
                step = self._repair(*self._fresh_start())
            else:
                step = self._repair(point, *self._kick(point))
            if step is not None and run.is_feasible(step.point) and self._is_tolerated(step):
                point = self._exchange(step.point, releases=2, returns=1, found_by=step)

    def _has_budget(self) -> bool:
        patience = _PATIENCE_WHILE_INFEASIBLE if self._run.best is None else 1
        return self._run.convex.work - self._began < patience * self._work

    def _fresh_start(self) -> tuple[Point, Floats, Floats]:
        """Return the relaxed optimum, a random 0/1 z, and a σ high enough for z to matter."""
        run = self._run
        places = 1.0 * run.rng.permutation(run.allowance.n_scenarios)
        z = 1.0 - run.allowance.worst(-places, places, 0.0)
        return self._relaxed, z, self._first_sigmas * 10 ** run.rng.uniform(0, 2.5)

    def _restart(self, point: Point) -> Point:
        """Escape a stall by starting afresh, or by forcing two dropped scenarios to hold."""
        rng = self._run.rng
        start, z, sigmas = self._fresh_start()
        if rng.random() > self._share_of_fresh_starts:
            start, z = point, 1.0 - point.worst(self._run.allowance)
            z[rng.permutation(np.flatnonzero(z == 0))[:2]] = _STIFF
        step = self._repair(start, z, sigmas)
        if step is None:
            return point
        self._record(step)
        return min(point, step.point, key=self._kept_violation)

    def _kick(self, point: Point) -> tuple[Floats, Floats]:
        """Return a perturbed z, and a σ low enough for the repair to change z further."""
        rng, dropped = self._run.rng, point.worst(self._run.allowance)
        z, duals = 1.0 - dropped, np.where(dropped, 0, point.duals)
        # If some allowance is unused, many dropped scenarios hold anyway and are not worth
        # perturbing.
        violated = np.flatnonzero(dropped & (point.violated | self._run.allowance.is_plain))
        by_excess = violated[np.argsort(point.excess[violated], kind="stable")]
        largest_dual = np.full(len(self._first_sigmas), max(duals.max(), point.duals.max() / 10))
        if rng.random() < _SHARE_OF_LARGE_KICKS:
            z[by_excess[rng.random(len(violated)) < rng.random()]] = _STIFF
            return z, largest_dual * 10 ** rng.uniform(-1.5, -0.5)
        size = int(rng.integers(1, _MOST_SWAPPED + 1))
        barely_first = np.arange(1.0, len(violated) + 1) ** -rng.random()
        z[by_excess[self._sample(barely_first, size)]] = rng.choice([1.0, _STIFF])
        z[self._sample(duals, size)] = 0
        return z, largest_dual * 10 ** rng.uniform(-1, 0)

    def _repair(self, start: Point, z: Floats, sigmas: Floats) -> PenaltyStep | None:
        """Descend until the point is feasible, stalls, or is plainly worse than the best."""
        step = level = None
        for step in self._descent(start, z, sigmas):
            if not self._has_budget():
                break
            if not step.ends_level:
                continue
            unmoved = level and abs(level.point.objective - step.point.objective) < IMPROVEMENT
            stalled = unmoved and (step.sigmas > _STALLED * self._first_sigmas).any()
            if stalled or (level and not self._is_tolerated(step)):
                break
            level = step
        return step

    def _exchange(
        self, point: Point, *, releases: int, returns: int, found_by: PenaltyStep | None = None
    ) -> Point:
        if not self._is_new(point):
            return point
        if found_by is not None:
            self._record(found_by)
        return exchanged(
            self._run, point, self._round, releases, returns, self._has_budget, self._is_new
        )

    def _tolerated_loss(self, point: Point) -> float:
        """Return a tenth of the gap to the bound, capped at the gain from a few more violations."""
        run = self._run
        loose = _try_dropping(run, point.worst(run.allowance.widened(1)), point, point)
        one_scenario = 0.0 if loose is None else point.objective - loose.objective
        return min(0.1 * (point.objective - run.bound), 4 * max(one_scenario, IMPROVEMENT))

    def _is_tolerated(self, step: PenaltyStep) -> bool:
        best = self._run.best
        return best is None or step.penalised <= best.objective + self._slack

    def _is_new(self, point: Point) -> bool:
        key = np.flatnonzero(point.violated).tobytes()
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def _record(self, step: PenaltyStep) -> None:
        self._round += 1
        self._run.record_step("restart", self._round, 0, step)

    def _kept_violation(self, point: Point) -> float:
        return float(np.maximum(point.excess[~point.worst(self._run.allowance)], 0).sum())

    def _sample(self, weights: Floats, size: int) -> Indices:
        """Draw up to ``size`` distinct positions, in proportion to the weights."""
        candidates = np.flatnonzero(weights > IMPROVEMENT)
        return candidates[random_order(self._run.rng, 1 / weights[candidates])[:size]]


def random_order(rng: np.random.Generator, reluctance: Floats) -> Indices:
    """Draw all positions in turn, each with a chance in inverse proportion to its reluctance."""
    return np.argsort(reluctance * rng.exponential(size=len(reluctance)))


def exchanged(
    run: Run,
    point: Point,
    outer: int,
    releases: int,
    returns: int,
    has_budget: Callable[[], bool] = lambda: True,
    is_new: Callable[[Point], bool] = lambda point: True,
) -> Point:
    """Improve a feasible point until no exchange that is tried helps, and record any new best.

    An exchange drops one of the ``releases`` kept scenarios with the largest duals. In return it
    keeps one of the ``returns`` dropped scenarios that are then least violated.
    """
    for inner in count():
        better = _fill(run, point) or _swap(run, point, releases, returns, has_budget)
        if better is None:
            break
        point = better
        if run.improves(point):
            run.record("exchange", outer, inner, point)
        if not is_new(point):
            break
    return point


def _fill(run: Run, point: Point) -> Point | None:
    """Spend any unused allowance on the scenarios with the largest duals."""
    may_go = run.allowance.has_room_for(point.violated)
    if not may_go.any() or point.duals[may_go].max() <= 0 < point.duals.max():
        return None
    return _try_dropping(run, point.worst(run.allowance), point, point)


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
        loose = _try_dropping(run, wider, point, point)
        if loose is None:
            continue
        if run.is_feasible(loose):
            return loose
        candidates = np.flatnonzero(dropped & (groups == groups[scenario]))
        candidates = candidates[np.argsort(loose.excess[candidates], kind="stable")]
        for first in range(returns):
            trial = _taking_back(run.allowance, wider, candidates[first:])
            if trial is not None and (better := _try_dropping(run, trial, loose, point)):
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


def _try_dropping(run: Run, dropped: Mask, near: Point, to_beat: Point) -> Point | None:
    """Return the optimum with these scenarios dropped, or None unless it beats ``to_beat``.

    A numerical failure also gives None.
    """
    try:
        point = run.convex.solve(Subproblem.restricted(dropped), near, nearby_only=True)
    except NumericalFailure:
        return None
    return point if point and point.objective < to_beat.objective - IMPROVEMENT else None
