"""Improving a point by annealing and exact neighbourhood searches, when no proof is in reach."""

from dataclasses import dataclass

import numpy as np

from ccp_core.convex.point import VIOLATION, Point
from ccp_core.methods.proof import SLICE, advance, polished, record_polished
from ccp_core.methods.run import Run
from ccp_core.search.resumable import Annealer

_WIDTHS = ((0.6, 0.3), (0.3, 0.15, 0.07))
_HOT, _COLD = 1.0, 0.2
_RISE, _FALL = 1.5, 1.3
_ELITE, _SHARE_OF_FRESH, _LEFT_OUT, _ALIKE = 8, 0.25, 0.05, 0.06
_CHAIN_WORK = 2e8
_FIRST_FREED = 6


@dataclass
class _Chain:
    point: Point
    sigma: float
    best: Point | None = None


def improve(run: Run, relaxed: Point, work: float, further_chains: int = 0) -> None:
    """Spend ``work`` on a few annealing chains, and then run ``further_chains`` more."""
    if run.subproblems.holdings is not None:
        _improve_holdings(run, relaxed, work, further_chains)
    else:
        _anneal(run, relaxed, work, further_chains)


def _improve_holdings(run: Run, relaxed: Point, work: float, further_chains: int) -> None:
    """Alternate annealing on the best point's assets with neighbourhood searches on all assets."""
    for _ in range(2 + further_chains // 10):
        if run.best is None:
            return
        with run.subproblems.confined_like(run.best):
            _anneal(run, relaxed, work / 4, 0)
        _search_neighbourhoods(run, work / 4)


def _anneal(run: Run, relaxed: Point, work: float, further_chains: int) -> None:
    annealer = run.subproblems.annealer(run.allowance, [_with_duals(run, relaxed), relaxed])
    if annealer is None:
        _search_neighbourhoods(run, work * (1 + further_chains / 10))
        return
    # A tight limit disconnects the feasible set. Smoothed problems give starts in other components.
    everything = np.ones(len(relaxed.excess), dtype=bool)
    chains = [_Chain(*annealer.smoothed(relaxed, widths, everything)) for widths in _WIDTHS]
    sigma = float(np.mean([chain.sigma for chain in chains]))
    if run.best is not None:
        chains.append(_Chain(run.best, sigma))
    _tournament(run, annealer, chains, work)
    if further_chains:
        _evolve(run, annealer, relaxed, sigma, min(work / 3, _CHAIN_WORK), further_chains)
        _search_neighbourhoods(run, work)


def _with_duals(run: Run, relaxed: Point) -> Point:
    if run.best is None:
        return relaxed
    dropped = run.best.worst(run.allowance)
    return run.subproblems.restricted(dropped, run.best, exact=False) or run.best


def _tournament(run: Run, annealer: Annealer, chains: list[_Chain], work: float) -> None:
    """Cool each chain, and then the better half again, until one is left."""
    stages = int(np.ceil(np.log2(len(chains)))) + 1
    for _ in range(stages):
        for chain in chains:
            _cool(run, annealer, chain, work / stages / len(chains))
        sigma = max(chain.sigma for chain in chains)
        ends = [
            chain.point.objective + sigma * chain.point.shortfall(run.allowance) for chain in chains
        ]
        bests = [chain.best.objective if chain.best else np.inf for chain in chains]
        order = np.argsort(np.minimum(ends, bests))
        chains = [chains[place] for place in order[: (len(chains) + 1) // 2]]


def _evolve(
    run: Run, annealer: Annealer, relaxed: Point, sigma: float, work: float, count: int
) -> None:
    """Keep a pool of the best local optima, and start each chain from one of them or afresh."""
    elite = [] if run.best is None else [run.best]
    for number in range(count):
        if not elite or number < _ELITE or run.rng.random() < _SHARE_OF_FRESH:
            among = run.rng.permutation(len(relaxed.excess)) >= int(_LEFT_OUT * len(relaxed.excess))
            chain = _Chain(*annealer.smoothed(relaxed, _WIDTHS[number % 2], among))
        else:
            chain = _Chain(elite[run.rng.integers(len(elite))], sigma)
        _cool(run, annealer, chain, work)
        if chain.best is not None:
            elite = _distinct_best([*elite, chain.best], max(2, _ALIKE * run.allowed))


def _distinct_best(points: list[Point], distance: float) -> list[Point]:
    """Return the best few points, skipping any with nearly the same violations as a better one."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.objective):
        if all((point.violated & ~other.violated).sum() > distance for other in kept):
            kept.append(point)
    return kept[:_ELITE]


def _cool(run: Run, annealer: Annealer, chain: _Chain, work: float) -> None:
    temperatures = np.geomspace(_HOT, _COLD, max(round(work / SLICE), 2))
    for temperature in temperatures:
        run.clock.check()
        seed, share = int(run.rng.integers(2**31)), work / len(temperatures)
        chain.point, found = annealer.walk(chain.point, chain.sigma, temperature, share, seed)
        # Adapt σ to keep the walk at the edge of feasibility, where it can cross between components
        # of the feasible set.
        chain.sigma *= _RISE if chain.point.shortfall(run.allowance) > VIOLATION else 1 / _FALL
        chain.sigma = float(np.clip(chain.sigma, 1e-3, 1e3))
        if found is not None and not found.meets_rules:
            found = polished(run, found)  # Polishing also adds the cuts that the walk lacked.
        if found is None or not run.is_feasible(found):
            continue
        if chain.best is None or found.objective < chain.best.objective:
            chain.best = found
        record_polished(run, "exchange", found)


def _search_neighbourhoods(run: Run, work: float) -> None:
    """Search exactly, with most of the best point's violated scenarios fixed as dropped."""
    freed = float(_FIRST_FREED)
    while work > 0 and run.best is not None:
        dropped = run.best.violated
        barely_first = np.flatnonzero(dropped)[np.argsort(run.best.excess[dropped], kind="stable")]
        ranks = np.arange(1.0, len(barely_first) + 1) ** run.rng.uniform(1, 4)
        chosen = np.argsort(ranks * run.rng.exponential(size=len(ranks)))[: int(freed)]
        dropped[barely_first[chosen]] = False
        search = run.subproblems.scenario_search(run.allowance, [run.best], dropped)
        advance(run, search, min(work, SLICE))
        freed = freed * 1.2 if search.is_finished else max(freed / 1.2, 2)
        work -= search.work
