"""An estimator for skfolio. It needs the extra: ``pip install ".[skfolio]"``."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

try:
    from skfolio.optimization import BaseOptimization
    from skfolio.prior import ReturnDistribution
    from skfolio.utils.tools import input_to_array
    from sklearn.base import clone
    from sklearn.utils import _safe_indexing
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError('This estimator needs skfolio: pip install ".[skfolio]"') from error

from ccp_core import validation
from ccp_core.analysis.new_data.safeguard import check_confidence, safeguard
from ccp_core.arrays import Indices
from ccp_core.check import as_result_of
from ccp_core.errors import CCPError, InputError
from ccp_core.labelling import column_names
from ccp_core.models.portfolio.mandate import CASH, Mandate
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.scenarios.splits import ALL, Splitter
from ccp_core.solving import solve
from ccp_core.wording import listed


class VaRConstrained(BaseOptimization):
    """A skfolio optimiser for the best mean-variance portfolio that rarely breaches a loss limit.

    Parameters
    ----------
    alpha : float
        The share of the scenarios that may be in breach, strictly between 0 and 1.
    min_return : float
        The limit on the return in one period. -0.02 means a loss of 2%.
    risk_aversion : float
        The weight of the variance in the objective.
    max_weight : float
        The cap on each asset's weight.
    mandate : Mandate, optional
        Further rules, such as bounds, groups, a turnover cap and trading costs. ``predict``
        charges those costs.
    shrinkage : bool
        Whether to estimate the covariance by Ledoit-Wolf shrinkage.
    cash_return : float, optional
        Allows cash that earns this return. ``weights_`` leave the cash out, so they may sum to less
        than 1, and skfolio counts no return on the rest.
    volatility_decay : float, optional
        Rescales the history to today's volatility, which is a moving average with this decay.
    prior_estimator : skfolio.prior.BasePrior, optional
        Gives the scenarios, their probabilities, the expected returns and the covariance, as
        ``BlackLitterman`` or a factor model does. A safeguard fits it anew for each fold. It takes
        the place of ``shrinkage`` and ``volatility_decay``.
    safeguard : bool
        Whether to add a margin that keeps the limit on new data. If no margin can, it warns and
        takes the most cautious fit.
    confidence : float, optional
        The confidence for that safeguard, such as 0.9.
    method : str
        The method for ``solve``, one of ``METHODS``.
    effort : {"quick", "normal", "thorough"}
        How long the method "auto" searches.
    time_limit : float, optional
        The most seconds that one fit may take.
    seed : int
        The seed for the method's random choices.
    portfolio_params : dict, optional
        Arguments for the skfolio portfolio that ``predict`` returns.
    fallback : optimiser or list, optional
        What skfolio uses if a fit finds no solution.
    previous_weights : float, dict or array, optional
        The portfolio that is held today, which takes the place of the mandate's ``holdings``. With
        a turnover cap or a trading cost, skfolio's walk-forward sets it to the last fold's weights.
        A held asset that is missing from the data counts as sold, against the cap.
    raise_on_failure : bool
        Whether a fit that finds no solution raises an error, as in every skfolio optimiser.

    Attributes
    ----------
    weights_ : ndarray, shape (n_assets,)
        The fitted weights.
    result_ : Result
        The result of the solve.
    safeguard_ : Safeguard or None
        The margin and the breach rate to expect, if ``safeguard`` is set.
    prior_estimator_ : skfolio.prior.BasePrior or None
        The fitted prior, if one was given.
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
        cash_return: float | None = None,
        volatility_decay: float | None = None,
        prior_estimator: Any = None,
        safeguard: bool = False,
        confidence: float | None = None,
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
        self.cash_return, self.volatility_decay = cash_return, volatility_decay
        self.prior_estimator = prior_estimator
        self.safeguard, self.confidence = safeguard, confidence
        self.method, self.effort, self.time_limit, self.seed = method, effort, time_limit, seed

    @property
    def needs_previous_weights(self) -> bool:
        """Whether skfolio must run the folds in turn, and hand each the last one's weights."""
        mandate = self.mandate
        if mandate is not None and (mandate.max_turnover is not None or mandate.trading_cost > 0):
            return True
        return bool(super().needs_previous_weights)

    def get_metadata_routing(self) -> Any:
        """Let skfolio's cross-validation hand on what the prior asks for, such as ``factors``."""
        calls = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=type(self).__name__)
        return router.add(prior_estimator=self.prior_estimator, method_mapping=calls)

    def fit(self, X: Any, y: Any = None, **fit_params: Any) -> Self:
        """Fit the weights.

        Parameters
        ----------
        X : DataFrame or array, shape (n_scenarios, n_assets)
            Simple returns, as fractions, oldest first.
        y : DataFrame or array, optional
            It goes to the prior.
        **fit_params
            Further tables for the prior, with a row for each of ``X``, such as a factor model's
            ``factors``.

        Returns
        -------
        VaRConstrained
            This estimator, fitted.
        """
        values = validate_data(self, X)
        returns = X if isinstance(X, pd.DataFrame) else np.asarray(values)
        names = "alpha", "min_return", "risk_aversion", "max_weight", "cash_return"
        settings = {name: getattr(self, name) for name in names}
        settings["mandate"] = self._current_mandate(column_names(X, values.shape[1], "Asset"))
        if self.prior_estimator is None:
            validation.known_options("fit", fit_params, ["X", "y"])
            settings |= {"shrinkage": self.shrinkage, "volatility_decay": self.volatility_decay}
            problem, self.prior_estimator_ = Portfolio(returns, **settings), None
        elif self.shrinkage or self.volatility_decay is not None:
            raise InputError(
                "A prior_estimator gives the covariance and the scenarios, so shrinkage and "
                "volatility_decay would have no effect. Leave them out, and set the prior's own."
            )
        else:
            problem = _OnPrior(self.prior_estimator, {"X": returns, "y": y, **fit_params}, settings)
            self.prior_estimator_ = problem.prior
        check_confidence(self.confidence, is_wanted=self.safeguard)
        options = {name: getattr(self, name) for name in ("method", "effort", "time_limit", "seed")}
        safe = safeguard(problem, confidence=self.confidence, **options) if self.safeguard else None
        self.safeguard_ = safe
        self.result_ = (
            solve(problem, **options) if safe is None else as_result_of(problem, safe.result)
        )
        if self.result_.x is None:
            raise CCPError(self.result_.message)
        if safe is not None and not safe.kept:
            warnings.warn(safe.message, stacklevel=2)
        self.weights_ = self.result_.x[: values.shape[1]]
        return self

    def predict(self, X: Any) -> Any:
        """Hold the fitted weights, and pay the mandate's trading cost for the move to them.

        skfolio takes a cost off the return of every period. So the cost is spread evenly over the
        rows of ``X``, which pays it once in all.

        Parameters
        ----------
        X : DataFrame or array, shape (n_periods, n_assets)
            The returns while the weights are held.

        Returns
        -------
        skfolio.Portfolio
            Its costs and turnover count from ``previous_weights``, or else from the mandate's
            holdings. ``portfolio_params`` can overrule both.
        """
        check_is_fitted(self, "weights_")
        if self.mandate is None or self.mandate.holdings is None:
            return super().predict(X)
        n_periods, n_assets = np.shape(X.returns if isinstance(X, ReturnDistribution) else X)
        held: dict[str, float] | list[float]
        if hasattr(self, "feature_names_in_"):
            held = self._holdings(self.feature_names_in_.tolist())
        else:  # skfolio then knows the assets by position.
            assets = column_names(X, n_assets, "Asset")
            by_name = self._holdings(assets)
            held = [by_name.get(name, 0.0) for name in assets]
        charged = copy.copy(self)  # Predicting must leave the parameters as they are.
        charged.portfolio_params = {
            "transaction_costs": self.mandate.trading_cost / max(n_periods, 1),
            "previous_weights": held,
            **(self.portfolio_params or {}),
        }
        return BaseOptimization.predict(charged, X)

    def _holdings(self, assets: Sequence[str]) -> dict[str, float]:
        """Return the assets that are held today. Cash is whatever is not held in them."""
        given = self.previous_weights
        if given is None and self.mandate is not None:
            given = self.mandate.holdings
        holdings = _by_name({} if given is None else given, assets)
        if self.cash_return is not None:
            holdings.pop(CASH, None)
        return holdings

    def _current_mandate(self, assets: Sequence[str]) -> Mandate | None:
        """Return the mandate, with ``previous_weights`` as its holdings."""
        mandate = self.mandate
        if mandate is None or mandate.holdings is None or self.previous_weights is None:
            return mandate
        holdings = self._holdings(assets)
        # An asset that has left the data, as after a pipeline's selection, is sold in full.
        gone = {name: holdings.pop(name) for name in list(holdings) if name not in assets}
        if mandate.max_turnover is None:
            return replace(mandate, holdings=holdings)
        sold = sum(abs(weight) for weight in gone.values())
        if sold > mandate.max_turnover:
            raise InputError(
                f"previous_weights holds {listed(map(repr, gone))}, which the data lack. "
                f"Selling that trades {sold:g}, above max_turnover. "
                "Keep those assets, or raise the cap."
            )
        return replace(mandate, holdings=holdings, max_turnover=mandate.max_turnover - sold)


