"""A portfolio with cash, and a history that is rescaled to today's volatility."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from oracles import bought_and_held, brute_force

import ccp_core as ccp
from ccp_core.samples import synthetic_returns

RETURNS = synthetic_returns(5, 400, seed=2)


def test_cash_is_a_constant_column_with_no_cap():
    returns = RETURNS[:12]
    problem = ccp.Portfolio(returns, 0.2, -0.001, max_weight=0.1, cash_return=1e-4)
    mandate = ccp.Mandate(bounds={"Cash": (0, 1)})
    by_hand = ccp.Portfolio(returns.assign(Cash=1e-4), 0.2, -0.001, max_weight=0.1, mandate=mandate)
    result = ccp.solve(problem, "mip")
    assert problem.assets == by_hand.assets and result.x[-1] >= 0.5
    assert result.objective == pytest.approx(brute_force(by_hand), rel=1e-5)
    assert problem.replace(cash_return=None, max_weight=1).shape == (5,)


def test_cash_is_neither_a_trade_nor_an_exposure_and_is_never_borrowed():
    held = np.array([0.5, 0.5, 0, 0, 0])
    mandate = ccp.Mandate(
        min_weight=-0.3,
        max_gross=1.0,
        holdings=dict(zip(RETURNS, held, strict=True)),
        max_turnover=0.8,
        trading_cost=1e-4,
    )
    problem = ccp.Portfolio(RETURNS, 0.001, -0.02, mandate=mandate, cash_return=1e-4)
    x, returns = cp.Variable(5), RETURNS.to_numpy()
    cash, traded = 1 - cp.sum(x), cp.norm1(x - held)
    gains = returns @ x + 1e-4 * cash
    cost = 2 * cp.quad_form(x, np.cov(returns.T)) - cp.mean(gains) + 1e-4 * traded
    rules = [x >= -0.3, cash >= 0, cp.norm1(x) <= 1, traded <= 0.8, gains >= -0.02]
    expected = cp.Problem(cp.Minimize(1e4 * cost), rules).solve("CLARABEL") / 1e4
    result = ccp.solve(problem)
    assert cash.value > 0.05 and result.objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "cvar", "mip", "all-scenarios"])
def test_all_cash_meets_a_limit_of_no_loss(method):
    problem = ccp.Portfolio(RETURNS[:60], 0.05, 0.0, cash_return=0.0)
    assert ccp.solve(problem, method).x == pytest.approx(np.eye(6)[-1], abs=1e-6)


def test_cash_works_with_a_horizon_a_benchmark_and_a_given_covariance():
    covariance = RETURNS.iloc[:, 1:].cov() * 5
    problem = ccp.Portfolio(
        RETURNS, covariance=covariance, benchmark="Tech 1", horizon=5, cash_return=1e-4
    )
    assert problem.returns[:, -1] == pytest.approx(1.0001**5 - 1)
    assert problem.subset(slice(40)).covariance == pytest.approx(np.pad(covariance, (0, 1)))


def test_mistakes_with_cash_are_named():
    with pytest.raises(ccp.InputError, match="already have a column 'Cash'"):
        ccp.Portfolio(RETURNS.assign(Cash=0.0), cash_return=0.0)
    with pytest.warns(UserWarning, match="divide a yearly rate"):
        ccp.Portfolio(RETURNS, cash_return=0.03)
    with pytest.raises(ccp.InputError, match=r"write 0\.94"):
        ccp.Portfolio(RETURNS, volatility_decay=94)


def test_rescaling_is_the_formula_and_leaves_a_constant_column():
    problem = ccp.Portfolio(RETURNS.assign(Bills=1e-4), volatility_decay=0.9)
    deviations = RETURNS - RETURNS.mean()
    standard = deviations / RETURNS.std(ddof=0)
    index = standard.mean(axis=1)
    shocks = pd.Series([1, *((standard**2).mean(axis=1) + index**2 / index.var(ddof=0)) / 2])
    variances = shocks.ewm(alpha=0.1, adjust=False).mean().to_numpy()
    ratio = np.sqrt(0.7 * variances[-1] + 0.3)
    expected = RETURNS.mean() + deviations.mul(ratio / np.sqrt(variances[:-1]), axis=0)
    assert problem.returns[:, :5] == pytest.approx(expected.to_numpy())
    assert (
        problem.volatility_ratio == pytest.approx(ratio) and (problem.returns[:, 5] == 1e-4).all()
    )
    assert problem.as_adjusted().subset(slice(9)).returns == pytest.approx(problem.returns[:9])


def test_a_rough_last_month_makes_the_whole_history_rough():
    rough = RETURNS * np.where(np.arange(400) < 380, 1, 4)[:, None]
    problem = ccp.Portfolio(rough, volatility_decay=0.94)
    assert problem.volatility_ratio > 1.5
    assert problem.returns[:380].std() > 1.5 * rough[:380].to_numpy().std()


def test_tests_use_what_happened_and_fits_never_look_ahead():
    problem = ccp.Portfolio(RETURNS, 0.1, -0.006, cash_return=0.0, volatility_decay=0.94)
    other = problem.replace(returns=RETURNS * np.where(np.arange(400) < 300, 1, 5)[:, None])
    (fitted, unseen), (also_fitted, _) = ccp.split(problem), ccp.split(other)
    assert (fitted.returns == also_fitted.returns).all()
    assert (unseen.returns[:, :5] == RETURNS[300:].to_numpy()).all()
    first, second = (
        ccp.backtest(own, 200, 100, safeguard=True, method="pendc-l") for own in (problem, other)
    )
    for name, record in first.strategies.items():
        assert record.weights.equals(second.strategies[name].weights)
        earned, _ = bought_and_held(RETURNS[:300], record.weights[:1])
        assert record.returns[:100].to_numpy() == pytest.approx(earned)
