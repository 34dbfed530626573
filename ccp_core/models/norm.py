"""The norm problem: a linear objective under a joint quadratic chance constraint."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccp_core import validation
from ccp_core.arrays import Floats, Indices
from ccp_core.errors import InputError
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomCoefficients
from ccp_core.forms.typical import is_ordinary
from ccp_core.problem import Problem
from ccp_core.scenarios.history import History
from ccp_core.scenarios.splits import ALL


class NormProblem(Problem):
    """The paper's test problem with a joint quadratic chance constraint.

    It minimises ``-sum(x)`` over ``x >= 0``. Scenario s is in breach if, for any row j,
    ``sum((coefficients[s, j] * x) ** 2)`` is above ``threshold``.

    Parameters
    ----------
    coefficients : array, shape (n_scenarios, n_rows, n_variables)
        The random coefficients, not yet squared.
    alpha : float
        The share of the scenarios that may be in breach, strictly between 0 and 1.
    threshold : float
        The limit on each sum of squares.
    probabilities : array, shape (n_scenarios,), optional
        How likely each scenario is. Those in breach may then have a total probability of at most
        ``alpha``.
    """

    def __init__(
        self,
        coefficients: ArrayLike,
        alpha: float = 0.05,
        threshold: float = 100.0,
        *,
        probabilities: ArrayLike | None = None,
    ) -> None:
        self.coefficients = validation.finite_array(
            "coefficients", coefficients, ("n_scenarios", "n_rows", "n_variables")
        )
        size, shape = len(self.coefficients), self.coefficients.shape[2:]
        self._history = History(self.coefficients, probabilities)
        super().__init__(alpha, size, shape, probabilities=self._history.probabilities)
        self.threshold = validation.number("threshold", threshold, above=0)

    def objective_value(self, x: Floats) -> float:
        return -float(x.sum())

    def excess(self, x: Floats) -> Floats:
        return self.coefficients**2 @ x**2 - self.threshold

    def excess_scale(self, x: Floats) -> float:
        return self.threshold

    def constraint_error(self, x: Floats) -> float:
        sizes = np.abs(self.coefficients).reshape(-1, len(x))
        largest = sizes.max(axis=0, where=is_ordinary(sizes), initial=0)
        return float((-x * largest).max() / np.sqrt(self.threshold))

    def arguments(self, scenarios: slice | Indices = ALL) -> dict[str, Any]:
        return {
            "coefficients": self._history.table(scenarios),
            "alpha": self.alpha,
            "threshold": self.threshold,
            "probabilities": self._history.probabilities_of(scenarios),
        }

    def _definition(self) -> Any:
        if type(self) is not NormProblem:  # A subclass may have further arguments.
            return super()._definition()
        return self.coefficients, self.threshold

    def tightened(self, *shifts: Floats) -> "NormProblem":
        """Tighten by scaling up each row's coefficients, because all rows share one threshold."""
        left = np.maximum(1 - shifts[0] / self.threshold, 1e-6)
        return self.replace(coefficients=self.coefficients / np.sqrt(left)[:, None])

    def form(self) -> MatrixForm:
        """Build the form. Its variables are u >= x², which makes the rows linear, and then x."""
        squared, (n,) = self.coefficients**2, self.shape
        # Every feasible x meets each variable's (m+1)-th largest coefficient on its own.
        quantile = self.allowance.quantile(squared.max(axis=1))
        if not quantile.all():
            raise InputError(
                f"The problem is unbounded: the coefficients of variable {quantile.argmin() + 1} "
                "are 0 in every scenario that has to hold. Remove that variable, or lower alpha."
            )
        unit = np.sqrt(self.threshold / (n * quantile))
        squared *= unit**2 / self.threshold
        largest = np.concatenate([np.full(n, float(n)), np.full(n, np.sqrt(n))])
        scale = float(unit.sum()) / 4

        def from_x(x: Floats) -> Floats:
            return np.concatenate([(x / unit) ** 2, x / unit])

        return MatrixForm(
            hessian=None,
            cost=np.concatenate([np.zeros(n), -unit / scale]),
            lower=np.zeros(2 * n),
            upper=np.concatenate([largest[:n], np.full(n, np.inf)]),
            rows=np.zeros((0, 2 * n)),
            row_lower=np.zeros(0),
            row_upper=np.zeros(0),
            squares=np.column_stack([np.arange(n, 2 * n), np.arange(n)]),
            scenarios=RandomCoefficients(squared, 1.0, np.ones(squared.shape[:2]), 2 * n),
            objective_scale=scale,
            excess_scale=self.threshold,
            to_x=lambda v: unit * v[n:],
            from_x=from_x,
            proximal_weights=np.concatenate([np.zeros(n), unit**2]),
            largest_value=lambda rows: np.maximum(rows, 0) @ largest,
        )
