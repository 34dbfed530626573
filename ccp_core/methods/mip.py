"""The exact mixed-integer program."""

import numpy as np

from ccp_core.convex.point import Point
from ccp_core.methods.annealing import improve
from ccp_core.methods.proof import Proof, check_rules_on_holdings, exhausted, polished
from ccp_core.methods.run import Run

_FIRST_TRY, _FIRST_TURN, _LONGEST_TURN = 6e7, 4e8, 6e9
_BOUND_INTERVAL = 0.2
"""Least seconds between records of a bound alone. The interval grows, to keep the trace short."""


def mip(run: Run) -> None:
    """Branch and bound over which scenarios to drop, recording incumbents and bounds."""
    relaxed = run.relax()
    if run.ends_at(relaxed):
        return
    if run.bound == -np.inf:  # A search cannot tell an unbounded problem from an infeasible one.
        run.subproblems.restricted(relaxed.worst(run.allowance), relaxed)
    run.record("mip", 0, 0, run.start if run.start and run.is_feasible(run.start) else None)
    check_rules_on_holdings(run)
    if run.subproblems.prefers_scenario_search and run.bound > -np.inf:
        _search_scenarios(run, relaxed)
    else:
        _solve_mixed_integer_program(run, relaxed)


def _search_scenarios(run: Run, relaxed: Point) -> None:
    """Run the search over scenarios, with a little work for the bound and for better points."""
    run.backend = "scenario-search"
    proof, work = Proof(run, relaxed), _FIRST_TURN
    if proof.search(_FIRST_TRY):
        return
    if run.subproblems.has_fast_search:
        improve(run, relaxed, _FIRST_TURN / 4)
        proof.restart()
    while not run.is_optimal:
        proof.raise_bound(work / 8)
        if proof.search(work):
            return
        work = min(2 * work, _LONGEST_TURN)
        if run.subproblems.has_fast_search:
            improve(run, relaxed, work / 12)


def _solve_mixed_integer_program(run: Run, relaxed: Point) -> None:
    first = len(run.trace) - 1

    def progress(point: Point | None, bound: float) -> None:
        run.bound = max(run.bound, bound)
        waited = run.clock.elapsed - run.trace[-1].seconds
        if point is not None:
            run.record("mip", 0, len(run.trace) - first, polished(run, point))
        elif waited > max(_BOUND_INTERVAL, run.clock.elapsed / 50):
            run.record("mip", 0, len(run.trace) - first, run.best)

    if not run.subproblems.search_exactly(run.allowance, relaxed, run.best, progress):
        raise exhausted(run)
