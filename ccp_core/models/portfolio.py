"""The VaR-constrained mean-variance portfolio."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ccp_core import validation
from ccp_core.arrays import Floats, Indices, smallest
from ccp_core.errors import InputError
from ccp_core.forms.matrix import MARGIN, MatrixForm
from ccp_core.forms.scenario_rows import RandomCoefficients
from ccp_core.models.labels import column_names, in_order, row_index
from ccp_core.problem import Problem


class Portfolio(Problem):
    """Minimise ``risk_aversion * x'Σx - μ'x`` over weights that sum to 1, while the return falls
    below ``min_return`` in at most a share ``alpha`` of the scenarios.

    Parameters
    ----------
    returns : DataFrame or array, shape (n_scenarios, n_assets)
        Simple returns, as fractions. μ is their mean.
    alpha : float
        The share of scenarios that may breach the limit.
    min_return : float
        The limit: -0.02 means a loss of 2%.
    risk_aversion : float
        The weight of the variance, 0 or more.
    max_weight : float
        The cap on each weight.
    covariance : DataFrame or array, shape (n_assets, n_assets), optional
        Σ. None takes the sample covariance (ddof 1).
    """

    def __init__(
        self,
        returns: pd.DataFrame | ArrayLike,
        alpha: float = 0.05,
        min_return: float = -0.02,
        risk_aversion: float = 2.0,
        max_weight: float = 1.0,
        covariance: pd.DataFrame | ArrayLike | None = None,
    ) -> None:
        self.returns = validation.finite_array("returns", returns, ("n_scenarios", "n_assets"))
        n_scenarios, n_assets = self.returns.shape
        super().__init__(alpha, n_scenarios, (n_assets,))
        self.assets = column_names(returns, n_assets, "Asset")
        self.index = row_index(returns, n_scenarios)
        self.min_return = validation.number("min_return", min_return)
        self.risk_aversion = validation.number("risk_aversion", risk_aversion, at_least=0)
        self.max_weight = validation.number("max_weight", max_weight, above=0)
        if self.max_weight * n_assets < 1 - 1e-12:
            raise InputError(
                f"With {n_assets} assets capped at max_weight = {self.max_weight:g}, the weights "
                f"sum to {self.max_weight * n_assets:g} at most, below 1. "
                f"Raise the cap to {math.ceil(1e4 / n_assets) / 1e4:g} or more."
            )
        self.mean: Floats = self.returns.mean(axis=0)
        self._own_covariance = covariance is not None
        if covariance is None:
            self.covariance = _sample_covariance(self.returns, self.mean)
        else:
            self.covariance = self._checked_covariance(covariance, hasattr(returns, "columns"))
        size = math.sqrt(np.vdot(self.returns, self.returns) / self.returns.size)
        self._return_scale = size or abs(self.min_return) or 1.0

    @property
    def is_dated(self) -> bool:
        return isinstance(self.index, pd.DatetimeIndex)

    def objective_value(self, x: Floats) -> float:
        return float(self.risk_aversion * x @ self.covariance @ x - self.mean @ x)

    def excess(self, x: Floats) -> Floats:
        return (self.min_return - self.returns @ x)[:, None]

    def excess_scale(self, x: Floats) -> float:
        return self._return_scale

    def constraint_error(self, x: Floats) -> float:
        return float(max(abs(x.sum() - 1), -x.min(), x.max() - self.max_weight))

    def _arguments(self, scenarios: slice | Indices) -> dict[str, Any]:
        returns = self.returns[scenarios]
        return {
            "returns": pd.DataFrame(returns, self.index[scenarios], self.assets, copy=False),
            "alpha": self.alpha,
            "min_return": self.min_return,
            "risk_aversion": self.risk_aversion,
            "max_weight": self.max_weight,
            "covariance": self.covariance if self._own_covariance else None,
        }

    def _advice(self) -> str:
        advice = "Allow a larger loss, or more breaches (a higher alpha)"
        return advice + (", or raise the weight cap." if self.max_weight < 1 else ".")

    def _form(self) -> MatrixForm:
        n_scenarios, n_assets = self.returns.shape
        risk = self.risk_aversion * self.covariance.diagonal()
        scale = max(self.mean.std(), risk.mean(), 1e-3 * np.abs(self.mean).max()) or 1.0
        cap = min(self.max_weight, 1.0)
        limit = -self.min_return / self._return_scale - MARGIN
        return MatrixForm(
            hessian=self.covariance * (2 * self.risk_aversion / scale) if risk.any() else None,
            cost=-self.mean / scale,
            lower=np.zeros(n_assets),
            upper=np.full(n_assets, cap),
            rows=np.ones((1, n_assets)),
            row_lower=np.ones(1),
            row_upper=np.ones(1),
            scenarios=RandomCoefficients(
                self.returns[:, None, :],
                -1 / self._return_scale,
                np.full((n_scenarios, 1), limit),
                n_assets,
            ),
            objective_scale=scale,
            excess_scale=self._return_scale,
            to_x=np.asarray,
            from_x=np.asarray,
            proximal_weights=np.ones(n_assets),
            first_columns=smallest(risk - self.mean, math.ceil(1 / cap) + 16),
            largest_value=self._largest_value,
        )

    def _largest_value(self, rows: Floats) -> Floats:
        """The most that each row reaches on any allowed portfolio: fill its best assets first."""
        cap = min(self.max_weight, 1.0)
        fill = np.clip(1 - cap * np.arange(rows.shape[1]), 0, cap)
        return -np.sort(-rows, axis=1) @ fill

    def _checked_covariance(self, covariance: pd.DataFrame | ArrayLike, named: bool) -> Floats:
        if named and isinstance(covariance, pd.DataFrame):
            covariance = in_order(covariance, self.assets, "covariance", "returns")
            covariance = in_order(covariance.T, self.assets, "covariance", "returns").T
        matrix = validation.finite_array("covariance", covariance, ("n_assets", "n_assets"))
        if matrix.shape != self.shape * 2:
            raise InputError(
                f"covariance must have the shape {self.shape * 2}, one row and column for each "
                f"asset; its shape is {matrix.shape}."
            )
        size = np.abs(matrix).max()
        if np.abs(matrix - matrix.T).max() > 1e-6 * size:
            raise InputError("covariance is not symmetric. Pass (C + C.T) / 2, or None.")
        matrix = (matrix + matrix.T) / 2
        lowest = np.linalg.eigvalsh(matrix)[0]
        if lowest < -1e-6 * size:
            raise InputError(
                f"covariance is not positive semidefinite: it has the eigenvalue {lowest:.3g}. "
                "Set its negative eigenvalues to 0, or pass None for the sample covariance."
            )
        # A file's rounding can leave a singular matrix slightly indefinite.
        return matrix - min(lowest, 0.0) * np.eye(len(matrix))


def _sample_covariance(returns: Floats, mean: Floats) -> Floats:
    centred = returns - mean
    centred[:, np.ptp(returns, axis=0) == 0] = 0
    return centred.T @ centred / max(len(returns) - 1, 1)
