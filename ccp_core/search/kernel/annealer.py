"""Annealing on the kernel, and the smoothed problem that gives it places to start from."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ccp_core.allowance import Allowance, SingleAllowance
from ccp_core.arrays import Floats, Mask, widen
from ccp_core.backends import Backends
from ccp_core.backends.program import Program, SoftRows
from ccp_core.clock import Clock
from ccp_core.convex.point import Point
from ccp_core.search.kernel import layout
from ccp_core.search.kernel.entry import Kernel, run
from ccp_core.search.kernel.form import KernelForm
from ccp_core.search.resumable import Annealer, Walk

_MOST_COLUMNS = 100
_REACH = 1e3
_STEPS_PER_WIDTH = 8
_DAMPING = 4.0
_LEAST_MULTIPLIER, _LARGEST_MULTIPLIER = 1e-6, 20.0


class KernelAnnealer(Annealer):
    def __init__(
        self,
        kernel: Kernel,
        form: KernelForm,
        near: Sequence[Point],
        allowance: Allowance,
        cuts: Callable[[], tuple[Floats, Floats]] | None,
        to_point: Callable[[Floats], Point],
        clock: Clock,
    ) -> None:
        """Set up the annealer. With many variables, use only those in use, or nearly, at ``near``.

        ``cuts`` gives further deterministic rows, which may change from one walk to the next.
        """
        reduced = [np.abs(point.reduced_costs) for point in near if point.reduced_costs is not None]
        least = np.min(reduced, axis=0) if reduced else np.zeros(len(form.cost))
        self._fixed = near[0].v
        differs = np.any([point.v != self._fixed for point in near], axis=0)
        count = (
            min(max(_MOST_COLUMNS, 2 * int(differs.sum())), len(least)) if reduced else len(least)
        )
        order = np.argsort(np.where(differs, -1, least), kind="stable")
        if (is_fixed := form.lower == form.upper).any() and not is_fixed.all():
            self._fixed, order = (
                np.where(is_fixed, form.lower, self._fixed),
                order[~is_fixed[order]],
            )
        self._columns = np.sort(order[:count])
        self._form = form.narrowed(self._columns, self._fixed)
        self._elastic = self._form.elastic(_REACH)
        self._start = self._form.start(clock)
        self._allowance, self._cuts = allowance, cuts
        self._kernel, self._to_point, self._clock = kernel, to_point, clock

    def smoothed(self, start: Point, widths: Sequence[float], among: Mask) -> tuple[Point, float]:
        form, backends = self._with_cuts(self._form), Backends("auto", self._clock)
        tails = [_Tail(form, own, part, among) for own, part in self._allowance.parts]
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

    def walk(self, start: Point, sigma: float, temperature: float, work: float, seed: int) -> Walk:
        allowance, form = self._allowance, self._with_cuts(self._elastic)
        is_near = allowance.nearest(start.excess, 2, 40) & (allowance.weights > 0)
        is_used = allowance.nearest(start.excess, 8, 200) & (allowance.weights > 0)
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
        run(self._kernel, self._clock, problem, (basis, scratch, tree), heat, work, seed)
        has_found = np.isfinite(scratch.totals[layout.OBJECTIVE])
        end = self._point(basis.v[0, :-1]) if np.isfinite(basis.v[0]).all() else start
        return Walk(end, self._point(tree.found[:-1]) if has_found else None)

    def _with_cuts(self, form: KernelForm) -> KernelForm:
        if self._cuts is None:
            return form
        rows, limits = self._cuts()
        rows, limits = rows[rows.any(axis=1)], limits[rows.any(axis=1)]
        left = limits - rows @ self._fixed + rows[:, self._columns] @ self._fixed[self._columns]
        return form.with_rows(widen(rows[:, self._columns], len(form.cost)), left)

    def _point(self, own: Floats) -> Point:
        v = self._fixed.copy()
        v[self._columns] = np.clip(own, self._form.lower, self._form.upper)
        return self._to_point(v)


class _Tail:
    """Some scenarios of one chance constraint, with a smoothed quantile of their excess."""

    def __init__(self, form: KernelForm, own: slice, part: SingleAllowance, among: Mask) -> None:
        used = among[own] & (part.weights > 0)
        used = used if used.sum() > 1 else part.weights > 0
        self._rows, self._limits = (
            form.scenario_rows[own][used, 0],
            form.scenario_limits[own][used, 0],
        )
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
    first, last = (
        max(allowed - max(allowed // 4, 2), 0),
        min(allowed * 5 // 4 + 20, len(excess) - 1),
    )
    return float(falling[first] - falling[last]) / max(last - first, 1)