class _OnPrior(Portfolio):
    """A portfolio on a prior's distribution. Folds cut the data, and fit the prior to the rest."""

    def __init__(self, estimator: Any, data: dict[str, Any], settings: dict[str, Any]) -> None:
        self._estimator, self._data, self._settings = estimator, data, settings
        self._observed = Portfolio(data["X"], **settings)
        self.prior = clone(estimator).fit(**data)
        found, assets = self.prior.return_distribution_, self._observed._history.names
        if unknown := [repr(assets[i]) for i in np.flatnonzero(~np.isfinite(found.mu))]:
            raise InputError(f"The prior has no estimate for {listed(unknown)}. Leave those out.")
        super().__init__(
            pd.DataFrame(found.returns, columns=assets),
            covariance=found.covariance,
            expected_returns=dict(zip(assets, found.mu, strict=True)),
            probabilities=found.sample_weight,
            **settings,
        )

    def splitter(self) -> Splitter:
        return self._observed.splitter()

    def subset(self, scenarios: slice | Indices, **changes: Any) -> Any:
        if scenarios is ALL:
            return Portfolio(**self.arguments() | changes)
        data = {
            name: None if table is None else _safe_indexing(table, scenarios)
            for name, table in self._data.items()
        }
        return _OnPrior(self._estimator, data, self._settings | changes)

    def as_adjusted(self) -> Self:
        return self

    def as_observed(self) -> Any:
        return self._observed

    def as_rescaled(self) -> Any:
        return self._observed


def _by_name(weights: Any, assets: Sequence[str]) -> dict[str, float]:
    """Return weights by name, from any of skfolio's forms: a dict, an array or a single number."""
    if isinstance(weights, dict):
        return {str(name): weight for name, weight in weights.items()}
    if np.isscalar(weights):
        weights = np.full(len(assets), weights)
    values = input_to_array(
        weights, len(assets), fill_value=0, dim=1, assets_names=None, name="previous_weights"
    )
    return dict(zip(assets, values.tolist(), strict=True))
