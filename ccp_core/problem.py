"""What every chance-constrained problem offers."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from ccp_core import validation
from ccp_core.arrays import Floats

if TYPE_CHECKING:
    from ccp_core.forms import Form


def allowed_violations(alpha: float, n_scenarios: int) -> int:
    """m = floor(alpha * S), where 0.29 * 100 is 29 although floating point says 28.999…"""
    return min(math.floor(alpha * n_scenarios * (1 + 1e-12)), n_scenarios - 1)


class Problem(ABC):
    """Optimise an objective over a fixed set, while at most a share ``alpha`` of scenarios fail.

    The three methods that take ``x`` are plain formulas on the original data. The check of every
    result uses them, and no method or backend does.
    """

    maximise = False

    def __init__(self, alpha: float, n_scenarios: int, shape: tuple[int, ...]) -> None:
        self.alpha = validation.share("alpha", alpha)
        self.n_scenarios = n_scenarios
        self.shape = shape

    @property
    def allowed_violations(self) -> int:
        """m = floor(alpha * S), the number of scenarios that may fail."""
        return allowed_violations(self.alpha, self.n_scenarios)

    @abstractmethod
    def objective_value(self, x: Floats) -> float:
        """f(x)."""

    @abstractmethod
    def relative_excess(self, x: Floats) -> Floats:
        """By how much each scenario fails, relative to the data's scale. Shape (S,)."""

    @abstractmethod
    def constraint_error(self, x: Floats) -> float:
        """The largest error in a deterministic constraint, relative to that constraint's scale."""

    @abstractmethod
    def _form(self) -> "Form":
        """The problem as the subproblems need it."""

    def _advice(self) -> str:
        """What to change when there is no solution."""
        return "Raise alpha or loosen the constraints."

    def _accept(self, x: Floats | None) -> None:  # noqa: B027
        """Receive the final answer. Only models with variables of their own need it."""
