"""The default method: PenDC-L, and then whatever makes the answer better within the effort."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ccp_core.convex.base import NumericalFailure
from ccp_core.convex.point import Point
from ccp_core.methods.all_scenarios import all_scenarios
from ccp_core.methods.annealing import improve
from ccp_core.methods.holdings import search_holdings
from ccp_core.methods.local_search import LocalSearch
from ccp_core.methods.pendc_lifted import descend
from ccp_core.methods.pendc_primal import pendc_primal
from ccp_core.methods.proof import SLICE, Proof, exhausted
from ccp_core.methods.run import ProvedInfeasible, Run


@dataclass(frozen=True)
class _Budget:
    work: float
    """The local search's budget, in small quadratic programs or the equivalent."""
    width: int
    """How many scenarios an exact search may decide on."""
    exact_searches: int
    kernel_work: float = 0
    """The budget for a proof on the compiled kernel, in multiplications."""
    further_chains: int = 0
    share_of_gap: float = 0.0
    """The share of the gap that an exact search may leave open, with unequal probabilities."""


_BUDGETS = {
    "quick": _Budget(work=80, width=0, exact_searches=0),
    "normal": _Budget(work=350, width=500, exact_searches=2, kernel_work=3.2e8, share_of_gap=0.01),
    "thorough": _Budget(
        work=12_000, width=2500, exact_searches=4, kernel_work=3e9, further_chains=120
    ),
}
_INNER_TOLERANCE = 1e-4
"""Looser than the default, since with many scenarios the last steps at each σ gain nothing."""
_CVAR_STEPS = 4
_BEFORE_KERNEL = 220
"""The local search's budget when the kernel follows.

It gives a good answer before the kernel loads.
"""
_ENOUGH_TO_COUNT = 5
"""Choices of this many scenarios already outnumber every budget."""
_HOPELESS = 10_000
"""Above this value of variables times m, a short search neither finishes nor gives a bound."""
_MANY_VARIABLES, _FEW_ROWS = 300, 30
_ANNEALING_PER_SCENARIO, _ANNEALING_RANGE = 1.2e7, (3e8, 7e8)


def auto(run: Run) -> None:
    if run.subproblems.has_concave_part:
        pendc_primal(run)
        return
    if run.allowed == 0:
        all_scenarios(run)
        if run.subproblems.holdings is None:
            return
    relaxed, budget = run.relax(), _BUDGETS[run.effort]
    if run.ends_at(relaxed):
        return
    if run.start is not None and run.is_feasible(run.start):
        run.record("convex", 0, 0, run.start)
    if run.subproblems.has_slow_steps:
        _improve_on_cvar(run, relaxed)
    can_search = run.subproblems.has_tight_mip and budget.exact_searches > 0
    last = run.best
    # With integers a penalty step is itself a MIP, and costs as much as the exact search.
    if last is None or not (can_search and run.subproblems.has_integers):
        last = descend(run, relaxed, tolerance=_INNER_TOLERANCE)
    has_kernel = _is_kernel_worthwhile(run, budget)
    most_work = _work_of_brute_force(run) if has_kernel else math.inf
    if run.subproblems.holdings is not None:
        search_holdings(run, relaxed, last, min(budget.work, most_work))
        if has_kernel:
            _finish_on_kernel(run, relaxed, budget)
        elif run.best is None and run.subproblems.has_fast_search:
            Proof(run, relaxed).search(SLICE)  # Even a quick run should not miss an easy answer.
        run.stalled = run.best is None
        return
    work = min(_BEFORE_KERNEL, most_work) if has_kernel else budget.work
    search = LocalSearch(run, relaxed, work)
    if run.best is None:
        _find_feasible(run, search, last, None if has_kernel else budget)
    if has_kernel:
        if run.best is not None:
            search.improve(run.best)
        _finish_on_kernel(run, relaxed, budget)
    if run.best is None:
        run.stalled = True
    elif can_search:
        _search_near_the_limit(run, budget)
    elif not has_kernel:
        search.improve(run.best)


