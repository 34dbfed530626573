"""The allowance of one chance constraint: a count of scenarios, or a total of their weights."""

import math
from functools import cached_property

import numpy as np

from ccp_core.allowance.base import Allowance, Knapsacks
from ccp_core.arrays import Floats, Indices, Mask

_ROUNDING = 1e-11
"""A relative tolerance, so that probabilities that add up to exactly alpha fit despite rounding."""


def allowed_violations(alpha: float, n_scenarios: int) -> int:
    """Return m = floor(alpha * S), taking 0.29 * 100 as 29 although floating point gives 28.999…"""
    return min(math.floor(alpha * n_scenarios * (1 + 1e-12)), n_scenarios - 1)


def alpha_allowing(count: int, n_scenarios: int) -> float:
    """Return an alpha at which m is ``count``."""
    return (count or 0.5) / n_scenarios


def allowance_of(
    alpha: float, n_scenarios: int, probabilities: Floats | None = None
) -> "SingleAllowance":
    if probabilities is None:
        return CountAllowance(n_scenarios, allowed_violations(alpha, n_scenarios))
    share = min(alpha * (1 + _ROUNDING), 1 - _ROUNDING)
    return SingleAllowance(n_scenarios * probabilities, n_scenarios * share)


class SingleAllowance(Allowance):
    """A knapsack: scenarios may be violated while their weights add up to at most the capacity."""

    def __init__(self, weights: Floats, capacity: float) -> None:
        self.n_scenarios, self.weights, self.capacity = len(weights), weights, capacity

    @cached_property
    def count(self) -> int:  # type: ignore[override]
        may_be_violated = (self.weights > 0) & (self.weights <= self.capacity)
        return min(math.ceil(self.capacity), self.n_scenarios - 1) if may_be_violated.any() else 0

    @property
    def most_violations(self) -> int:
        """The size of the largest admissible set."""
        return int(np.searchsorted(np.sort(self.weights).cumsum(), self.capacity, side="right"))

    @property
    def parts(self) -> tuple[tuple[slice, "SingleAllowance"], ...]:
        return ((slice(0, self.n_scenarios), self),)

    def admits(self, violated: Mask) -> bool:
        return bool(self.weights @ violated <= self.capacity)

    def has_room_for(self, violated: Mask) -> Mask:
        return ~violated & (self.weights <= self.capacity - self.weights @ violated)

    def widened(self, extra: int) -> "SingleAllowance":
        return SingleAllowance(self.weights, max(self.capacity + extra, 0.0))

    def worst(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Mask:
        waiting, remaining = self._worst_first(excess, tie_rank, tolerance), self.capacity
        mask = np.zeros(self.n_scenarios, dtype=bool)
        # Skip a scenario that is too heavy, and fill the remaining capacity with lighter ones.
        while len(waiting := waiting[self.weights[waiting] <= remaining]):
            totals = self.weights[waiting].cumsum()
            n_fitting = np.searchsorted(totals, remaining, side="right")
            mask[waiting[:n_fitting]] = True
            waiting, remaining = waiting[n_fitting:], remaining - totals[n_fitting - 1]
        return mask

    def best_z(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Floats:
        order = self._worst_first(excess, tie_rank, tolerance)
        totals = self.weights[order].cumsum()
        n_fitting = np.searchsorted(totals, self.capacity, side="right")
        z = np.ones(self.n_scenarios)
        z[order[:n_fitting]] = 0
        if n_fitting < self.n_scenarios:  # This scenario keeps z > 0, so it must still hold.
            edge = order[n_fitting]
            z[edge] = min((totals[n_fitting] - self.capacity) / self.weights[edge], 1.0)
        return z

    def _worst_first(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Indices:
        order = np.argsort(-excess)
        n_fitting = np.searchsorted(self.weights[order].cumsum(), self.capacity, side="right")
        edge = excess[order[min(int(n_fitting), len(order) - 1)]]
        places = np.flatnonzero(np.abs(excess[order] - edge) <= tolerance)
        tied = np.sort(order[places])
        order[places] = tied[np.argsort(tie_rank[tied], kind="stable")]
        return order

    def even_z(self) -> Floats:
        return np.full(self.n_scenarios, 1 - self.capacity / self.n_scenarios)

    def project(self, values: Floats) -> Floats:
        """Return clip(values + τ, 0, 1), with the least τ >= 0 that puts it in C."""
        needed = self.n_scenarios - self.capacity
        clipped = np.clip(values, 0, 1)
        if self.weights @ clipped >= needed:
            return clipped
        # At the answer the (m+1)-th smallest entry lies in (0, 1]. Measuring from it keeps the
        # digits that matter when a large σ/ρ has made the entries huge.
        shifted = np.clip(values + self.quantile(-values), -1, 1)
        kinks = np.concatenate([-shifted, 1 - shifted])
        order = np.argsort(kinks, kind="stable")
        slopes = np.concatenate([self.weights, -self.weights])[order].cumsum().clip(min=0)
        sums = np.concatenate([[0.0], np.cumsum(slopes[:-1] * np.diff(kinks[order]))])
        return np.clip(shifted + np.interp(needed, sums, kinks[order]), 0, 1)

    def quantile(self, values: Floats) -> Floats:
        order = np.argsort(-values, axis=0)
        n_fitting = (self.weights[order].cumsum(axis=0) <= self.capacity).sum(axis=0, keepdims=True)
        edge = np.take_along_axis(order, n_fitting.clip(max=len(values) - 1), axis=0)
        return np.take_along_axis(values, edge, axis=0)[0]

    def knapsacks(self) -> Knapsacks:
        groups = np.zeros(self.n_scenarios, dtype=np.intp)
        return Knapsacks(self.weights, groups, np.array([float(self.capacity)]))


class CountAllowance(SingleAllowance):
    """Any ``count`` scenarios may be violated. With equal weights, nothing needs a full sort."""

    is_plain = True

    def __init__(self, n_scenarios: int, count: int) -> None:
        super().__init__(np.ones(n_scenarios), count)
        self.count = count

    @property
    def most_violations(self) -> int:
        return self.count

    def admits(self, violated: Mask) -> bool:
        return int(np.count_nonzero(violated)) <= self.count

    def widened(self, extra: int) -> "CountAllowance":
        return CountAllowance(self.n_scenarios, min(max(self.count + extra, 0), self.n_scenarios))

    def worst(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Mask:
        if self.count == 0:
            return np.zeros(len(excess), dtype=bool)
        edge = np.partition(excess, -self.count)[-self.count]
        mask = excess > edge + tolerance
        tied = np.flatnonzero(~mask & (excess >= edge - tolerance))
        lacking = self.count - np.count_nonzero(mask)
        mask[tied[np.argsort(tie_rank[tied], kind="stable")[:lacking]]] = True
        return mask

    def best_z(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Floats:
        return 1.0 - self.worst(excess, tie_rank, tolerance)

    def quantile(self, values: Floats) -> Floats:
        rank = len(values) - 1 - self.count
        return np.partition(values, rank, axis=0)[rank]
