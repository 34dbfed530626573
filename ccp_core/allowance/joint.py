"""The allowance of several chance constraints, whose scenarios follow each other in one list."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ccp_core.allowance.base import Allowance, Knapsacks
from ccp_core.allowance.single import SingleAllowance
from ccp_core.arrays import Floats, Mask, consecutive


def joined(allowances: Sequence[SingleAllowance]) -> Allowance:
    return allowances[0] if len(allowances) == 1 else JointAllowance(allowances)


class JointAllowance(Allowance):
    def __init__(self, allowances: Sequence[SingleAllowance]) -> None:
        slices = consecutive(part.n_scenarios for part in allowances)
        self._parts = tuple(zip(slices, allowances, strict=True))
        self.weights = np.concatenate([part.weights for part in allowances])
        self.n_scenarios, self.count = len(self.weights), sum(part.count for part in allowances)

    @property
    def parts(self) -> tuple[tuple[slice, SingleAllowance], ...]:
        return self._parts

    def admits(self, violated: Mask) -> bool:
        return all(part.admits(violated[own]) for own, part in self._parts)

    def has_room_for(self, violated: Mask) -> Mask:
        return np.concatenate([part.has_room_for(violated[own]) for own, part in self._parts])

    def widened(self, extra: int) -> "JointAllowance":
        return JointAllowance([part.widened(extra) for _, part in self._parts])

    def worst(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Mask:
        return np.concatenate(
            [part.worst(excess[own], tie_rank[own], tolerance) for own, part in self._parts]
        )

    def best_z(self, excess: Floats, tie_rank: Floats, tolerance: float) -> Floats:
        return np.concatenate(
            [part.best_z(excess[own], tie_rank[own], tolerance) for own, part in self._parts]
        )

    def even_z(self) -> Floats:
        return np.concatenate([part.even_z() for _, part in self._parts])

    def project(self, values: Floats) -> Floats:
        return np.concatenate([part.project(values[own]) for own, part in self._parts])

    def quantile(self, values: Floats) -> Floats:
        return np.max([part.quantile(values[own]) for own, part in self._parts], axis=0)

    def knapsacks(self) -> Knapsacks:
        return reduce(Knapsacks.followed_by, [part.knapsacks() for _, part in self._parts])
