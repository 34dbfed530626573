"""Local search over which assets to hold: add a few, remove one, and choose among the result."""

from contextlib import suppress

import numpy as np

from ccp_core.arrays import Mask
from ccp_core.convex.base import NumericalFailure
from ccp_core.convex.point import Point
from ccp_core.methods.exchange import exchanges
from ccp_core.methods.penalty import first_sigmas
from ccp_core.methods.pendc_lifted import steps
from ccp_core.methods.proof import check_rules_on_holdings
from ccp_core.methods.run import Run
from ccp_core.search.holdings import choose_holdings

_BETA = 3.0
_INNER_TOLERANCE = 1e-4
_WORK_FACTOR = 2
"""The budget, as a multiple of the budget for a local search over scenarios alone."""
_PATIENCE_WHILE_INFEASIBLE = 8
_SHARE_OF_FRESH_STARTS = 0.3
_WORK_OF_DIVE = 5
_MOST_LET_IN = 4
_STALLED = 3e3
"""A repair ends when σ is this many times the first one."""
_TOLERATED_SHARE_OF_GAP = 0.02


def search_holdings(run: Run, relaxed: Point, start: Point, work: float) -> None:
    """Search over holdings from ``start``, which is PenDC-L's answer without their rules."""
    search = _HoldingsSearch(run, relaxed)
    search.find_feasible(start, _PATIENCE_WHILE_INFEASIBLE * work)
    search.improve(_WORK_FACTOR * work)


class _HoldingsSearch:
    def __init__(self, run: Run, relaxed: Point) -> None:
        assert run.subproblems.holdings is not None
        self._run, self._rules = run, run.subproblems.holdings
        self._sigmas = self._first_sigmas = first_sigmas(run, relaxed)
        self._round = 0

    def find_feasible(self, start: Point, work: float) -> None:
        """Reduce the violation until a point is feasible or the work is spent.

        Some moves start afresh, because a tight limit disconnects the feasible set.
        """
        run, nearest, is_first = self._run, None, True
        until = run.subproblems.work + work
        while run.best is None and run.subproblems.work < until:
            if nearest is None or run.rng.random() < _SHARE_OF_FRESH_STARTS:
                found = self._move_from(start, among_all=True)
            else:
                found = self._move_from(nearest)
            if is_first and found is None:  # No holdings were found that meet even the mandate.
                check_rules_on_holdings(run)
            is_first = False
            points = filter(None, [nearest, found])
            nearest = min(points, key=lambda point: point.shortfall(run.allowance), default=None)

    def improve(self, work: float) -> None:
        """Walk between local optima, accepting slightly worse ones to reach other basins."""
        run, point = self._run, self._run.best
        until = run.subproblems.work + work
        while point and run.best and run.subproblems.work < until and not run.is_optimal:
            found = self._move_from(point)
            slack = _TOLERATED_SHARE_OF_GAP * (run.best.objective - run.bound)
            if found and run.is_feasible(found) and found.objective <= run.best.objective + slack:
                point = found

    def _move_from(self, point: Point, *, among_all: bool = False) -> Point | None:
        """Return a local optimum on other assets, or the point where PenDC-L stalls on them."""
        run = self._run
        run.subproblems.work += 1  # A move that solves nothing must still use up the budget.
        # σ must be low enough for the dropped set to change, and high enough for the limits to
        # matter.
        highest = np.clip(point.duals.max(), 10 * self._first_sigmas, 300 * self._first_sigmas)
        self._sigmas = highest * 10 ** run.rng.uniform(-1.3, 0)
        allowed = np.ones_like(self._rules.is_required) if among_all else self._candidates(point)
        pattern = self._rules.pattern_among(allowed)
        with suppress(NumericalFailure):
            with run.subproblems.confined(pattern):
                wider = self._step(point)
            for narrow in choose_holdings(
                run.subproblems, self._step, wider, _WORK_OF_DIVE, pattern
            ):
                with run.subproblems.confined_like(narrow):
                    return self._improved(self._repaired(narrow))
        return None

    def _repaired(self, point: Point) -> Point:
        """Run PenDC-L from this point's z until it is feasible, stalls, or is far worse."""
        run, z = self._run, point.best_z(self._run.allowance)
        for step in steps(
            run, point, z, self._sigmas, beta=_BETA, rho=0.0, tolerance=_INNER_TOLERANCE
        ):
            point = step.point
            is_worse = run.best is not None and step.penalised > 2 * run.best.objective - run.bound
            if step.ends_level and (
                is_worse or (step.sigmas > _STALLED * self._first_sigmas).any()
            ):
                break
        return point

    def _improved(self, point: Point) -> Point:
        run = self._run
        self._round += 1
        run.record("holdings", self._round, 0, point)
        if run.is_feasible(point):
            for inner, better in enumerate(exchanges(run, point, 2, 1, lambda: True)):
                point = better
                if run.improves(point):
                    run.record("exchange", self._round, inner, point)
        return point

    def _step(self, near: Point) -> Point:
        allowance = self._run.allowance
        penalties = allowance.by_scenario(self._sigmas) * allowance.weights
        return self._run.subproblems.penalised(penalties * near.best_z(allowance), near)

    def _candidates(self, point: Point) -> Mask:
        """Mark the assets held, perhaps less a small one, and a few with low reduced costs."""
        rules, rng = self._rules, self._run.rng
        held = rules.held(point.v)
        chosen, others = held.copy(), np.flatnonzero(~held)
        if point.reduced_costs is not None:
            others = others[np.argsort(rules.entry_costs(point.reduced_costs)[others])]
        arrivals = np.arange(1.0, len(others) + 1) ** 1.5 * rng.exponential(size=len(others))
        chosen[others[np.argsort(arrivals)[: rng.integers(1, _MOST_LET_IN + 1)]]] = True
        if len(may_leave := np.flatnonzero(held & ~rules.is_required)) and rng.random() < 0.5:
            sizes = np.abs(rules.positions(point.v))[may_leave]
            chosen[may_leave[np.argmin(sizes * rng.exponential(size=len(sizes)))]] = False
        return chosen
