"""What the methods may ask about the sets of scenarios that are allowed to fail."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from ccp_core.allowance.single import SingleAllowance


class Knapsacks(NamedTuple):
    """A set may fail if, in each group, its weights add up to at most that group's capacity."""

    weights: Floats
    groups: Indices
    capacities: Floats

    def followed_by(self, other: "Knapsacks") -> "Knapsacks":
        return Knapsacks(
            np.append(self.weights, other.weights),
            np.append(self.groups, other.groups + len(self.capacities)),
            np.append(self.capacities, other.capacities),
        )

    def among(self, scenarios: Indices, dropped: Mask | None = None) -> "Knapsacks":
        """For these scenarios alone, with what the ``dropped`` ones leave of the capacities."""
        capacities = self.capacities
        if dropped is not None:
            used = np.bincount(self.groups, self.weights * dropped, len(capacities))
            capacities = capacities - used
        return Knapsacks(self.weights[scenarios], self.groups[scenarios], capacities)

    def matrix(self) -> Floats:
        """A row for each group."""
        return self.weights * (self.groups == np.arange(len(self.capacities))[:, None])


class Allowance(ABC):
    """It covers the scenarios of one chance constraint, or of several in a row."""

    n_scenarios: int
    count: int
    """m if the scenarios are equally likely, and else about as many. 0 only if none may fail."""
    weights: Floats
    """Each scenario's probability, times the number of scenarios that its constraint has."""
    is_plain = False
    """Whether there is one constraint with equally likely scenarios, as in the paper."""

    @property
    @abstractmethod
    def parts(self) -> tuple[tuple[slice, "SingleAllowance"], ...]:
        """Each constraint's scenarios, and its own allowance."""

    @abstractmethod
    def admits(self, violated: Mask) -> bool: ...

    @abstractmethod
    def has_room_for(self, violated: Mask) -> Mask:
        """The further scenarios of which any one may fail beside these."""

    @abstractmethod
    def widened(self, extra: int) -> "Allowance":
        """With room for ``extra`` more typical scenarios in each constraint, or for fewer."""

    @abstractmethod
    def worst(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Mask:
        """An admissible set that nothing can be added to, filled from the largest excess down.

        Excesses within ``tolerance`` are tied, and then the lowest ``tie_rank`` goes first.
        """

    @abstractmethod
    def best_z(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Floats:
        """The z in C with the least Σ w z excess, where C = {0 <= z <= 1, Σ w (1 - z) <= m}."""

    @abstractmethod
    def even_z(self) -> Floats:
        """The point of C that treats all scenarios of a constraint alike."""

    @abstractmethod
    def project(self, values: Floats) -> Floats:
        """The nearest point of C, with each squared distance multiplied by its weight."""

    @abstractmethod
    def quantile(self, values: Floats) -> Floats:
        """For each column, the largest value that no admissible set can remove: the (m+1)-th."""

    @abstractmethod
    def knapsacks(self) -> Knapsacks: ...

    def is_used_up(self, violated: Mask) -> bool:
        return not self.has_room_for(violated).any()

    def by_scenario(self, values: Floats) -> Floats:
        """A value for each constraint, repeated for each of its scenarios."""
        return np.repeat(values, [part.n_scenarios for _, part in self.parts])

    def nearest(self, excess: Floats, per_allowed: int, besides: int) -> Mask:
        """In each constraint the worst scenarios: so many for each that may fail, and some more."""
        mask = np.zeros(self.n_scenarios, dtype=bool)
        for own, part in self.parts:
            order = np.argsort(-excess[own], kind="stable")
            n_fitting = np.searchsorted(part.weights[order].cumsum(), part.capacity, side="right")
            mask[own][order[: per_allowed * max(part.count, int(n_fitting)) + besides]] = True
        return mask
