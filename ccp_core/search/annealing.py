"""Improving a point by annealing and exact neighbourhood searches, when no proof is in reach."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccp_core.allowance import SingleAllowance
from ccp_core.arrays import Floats, Indices, Mask, widen
from ccp_core.backends import Backends
from ccp_core.backends.program import Program, SoftRows
from ccp_core.convex.subproblem import Point, Subproblem
from ccp_core.run import Run
from ccp_core.search.branch_and_bound import SLICE, ScenarioSearch
from ccp_core.search.kernel import entry, layout
from ccp_core.search.kernel.form import KernelForm
from ccp_core.search.local import random_order
from ccp_core.tolerances import VIOLATION

_HOT = 0.6
"""A chain's first temperature. At 1, a move may lose what one scenario gains."""
_COLD = 0.15
"""Its last temperature, at which it hardly leaves a local optimum."""
_RISE = 1.5
"""σ grows by this factor after a walk that ends infeasible."""
_FALL = 1.3
"""And shrinks by this one otherwise, so that a little over half of the walks end feasible."""
_WORK_FOR_TWINS = 6e8
"""With this much work, each start gets two chains, since chance decides much of where one ends."""
_CHAIN_WORK = 2e8
"""The most work for one further chain."""
_ELITE = 8
"""The size of the pool of local optima that further chains start from."""
_SHARE_OF_FRESH = 0.25
"""The share of those chains that start afresh even when the pool is full."""
_LEFT_OUT = 0.05
"""A fresh start ignores this share of the scenarios, so that it differs from the others."""
_ALIKE = 0.06
"""Two optima count as one if their violations differ in at most this share of the allowance."""
_FIRST_FREED = 6
"""The first neighbourhood reopens this many dropped scenarios. The number then adapts."""

_WIDTHS = ((0.2,), (0.15, 0.07), (0.6, 0.3))
"""Three ways to sharpen the smoothed quantile, which tend to end in different places."""
_STEPS_PER_WIDTH = 8
"""The smoothed problem only gives a start, so its steps need not converge."""
_DAMPING = 4.0
"""The smoothed quantile's curvature is overstated by this factor, to keep steps short."""
_LEAST_MULTIPLIER = 1e-6
"""Keeps the smoothed problem's geometric mean of multipliers from sticking at 0."""
_LARGEST_MULTIPLIER = 20.0
"""Keeps it finite where the smoothed limit cannot be met."""
_MOST_COLUMNS = 70
"""The variables that a walk may move, unless more than half as many differ between good points."""
_REACH = 1e3
"""The upper bound of the slack that all scenarios share, which the kernel needs to be finite."""


@dataclass
class _Chain:
    point: Point
    sigma: float
    best: Point | None = None


def anneal(search: ScenarioSearch, work: float, further_chains: int = 0) -> None:
    """Spend ``work`` on a few annealing chains, and then run ``further_chains`` more."""
    run, relaxed = search.run, search.relaxed
    annealer = Annealer.around(search, [_best_with_duals(run) or relaxed, relaxed])
    if annealer is None:
        search_neighbourhoods(search, work * (1 + further_chains / 10))
        return
    # A tight limit disconnects the feasible set. Smoothed problems give starts in other components.
    everything = np.ones(len(relaxed.excess), dtype=bool)
    chains = [_Chain(*annealer.smoothed(relaxed, widths, everything)) for widths in _WIDTHS]
    sigma = float(np.mean([chain.sigma for chain in chains]))
    if run.best is not None:
        chains.append(_Chain(run.best, sigma))
    if work >= _WORK_FOR_TWINS:
        chains += [replace(chain) for chain in chains]
    _tournament(run, annealer, chains, work)
    if further_chains:
        _evolve(run, annealer, relaxed, sigma, min(work / 3, _CHAIN_WORK), further_chains)
        search_neighbourhoods(search, work)


def search_neighbourhoods(search: ScenarioSearch, work: float) -> None:
    """Search exactly, with most of the best point's violated scenarios fixed as dropped."""
    run, freed = search.run, float(_FIRST_FREED)
    while work > 0 and run.best is not None:
        dropped = run.best.violated
        barely_first = np.flatnonzero(dropped)[np.argsort(run.best.excess[dropped], kind="stable")]
        ranks = np.arange(1.0, len(barely_first) + 1) ** run.rng.uniform(1, 4)
        chosen = random_order(run.rng, ranks)[: int(freed)]
        dropped[barely_first[chosen]] = False
        tree = search.tree([run.best], dropped)
        search.advance(tree, min(work, SLICE))
        freed = freed * 1.2 if tree.is_finished else max(freed / 1.2, 2)
        work -= tree.work


