"""The exact method: our search over scenarios where that is the better one, else a MIP solver."""

import numpy as np

from ccp_core.convex.subproblem import Subproblem
from ccp_core.run import Run
from ccp_core.search import cardinality
from ccp_core.search.branch_and_bound import Proof, ScenarioSearch
from ccp_core.search.mixed_integer import search_to_the_end

_FIRST_TRY = 6e7
"""The work that proves most small problems, before any is spent on better points."""
_FIRST_TURN = 4e8
"""The main tree's first turn after that. Each turn is twice as long as the last."""
_LONGEST_TURN = 6e9
"""A few seconds, so that the bound and the best point keep improving in a long run."""


def mip(run: Run) -> None:
    """Branch and bound over which scenarios to drop, recording incumbents and bounds."""
    relaxed = run.relax()
    if run.ends_at(relaxed):
        return
    if run.bound == -np.inf:  # A search cannot tell an unbounded problem from an infeasible one.
        run.convex.solve(Subproblem.restricted(relaxed.worst(run.allowance)), relaxed)
    run.record("mip", 0, 0, run.start if run.start and run.is_feasible(run.start) else None)
    cardinality.refuse_conflict(run)
    search = ScenarioSearch.of(run, relaxed)
    if search is not None and search.beats_general_solver() and run.bound > -np.inf:
        _search_scenarios(run, search)
    else:
        search_to_the_end(run, relaxed)


def _search_scenarios(run: Run, search: ScenarioSearch) -> None:
    """Advance the proof in turns, with a little work for the bound and for better points."""
    run.searched_by = "scenario-search"
    proof, work = Proof(search), _FIRST_TURN
    if proof.advance(_FIRST_TRY):
        return
    if search.has_kernel:
        cardinality.anneal_within_rules(search, _FIRST_TURN / 4)
        proof.restart()
    while not run.is_optimal:
        proof.raise_bound(work / 8)
        if proof.advance(work):
            return
        work = min(2 * work, _LONGEST_TURN)
        if search.has_kernel:
            cardinality.anneal_within_rules(search, work / 12)
