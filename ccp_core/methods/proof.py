"""Proving an optimum, or a bound on it, by the search over scenarios."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ccp_core.clock import Interrupted
from ccp_core.convex.base import NumericalFailure
from ccp_core.convex.point import Point
from ccp_core.methods.run import ProvedInfeasible, Run
from ccp_core.search.conflict import holding_rule_names, holdings_conflict
from ccp_core.search.resumable import ScenarioSearch

SLICE = 2e7
"""The work between two checks of the clock: about a hundredth of a second."""
_POLISHING_LOSS = 1e-6
_FIRST_SHARE = 0.35
_STEEPEST_GROWTH = 5.0


def exhausted(run: Run) -> ProvedInfeasible:
    choices = "scenarios in breach"
    if (rules := run.subproblems.holdings) is not None:
        named = " and ".join(filter(None, holding_rule_names(rules)))
        choices += f" and of assets to hold, where {named}"
    return ProvedInfeasible(f"An exact search ruled out every choice of {choices}.")


def check_rules_on_holdings(run: Run) -> None:
    """End the run if the rules on holdings conflict with the other rules, in any scenarios."""
    if run.best is not None or run.subproblems.holdings is None:
        return
    if conflict := holdings_conflict(run.problem, run.clock):
        run.remark = "Loosen one of these rules."
        raise ProvedInfeasible(conflict)


def advance(run: Run, search: ScenarioSearch, work: float, cutoff: float = np.inf) -> None:
    """Let a search do this much more work, and record each better point that it finds."""
    until = search.work + work
    while not search.is_finished and search.work < until:
        run.clock.check()
        if run.best is not None:
            cutoff = min(cutoff, search.below(run.best.objective))
        pause, best = min(search.work + SLICE, until), None
        while point := search.advance(cutoff, pause):
            best = point
        if best is not None:
            record_polished(run, "mip", best)


def record_polished(run: Run, phase: str, point: Point) -> None:
    """Record an improving point after polishing it, which gives it a margin for rounding."""
    if run.improves(replace(point, meets_rules=True)):
        run.record(phase, 0, len(run.trace), polished(run, point))
    is_lost = run.best is None or point.objective < run.best.objective - _POLISHING_LOSS
    if is_lost and point.meets_rules:
        run.record(phase, 0, len(run.trace), point)


def polished(run: Run, point: Point) -> Point:
    """Re-solve with the same scenarios dropped, to remove the effect of a search's tolerances."""
    with suppress(Interrupted, NumericalFailure), run.subproblems.confined_like(point):
        return run.subproblems.restricted(point.worst(run.allowance), point) or point
    return point


class Proof:
    """Two searches that can each be resumed.

    One looks for anything better than the best point, and gives a bound only when it ends. The
    other has a lower cut-off, so it ends sooner and raises the bound step by step.
    """

    def __init__(self, run: Run, relaxed: Point) -> None:
        self._run, self._relaxed = run, relaxed
        self._whole: ScenarioSearch | None = None
        self._step: ScenarioSearch | None = None
        self._share, self._cutoff, self._last_work = _FIRST_SHARE, np.inf, np.inf

    def search(self, work: float) -> bool:
        """Advance the main search, and return whether it has finished."""
        self._whole = self._whole or self._new_search()
        advance(self._run, self._whole, work)
        if self._whole.is_finished:
            self._take_bound(self._whole)
        return self._whole.is_finished

    def restart(self) -> None:
        """Discard the main search. A new one is faster if it knows what a good point drops."""
        self._whole = None

    def raise_bound(self, work: float) -> None:
        run = self._run
        while work > 0 and run.best is not None and not run.is_optimal:
            if self._step is None:
                self._step = self._new_search()
                self._cutoff = run.bound + self._share * (run.best.objective - run.bound)
                work -= self._step.work
            step, before = self._step, self._step.work
            advance(run, step, work, self._cutoff)
            work -= step.work - before
            if step.is_finished:
                self._take_bound(step)
                if step.work > _STEEPEST_GROWTH * self._last_work:
                    self._share = max(self._share / 2, 0.1)
                self._step, self._last_work = None, step.work

    def _new_search(self) -> ScenarioSearch:
        near = [self._relaxed] if self._run.best is None else [self._relaxed, self._run.best]
        return self._run.subproblems.scenario_search(self._run.allowance, near)

    def _take_bound(self, search: ScenarioSearch) -> None:
        run = self._run
        if search.bound == np.inf and run.best is None:
            raise exhausted(run)
        if run.bound < search.bound < np.inf:
            run.bound = search.bound
            run.record("mip", 0, len(run.trace), run.best)
