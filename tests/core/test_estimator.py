"""The skfolio extra, on skfolio's real price history."""

from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import EqualWeighted
from skfolio.prior import BlackLitterman, EmpiricalPrior, TimeSeriesFactorModel
from sklearn import config_context
from sklearn.base import clone

import ccp_core as ccp
from ccp_core.estimator import VaRConstrained
from ccp_core.samples import stock_returns

RETURNS = stock_returns()["2016":"2019"]


def test_cvxpy_and_cvxpy_base_are_one_version():
    assert version("cvxpy") == version("cvxpy-base")


def test_walk_forward_agrees_with_our_own_backtest():
    drifting = {"weight_drift": True}
    model = VaRConstrained(0.05, -0.015, max_weight=0.3, effort="quick", portfolio_params=drifting)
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


EQUAL = dict.fromkeys(RETURNS.columns, 0.05)


def trading(previous_weights=None, holdings=EQUAL, **rules):
    mandate = ccp.Mandate(holdings=holdings, **rules)
    return VaRConstrained(
        0.05, -0.03, mandate=mandate, effort="quick", previous_weights=previous_weights
    )


@pytest.mark.parametrize("named", [True, False])
def test_the_turnover_cap_holds_at_every_refit(named):
    returns = RETURNS if named else RETURNS.to_numpy()
    holdings = EQUAL if named else {f"Asset {i + 1}": 0.05 for i in range(20)}
    model = trading(holdings=holdings, max_turnover=0.3)
    predicted = cross_val_predict(model, returns, cv=WalkForward(test_size=126, train_size=252))
    weights = np.array([np.full(20, 0.05), *(fold.weights for fold in predicted)])
    assert np.abs(np.diff(weights, axis=0)).sum(axis=1) == pytest.approx(np.full(5, 0.3))


def test_trading_costs_start_from_the_last_fold_as_in_our_own_backtest():
    model = trading(trading_cost=0.0005).set_params(portfolio_params={"weight_drift": True})
    predicted = cross_val_predict(model, RETURNS, cv=WalkForward(test_size=252, train_size=252))
    problem = ccp.Portfolio(RETURNS, 0.05, -0.03, mandate=model.mandate)
    ours = ccp.backtest(problem, 252, 252, effort="quick")
    assert predicted[1].weights == pytest.approx(ours.windows[1].weights["chance"], abs=1e-6)
    assert not VaRConstrained().needs_previous_weights
    assert VaRConstrained(fallback="previous_weights").needs_previous_weights


@pytest.mark.parametrize("previous", [0.05, [0.05] * 20, EQUAL], ids=["one", "list", "dict"])
def test_previous_weights_replace_the_holdings(previous):
    model = trading(previous, holdings={"AAPL": 1}, max_turnover=0.1).fit(RETURNS[:252])
    assert np.abs(model.weights_ - 0.05).sum() == pytest.approx(0.1)


def test_selling_an_asset_that_left_the_data_counts_as_turnover():
    fewer = RETURNS[:252].drop(columns="AAPL")
    model = trading(EQUAL, max_turnover=0.3).fit(fewer)
    assert model.predict(fewer).turnover == pytest.approx(0.3)
    with pytest.raises(ccp.InputError, match=r"AAPL.*raise the cap"):
        trading(EQUAL, max_turnover=0.01).fit(fewer)


@pytest.mark.parametrize("named", [True, False])
def test_each_fold_pays_for_its_trades_once(named):
    returns = RETURNS.iloc[:300, :5]
    names = list(returns) if named else [f"Asset {i + 1}" for i in range(5)]
    holdings = {names[0]: 0.7, "Cash": 0.3}
    model = trading(holdings=holdings, trading_cost=0.002, holding_period=21)
    predicted = cross_val_predict(
        model.set_params(cash_return=0.0),
        returns if named else returns.to_numpy(),
        cv=WalkForward(test_size=50, train_size=100),
    )
    weights = pd.DataFrame([[0.7, 0, 0, 0, 0], *(fold.weights for fold in predicted)])
    turnover = weights.diff().abs().sum(axis=1)[1:]
    gross = (returns[100:] * weights[1:].to_numpy().repeat(50, axis=0)).sum(axis=1)
    paid = (gross - predicted.returns).groupby(np.arange(200) // 50).sum()
    assert turnover.iloc[0] > 0.1 and (turnover > 0.1).sum() > 1
    assert paid.tolist() == pytest.approx((0.002 * turnover).tolist())
    assert [fold.turnover for fold in predicted] == pytest.approx(turnover.tolist())


def test_selling_an_asset_that_left_the_data_is_paid_for_unless_overruled():
    fewer = RETURNS[:100].drop(columns="AAPL")
    model = trading(EQUAL, trading_cost=0.002).fit(fewer)
    turnover = 0.05 + np.abs(model.weights_ - 0.05).sum()
    gross = (fewer @ model.weights_).sum()
    assert gross - model.predict(fewer).returns.sum() == pytest.approx(0.002 * turnover)
    assert model.portfolio_params is None
    model.set_params(portfolio_params={"transaction_costs": 0})
    assert model.predict(fewer).returns.sum() == pytest.approx(gross)


def test_an_empirical_prior_changes_nothing():
    plain = VaRConstrained(0.05, -0.012, max_weight=0.3, cash_return=0.0, method="pendc-l")
    with_prior = clone(plain).set_params(prior_estimator=EmpiricalPrior())
    for safeguard in (False, True):
        first, second = (
            one.set_params(safeguard=safeguard).fit(RETURNS[:400]) for one in (plain, with_prior)
        )
        assert second.weights_ == pytest.approx(first.weights_, abs=1e-6)
    assert second.safeguard_.margin == pytest.approx(first.safeguard_.margin) != 0


def test_a_black_litterman_view_sets_the_objective():
    prior = BlackLitterman(views=["KO == 0.004"])
    model = VaRConstrained(0.05, -0.03, max_weight=0.5, prior_estimator=prior, method="pendc-l")
    x, found = model.fit(RETURNS).weights_, model.prior_estimator_.return_distribution_
    assert RETURNS.columns[x.argmax()] == "KO" and not hasattr(prior, "return_distribution_")
    assert model.result_.objective == pytest.approx(2 * x @ found.covariance @ x - found.mu @ x)
    with pytest.raises(ccp.InputError, match="shrinkage"):
        model.set_params(shrinkage=True).fit(RETURNS)


@pytest.mark.slow
def test_a_factor_model_is_fitted_to_each_folds_own_rows(monkeypatch):
    returns, factors, seen = RETURNS.iloc[:300, :8], RETURNS.iloc[:300, 8:11], []
    fit = TimeSeriesFactorModel.fit
    model = VaRConstrained(0.05, -0.004, cash_return=0.0, method="pendc-l")
    model.set_params(prior_estimator=TimeSeriesFactorModel())
    with config_context(enable_metadata_routing=True):
        cv, params = WalkForward(test_size=50, train_size=200), {"factors": factors}
        assert len(cross_val_predict(model, returns, cv=cv, params=params).returns) == 100

    def watched(self, X, y=None, *, factors):
        seen.append((len(X), X.index.equals(factors.index)))
        return fit(self, X, y, factors=factors)

    monkeypatch.setattr(TimeSeriesFactorModel, "fit", watched)
    model.set_params(safeguard=True).fit(returns, factors=factors)
    assert seen == [(300, True), *[(240, True)] * 5] and model.safeguard_.margin > 0
