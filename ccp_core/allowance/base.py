"""What the methods may ask about the sets of scenarios that may be violated."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from ccp_core.allowance.single import SingleAllowance


class Knapsacks(NamedTuple):
    """The allowance as knapsack constraints, one for each group of scenarios.

    A set may be violated if, in each group, its weights add up to at most that group's capacity.
    """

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
        """Return the knapsacks of these scenarios, less the capacity that ``dropped`` uses."""
        capacities = self.capacities
        if dropped is not None:
            used = np.bincount(self.groups, self.weights * dropped, len(capacities))
            capacities = capacities - used
        return Knapsacks(self.weights[scenarios], self.groups[scenarios], capacities)

    def matrix(self) -> Floats:
        """Return the weights as a matrix with a row for each group."""
        return self.weights * (self.groups == np.arange(len(self.capacities))[:, None])


class Allowance(ABC):
    """The sets of scenarios that may be violated, which are called *admissible*.

    An allowance covers one chance constraint, or several whose scenarios follow each other.
    """

    n_scenarios: int
    count: int
    """m for equally likely scenarios, else about as many. It is 0 only if none may be violated."""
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
        """Mark each further scenario that could be violated along with these."""

    @abstractmethod
    def widened(self, extra: int) -> "Allowance":
        """Return an allowance for ``extra`` more typical scenarios in each constraint.

        ``extra`` may be negative.
        """

    @abstractmethod
    def worst(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Mask:
        """Return a maximal admissible set, filled from the largest excess down.

        Excesses within ``tolerance`` are tied, and then the lowest ``tie_rank`` goes first.
        """

    @abstractmethod
    def best_z(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Floats:
        """Return the z that minimises Σ w z excess over C = {0 <= z <= 1, Σ w (1 - z) <= m}."""

    @abstractmethod
    def even_z(self) -> Floats:
        """Return the point of C that treats all scenarios of a constraint alike."""

    @abstractmethod
    def project(self, values: Floats) -> Floats:
        """Project onto C, with each squared distance multiplied by its scenario's weight."""

    @abstractmethod
    def quantile(self, values: Floats) -> Floats:
        """Return each column's largest value that no admissible set can remove: the (m+1)-th."""

    @abstractmethod
    def knapsacks(self) -> Knapsacks: ...

    def is_used_up(self, violated: Mask) -> bool:
        return not self.has_room_for(violated).any()

    def by_scenario(self, values: Floats) -> Floats:
        """Repeat each constraint's value for each of its scenarios."""
        return np.repeat(values, [part.n_scenarios for _, part in self.parts])

    def nearest(self, excess: Floats, per_allowed: int, besides: int) -> Mask:
        """Mark the scenarios with the largest excess in each constraint.

        It marks ``per_allowed`` for each scenario that may be violated, and ``besides`` more.
        """
        mask = np.zeros(self.n_scenarios, dtype=bool)
        for own, part in self.parts:
            order = np.argsort(-excess[own], kind="stable")
            n_fitting = np.searchsorted(part.weights[order].cumsum(), part.capacity, side="right")
            mask[own][order[: per_allowed * max(part.count, int(n_fitting)) + besides]] = True
        return mask