def _best_with_duals(run: Run) -> Point | None:
    if run.best is None:
        return None
    subproblem = Subproblem.restricted(run.best.worst(run.allowance))
    return run.convex.solve(subproblem, run.best, nearby_only=True) or run.best


def _tournament(run: Run, annealer: "Annealer", chains: list[_Chain], work: float) -> None:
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
    run: Run, annealer: "Annealer", relaxed: Point, sigma: float, work: float, count: int
) -> None:
    """Keep a pool of the best local optima, and start each chain from one of them or afresh."""
    elite = [] if run.best is None else [run.best]
    for number in range(count):
        if not elite or number < _ELITE or run.rng.random() < _SHARE_OF_FRESH:
            among = run.rng.permutation(len(relaxed.excess)) >= int(_LEFT_OUT * len(relaxed.excess))
            chain = _Chain(*annealer.smoothed(relaxed, _WIDTHS[number % len(_WIDTHS)], among))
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


def _cool(run: Run, annealer: "Annealer", chain: _Chain, work: float) -> None:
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
            found = run.polished(found)  # Polishing also adds the cuts that the walk lacked.
        if found is None or not run.is_feasible(found):
            continue
        if chain.best is None or found.objective < chain.best.objective:
            chain.best = found
        run.record_polished("exchange", found)


class Annealer:
    """Walks on the kernel, and the smoothed problems that give them places to start from."""

    def __init__(
        self, search: ScenarioSearch, kernel: entry.Kernel, form: KernelForm, near: Sequence[Point]
    ) -> None:
        self._convex, self._kernel = search.convex, kernel
        self._allowance, self._clock = search.run.allowance, search.run.clock
        if (bounds := search.convex.confinement) is not None:
            form = replace(form, lower=bounds[0], upper=bounds[1])
        self._columns, self._fixed = _columns_in_use(form, near)
        self._form = form.narrowed(self._columns, self._fixed)
        self._elastic = self._form.elastic(_REACH)
        self._start = self._form.start(self._clock)

    @classmethod
    def around(cls, search: ScenarioSearch, near: Sequence[Point]) -> "Annealer | None":
        """Return an annealer, or None unless there is a kernel and one row in each scenario."""
        form = search.kernel_form
        if form is None or search.convex.form.n_pieces > 1:
            return None
        kernel = entry.kernel(search.run.clock)
        return None if kernel is None else cls(search, kernel, form, near)

    def smoothed(self, start: Point, widths: Sequence[float], among: Mask) -> tuple[Point, float]:
        """Roughly solve the problem with a weighted mean of order statistics as the quantile.

        The weights are Gaussian, with each of the ``widths`` in turn, as shares of the allowance.
        Only the scenarios ``among`` are used. Return the point and the sum of the multipliers.
        """
        form, backends = self._with_cuts(self._form), Backends("auto", self._clock)
        tails = [_SmoothedQuantile(form, own, part, among) for own, part in self._allowance.parts]
        v, multipliers = start.v[self._columns], np.ones(len(tails))
        for width in np.repeat(widths, _STEPS_PER_WIDTH):
            models = [tail.model_at(v, width) for tail in tails]
            rows, limits, curvatures = map(np.array, zip(*models, strict=True))
            curvature = np.tensordot(multipliers, curvatures, axes=1)
            step = Program(
                hessian=form.hessian + curvature,
                cost=form.cost - curvature @ v,
                lower=form.lower,
                upper=form.upper,
                rows=np.vstack([form.rows, rows]),
                row_lower=np.full(len(form.limits) + len(tails), -np.inf),
                row_upper=np.append(form.limits, limits),
                soft=SoftRows(np.arange(len(tails)), 3 * multipliers),
            )
            solution = backends.solve(step)
            if solution.v is None or solution.duals is None:
                break
            v, seen = solution.v, np.maximum(solution.duals[-len(tails) :], multipliers / 4)
            multipliers = np.sqrt(multipliers * seen).clip(_LEAST_MULTIPLIER, _LARGEST_MULTIPLIER)
        return self._point(v), float(multipliers.sum())

    def walk(
        self, start: Point, sigma: float, temperature: float, work: float, seed: int
    ) -> tuple[Point, Point | None]:
        """Anneal on f + σ[φ]₊. Return the last point, and the best one that seemed feasible.

        A temperature of 1 is about the gain from dropping one scenario.
        """
        allowance, form = self._allowance, self._with_cuts(self._elastic)
        is_near = allowance.nearest(start.excess, 1, 60) & (allowance.weights > 0)
        is_used = allowance.nearest(start.excess, 4, 150) & (allowance.weights > 0)
        order = np.lexsort((-start.excess, ~is_near, ~is_used))[: is_used.sum()]
        knapsacks = allowance.knapsacks().among(order)
        penalised = replace(form, cost=np.append(form.cost[:-1], sigma))
        problem = penalised.problem(order, int(is_near.sum()), knapsacks)
        status = np.where(np.append(start.worst(allowance)[order], 0), layout.DROPPED, layout.KEPT)
        basis, scratch, tree = layout.allocate(problem, status, knapsacks.capacities, levels=0)
        basis.v[0, :-1] = self._start
        # Dropping one scenario gains about σ times the spacing of the excesses near the limit.
        own, first = allowance.parts[0]
        heat = max(float(temperature * sigma * _spacing(start.excess[own], first)), 1e-9)
        entry.run(self._kernel, self._clock, problem, (basis, scratch, tree), heat, work, seed)
        has_found = np.isfinite(scratch.totals[layout.OBJECTIVE])
        end = self._point(basis.v[0, :-1]) if np.isfinite(basis.v[0]).all() else start
        return end, self._point(tree.found[:-1]) if has_found else None

    def _with_cuts(self, form: KernelForm) -> KernelForm:
        """Add the cuts found so far, which may change from one walk to the next."""
        if self._convex.form.cvar_cap is None:
            return form
        rows, limits = self._convex.cuts()
        rows, limits = rows[rows.any(axis=1)], limits[rows.any(axis=1)]
        left = limits - rows @ self._fixed + rows[:, self._columns] @ self._fixed[self._columns]
        return form.with_rows(widen(rows[:, self._columns], len(form.cost)), left)

    def _point(self, own: Floats) -> Point:
        form = self._form
        return self._convex.point(form.widened(np.clip(own, form.lower, form.upper)))


