"""An estimator for skfolio. It needs the extra: ``pip install ".[skfolio]"``."""

from typing import Any, Self

import numpy as np
import pandas as pd

try:
    from skfolio.optimization import BaseOptimization
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError('This estimator needs skfolio: pip install ".[skfolio]"') from error

from ccp_core.errors import CCPError
from ccp_core.models.mandate import Mandate
from ccp_core.models.portfolio import Portfolio
from ccp_core.solving import solve


class VaRConstrained(BaseOptimization):
    """The best mean-variance portfolio whose return is rarely below a limit.

    Parameters
    ----------
    alpha, min_return, risk_aversion, max_weight, mandate, shrinkage
        As in ``Portfolio``.
    method, effort, time_limit, seed
        As in ``solve``.
    portfolio_params, fallback, previous_weights, raise_on_failure
        As in every skfolio optimiser. A fit with no solution counts as a failure.

    Attributes
    ----------
    weights_ : ndarray, shape (n_assets,)
    result_ : Result
    """

    def __init__(
        self,
        alpha: float = 0.05,
        min_return: float = -0.02,
        *,
        risk_aversion: float = 2.0,
        max_weight: float = 1.0,
        mandate: Mandate | None = None,
        shrinkage: bool = False,
        method: str = "auto",
        effort: str = "normal",
        time_limit: float | None = None,
        seed: int = 0,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(portfolio_params, fallback, previous_weights, raise_on_failure)
        self.alpha, self.min_return = alpha, min_return
        self.risk_aversion, self.max_weight = risk_aversion, max_weight
        self.mandate, self.shrinkage = mandate, shrinkage
        self.method, self.effort, self.time_limit, self.seed = method, effort, time_limit, seed

    def fit(self, X: Any, y: None = None) -> Self:
        """Fit to returns of shape (n_scenarios, n_assets)."""
        values = validate_data(self, X)
        problem = Portfolio(
            X if isinstance(X, pd.DataFrame) else np.asarray(values),
            self.alpha,
            self.min_return,
            self.risk_aversion,
            self.max_weight,
            mandate=self.mandate,
            shrinkage=self.shrinkage,
        )
        self.result_ = solve(
            problem, self.method, effort=self.effort, time_limit=self.time_limit, seed=self.seed
        )
        if self.result_.x is None:
            raise CCPError(self.result_.message)
        self.weights_ = self.result_.x
        return self
