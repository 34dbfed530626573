"""A point as the methods see it: in scaled units, with its excess in each scenario."""

from dataclasses import dataclass

import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Floats, Mask

VIOLATION = 2e-8
"""Methods count a scenario as violated above this excess: stricter than the final check."""


@dataclass(frozen=True, eq=False)
class Point:
    """A point of the deterministic set."""

    v: Floats
    objective: float
    excess: Floats
    """g for each scenario, shape (S,)."""
    duals: Floats
    """Each scenario's multiplier in the program that gave this point, shape (S,)."""
    reduced_costs: Floats | None = None
    bound: float = -np.inf
    """A checked lower bound on that program's optimum, if one was asked for."""
    meets_rules: bool = True
    """Whether it meets any rules on holdings and any cap on CVaR, which a program may relax."""

    @property
    def violated(self) -> Mask:
        return self.excess > VIOLATION

    @property
    def violations(self) -> int:
        return int(np.count_nonzero(self.violated))

    def worst(self, allowance: Allowance, *, last: Mask | None = None) -> Mask:
        """Mark the scenarios with the largest excess, as many as may be violated.

        Many scenarios are tied at an optimum. Ties go to the largest dual, and to those in ``last``
        only at the end: choosing them again would give the same program, and so the same point.
        """
        rank = 1 / (1 + self.worth(allowance))
        return allowance.worst(self.excess, rank if last is None else rank + last, VIOLATION)

    def best_z(self, allowance: Allowance) -> Floats:
        """Return z: 0 for the ``worst`` scenarios, else 1. With weights, one may be fractional."""
        return allowance.best_z(self.excess, 1 / (1 + self.worth(allowance)), VIOLATION)

    def worth(self, allowance: Allowance) -> Floats:
        """Return the marginal gain from dropping each scenario, per unit of the allowance."""
        return self.duals if allowance.is_plain else self.duals / allowance.weights.clip(min=1e-12)

    def shortfall(self, allowance: Allowance) -> float:
        """Return [φ]₊, the largest violation that is left once the worst scenarios are dropped."""
        return max(float(allowance.quantile(self.excess)), 0.0)