class _SmoothedQuantile:
    """Some scenarios of one chance constraint, with a smoothed quantile of their excess."""

    def __init__(self, form: KernelForm, own: slice, part: SingleAllowance, among: Mask) -> None:
        used = among[own] & (part.weights > 0)
        used = used if used.sum() > 1 else part.weights > 0
        self._rows = form.scenario_rows[own][used, 0]
        self._limits = form.scenario_limits[own][used, 0]
        self._weights = part.weights[used]
        self._allowed = round(part.capacity * float(self._weights.sum()) / part.n_scenarios)
        weighing: dict[str, Any] = {} if part.is_plain else {"aweights": self._weights, "ddof": 0}
        self._covariance = np.atleast_2d(np.cov(self._rows.T, **weighing))

    def model_at(self, v: Floats, width: float) -> tuple[Floats, float, Floats]:
        """Return the smoothed quantile's row and limit near v, and its curvature."""
        excess, allowed = self._rows @ v - self._limits, self._allowed
        order = np.argsort(-excess, kind="stable")
        ranks = self._weights[order].cumsum() - self._weights[order]
        worst = order[ranks < int(allowed * (1 + 4 * width)) + 4]
        distances = (ranks[: len(worst)] - allowed) / max(width * allowed, 1)
        weights = self._weights[worst] * np.exp((distances**2).min() / 2 - distances**2 / 2)
        weights /= weights.sum()
        # For normal scenarios, a quantile's curvature is proportional to their covariance divided
        # by the standard deviation of the excess.
        curvature = _DAMPING / np.sqrt(width) / max(excess.std(), 0.01) * self._covariance
        return weights @ self._rows[worst], float(weights @ self._limits[worst]), curvature


def _spacing(excess: Floats, allowance: SingleAllowance) -> float:
    """Return the mean distance between neighbouring excesses around the quantile."""
    falling = -np.sort(-excess)
    allowed = int(np.count_nonzero(excess > allowance.quantile(excess))) or allowance.count
    allowed = allowance.count if allowance.is_plain else allowed
    first = max(allowed - max(allowed // 4, 2), 0)
    last = min(allowed * 5 // 4 + 20, len(excess) - 1)
    return float(falling[first] - falling[last]) / max(last - first, 1)


def _columns_in_use(form: KernelForm, near: Sequence[Point]) -> tuple[Indices, Floats]:
    """Return the variables that are in use, or nearly, at these points, and values for the rest."""
    fixed, n = near[0].v, len(form.cost)
    differs = np.any([point.v != fixed for point in near], axis=0)
    reduced = [np.abs(point.reduced_costs) for point in near if point.reduced_costs is not None]
    least = np.min(reduced, axis=0) if reduced else np.zeros(n)
    count = max(_MOST_COLUMNS, 2 * int(differs.sum())) if reduced else n
    order = np.argsort(np.where(differs, -1, least), kind="stable")
    is_fixed = form.lower == form.upper
    if is_fixed.any() and not is_fixed.all():
        fixed = np.where(is_fixed, form.lower, fixed)
        order = order[~is_fixed[order]]
    return np.sort(order[:count]), fixed
