"""One chance constraint of a problem, as the check and the analyses see it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccp_core.allowance.probabilities import effective_size
from ccp_core.allowance.single import SingleAllowance, allowance_of
from ccp_core.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class ChanceLimit:
    """One chance constraint. ``excess`` and ``excess_scale`` mean the same as in ``Problem``."""

    name: str
    alpha: float
    n_scenarios: int
    probabilities: Floats | None
    excess: Callable[[Floats], Floats]
    excess_scale: Callable[[Floats], Floats | float]

    @cached_property
    def allowance(self) -> SingleAllowance:
        return allowance_of(self.alpha, self.n_scenarios, self.probabilities)

    @property
    def effective_size(self) -> int:
        return effective_size(self.n_scenarios, self.probabilities)

    def probability_of(self, scenarios: Mask) -> float:
        if self.probabilities is None:
            return int(np.count_nonzero(scenarios)) / self.n_scenarios
        return min(float(self.probabilities @ scenarios), 1.0)

    def tightened(self, shift: Floats) -> "ChanceLimit":
        return replace(
            self,
            excess=lambda x: self.excess(x) + shift,
            excess_scale=lambda x: self.excess_scale(x) + shift,
        )


def paired_scenarios(chosen: slice | Indices, n_first: int, n_scenarios: int) -> Indices:
    """Return a further constraint's scenarios that match those chosen from the first constraint.

    If the two constraints have equally many scenarios, the indices are the same. Otherwise they are
    paired in proportion, so that the folds of one constraint give folds of the other.
    """
    positions = np.arange(n_first)[chosen]
    if n_scenarios == n_first:
        return positions
    return np.flatnonzero(np.isin(np.arange(n_scenarios) * n_first // n_scenarios, positions))
