"""The skfolio extra, on skfolio's real price history."""

from importlib.metadata import version

import numpy as np
import pytest
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import EqualWeighted
from sklearn.base import clone

import ccp_core as ccp
from ccp_core.estimator import VaRConstrained
from ccp_core.samples import stock_returns

RETURNS = stock_returns()["2016":"2019"]


def test_cvxpy_and_cvxpy_base_are_one_version():
    assert version("cvxpy") == version("cvxpy-base")


def test_walk_forward_agrees_with_our_own_backtest():
    model = VaRConstrained(0.05, -0.015, max_weight=0.3, effort="quick")
    predicted = cross_val_predict(model, RETURNS, cv=WalkForward(test_size=126, train_size=252))
    ours = ccp.backtest(ccp.Portfolio(RETURNS, 0.05, -0.015, 2, 0.3), 252, 126, effort="quick")
    assert RETURNS.shape[1] == 20 and len(predicted.returns) == 630
    assert predicted.returns == pytest.approx(ours.strategies["chance"].returns[:630].to_numpy())


def test_no_solution_is_a_failure_that_skfolio_can_fall_back_from():
    model = VaRConstrained(min_return=0.2)
    with pytest.raises(ccp.CCPError, match="No solution"):
        model.fit(RETURNS)
    fitted = clone(model).set_params(fallback=EqualWeighted()).fit(RETURNS)
    assert fitted.weights_ == pytest.approx(np.full(20, 0.05))
