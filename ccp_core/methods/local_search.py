"""Iterated local search: perturb the dropped set, repair it with PenDC-L, and try exchanges."""

import numpy as np

from ccp_core.arrays import Floats, Indices
from ccp_core.convex.point import Point
from ccp_core.methods.exchange import exchanges, try_dropping
from ccp_core.methods.penalty import first_sigmas
from ccp_core.methods.pendc_lifted import Step, steps
from ccp_core.methods.run import IMPROVEMENT, Run

_BETA = 3.0
_STIFF = 5.0
"""The z that forces a dropped scenario to hold again. Other kept scenarios have z = 1."""
_MOST_SWAPPED = 5
_SHARE_OF_LARGE_KICKS = 0.2
_PATIENCE_WHILE_INFEASIBLE = 2
"""The budget is this many times larger until there is a feasible point."""


class LocalSearch:
    """A walk between local optima. It may step to a slightly worse one, to reach other basins."""

    def __init__(self, run: Run, relaxed: Point, work: float) -> None:
        self._run, self._relaxed = run, relaxed
        self._work, self._began = work, run.subproblems.work
        self._first_sigmas = first_sigmas(run, relaxed)
        self._seen: set[bytes] = set()
        self._round = 0
        self._slack = 0.0
        self._share_of_fresh_starts = 0.05

    def find_feasible(self, point: Point) -> None:
        """Restart from a stall until a point is feasible or the budget is spent."""
        self._share_of_fresh_starts = 0.4  # A tight limit disconnects the feasible set.
        while self._run.best is None and self._has_budget():
            point = self._restart(point)

    def improve(self, point: Point) -> None:
        """Search from a feasible point, with a budget of its own."""
        run = self._run
        self._began = run.subproblems.work
        point = self._exchange(point, releases=8, returns=2)
        self._slack = self._tolerated_loss(point)
        while self._has_budget() and not run.is_optimal and point.duals.max() > IMPROVEMENT:
            fresh = run.rng.random() < self._share_of_fresh_starts
            step = (
                self._repair(*self._fresh_start())
                if fresh
                else self._repair(point, *self._kick(point))
            )
            if step is not None and run.is_feasible(step.point) and self._is_tolerated(step):
                point = self._exchange(step.point, releases=2, returns=1, found_by=step)

    def _has_budget(self) -> bool:
        patience = _PATIENCE_WHILE_INFEASIBLE if self._run.best is None else 1
        return self._run.subproblems.work - self._began < patience * self._work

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
        count = int(rng.integers(1, _MOST_SWAPPED + 1))
        barely_first = np.arange(1.0, len(violated) + 1) ** -rng.random()
        z[by_excess[self._sample(barely_first, count)]] = rng.choice([1.0, _STIFF])
        z[self._sample(duals, count)] = 0
        return z, largest_dual * 10 ** rng.uniform(-1, 0)

    def _repair(self, start: Point, z: Floats, sigmas: Floats) -> Step | None:
        """Run PenDC-L until it is feasible, stalls, or is plainly worse than the best."""
        step = level = None
        for step in steps(self._run, start, z, sigmas, beta=_BETA, rho=0.0):
            if not self._has_budget():
                break
            if not step.ends_level:
                continue
            unmoved = level and abs(level.point.objective - step.point.objective) < IMPROVEMENT
            stalled = unmoved and (step.sigmas > 1e3 * self._first_sigmas).any()
            if stalled or (level and not self._is_tolerated(step)):
                break
            level = step
        return step

    def _exchange(
        self, point: Point, *, releases: int, returns: int, found_by: Step | None = None
    ) -> Point:
        if not self._is_new(point):
            return point
        if found_by is not None:
            self._record(found_by)
        moves = exchanges(self._run, point, releases, returns, self._has_budget)
        for inner, better in enumerate(moves):
            point = better
            if self._run.improves(point):
                self._run.record("exchange", self._round, inner, point)
            if not self._is_new(point):
                break
        return point

    def _tolerated_loss(self, point: Point) -> float:
        """Return a tenth of the gap to the bound, capped at the gain from a few more violations."""
        run = self._run
        loose = try_dropping(run, point.worst(run.allowance.widened(1)), point, point)
        one_scenario = 0.0 if loose is None else point.objective - loose.objective
        return min(0.1 * (point.objective - run.bound), 4 * max(one_scenario, IMPROVEMENT))

    def _is_tolerated(self, step: Step) -> bool:
        best = self._run.best
        return best is None or step.penalised <= best.objective + self._slack

    def _is_new(self, point: Point) -> bool:
        key = np.flatnonzero(point.violated).tobytes()
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def _record(self, step: Step) -> None:
        self._round += 1
        self._run.record(
            "restart",
            self._round,
            0,
            step.point,
            sigma=step.sigmas,
            penalised=step.penalised,
            z=step.z,
        )

    def _kept_violation(self, point: Point) -> float:
        return float(np.maximum(point.excess[~point.worst(self._run.allowance)], 0).sum())

    def _sample(self, weights: Floats, count: int) -> Indices:
        """Draw up to ``count`` distinct positions, in proportion to the weights."""
        candidates = np.flatnonzero(weights > IMPROVEMENT)
        arrivals = self._run.rng.exponential(size=len(candidates)) / weights[candidates]
        return candidates[np.argsort(arrivals)[:count]]