def _is_kernel_worthwhile(run: Run, budget: _Budget) -> bool:
    """Return whether the kernel is likely to help within this budget.

    Annealing needs one row per scenario. With several, only a small search finishes soon.
    """
    if budget.kernel_work == 0:
        return False
    n_pieces = run.subproblems.n_pieces
    is_promising = n_pieces == 1 or n_pieces * run.allowed <= _FEW_ROWS or budget.further_chains > 0
    return is_promising and run.subproblems.has_fast_search


def _work_of_brute_force(run: Run) -> int:
    """Return at least how many choices of scenarios there are. A local search needs no more."""
    size = run.allowance.n_scenarios
    return math.comb(size, min(run.allowed, size // 2, _ENOUGH_TO_COUNT))


def _finish_on_kernel(run: Run, relaxed: Point, budget: _Budget) -> None:
    """Prove the answer optimal if the budget allows, and otherwise improve it and its bound."""
    if run.is_optimal:
        return
    proof, is_thorough = Proof(run, relaxed), budget.further_chains > 0
    may_end = run.bound > -np.inf and (is_thorough or run.allowed * len(relaxed.v) <= _HOPELESS)
    if may_end and proof.search(budget.kernel_work):
        return
    work = float(np.clip(_ANNEALING_PER_SCENARIO * run.allowed, *_ANNEALING_RANGE))
    if len(relaxed.v) > _MANY_VARIABLES and not is_thorough:
        # The local search has already used most of the time that an interactive solve may take.
        work = _ANNEALING_RANGE[0] / 2
    improve(run, relaxed, work, budget.further_chains)
    if may_end:
        proof.raise_bound(budget.kernel_work / 10)


def _improve_on_cvar(run: Run, relaxed: Point) -> None:
    """Record an answer at least as good as CVaR's, long before the penalty method finds one."""
    with suppress(NumericalFailure):
        point = run.subproblems.cvar(run.limits, relaxed)
        for inner in range(_CVAR_STEPS):
            if point is None or (inner and not run.improves(point)):
                return
            run.record("convex", 0, inner, point)
            point = run.subproblems.restricted(point.worst(run.allowance), point)


def _find_feasible(run: Run, search: LocalSearch, stall: Point, budget: _Budget | None) -> None:
    """Look for a feasible point after a stall, which does not prove that there is none.

    Restart first. Then, given a ``budget``, settle a small problem by an exact search.
    """
    if not run.allowance.admits(hopeless := run.subproblems.hopeless()):
        allowed = f"only {run.allowed:,} may be" if run.allowance.is_plain else "that is too many"
        raise ProvedInfeasible(
            f"{hopeless.sum():,} scenarios are in breach whatever is chosen, and {allowed}."
        )
    search.find_feasible(stall)
    if run.best is None and budget is not None:
        point, impossible = run.subproblems.search_feasible(stall, run.allowance, budget.width)
        if impossible:
            raise exhausted(run)
        if point is not None:
            run.record("mip", 0, 0, point)


def _search_near_the_limit(run: Run, budget: _Budget) -> None:
    """Let a small MIP choose among the scenarios near the limit, and again around its answer."""
    for outer in range(budget.exact_searches):
        before = run.best
        assert before is not None
        gap = before.objective - run.bound if run.bound > -np.inf else 0.0
        enough = budget.share_of_gap * gap
        point, bound = run.subproblems.search_near(before, run.allowance, budget.width, enough)
        run.bound = max(run.bound, bound)
        run.record("mip", outer, 0, point)
        if run.is_optimal:
            return
        if run.best is before:
            break
    assert run.best is not None
    if (bound := run.subproblems.quick_bound(run.allowance, run.best)) > run.bound:
        run.bound = bound
        run.record("mip", outer + 1, 0, run.best)
