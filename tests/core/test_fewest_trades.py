"""The goal of the least turnover, and today's weights in a backtest."""

import json

import numpy as np
import pytest
from oracles import bought_and_held, brute_force

import ccp_core as ccp
from ccp_core.analysis.portfolio.suggested_limit import least_variance
from ccp_core.cli import main
from ccp_core.samples import synthetic_prices, synthetic_returns

RETURNS = synthetic_returns(6, 300)
HELD = ccp.Mandate(holdings=dict(zip(RETURNS.columns[:2], [0.7, 0.3], strict=True)))
TODAY = RETURNS.iloc[:, :2] @ [0.7, 0.3]
PROBLEM = ccp.Portfolio(RETURNS, 0.05, 0.75 * np.sort(TODAY)[15], mandate=HELD, fewest_trades=True)


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_optimum_of_brute_force_in_any_unit(seed):
    rng, scale = np.random.default_rng(seed), [1, 1e-4, 20][seed % 3]
    returns = scale * rng.normal(0.001, 0.02, (9, 4))
    held = rng.dirichlet(np.full(4, 0.4))
    names = ccp.Portfolio(returns).assets
    mandate = ccp.Mandate(
        holdings=dict(zip(names, held, strict=True)), min_weight=-0.2 * (seed % 2), trading_cost=0.1
    )
    limit = np.sort(returns @ held)[2] + 0.004 * scale
    problem = ccp.Portfolio(returns, 0.25, limit, mandate=mandate, fewest_trades=True)
    optimum = brute_force(problem)
    assert optimum > 1e-3
    for method in ("auto", "mip"):
        result = ccp.solve(problem, method)
        assert result.objective == pytest.approx(optimum, rel=1e-5)
        assert result.objective == pytest.approx(np.abs(result.x - held).sum())


@pytest.mark.parametrize("method", ccp.METHODS)
def test_holdings_that_meet_the_limit_are_left_alone(method):
    problem = PROBLEM.replace(min_return=-1.0)
    result = ccp.solve(problem, method, effort="quick")
    assert result.objective == pytest.approx(0, abs=1e-7)
    assert ccp.review(problem, result.x).trades.empty


def test_it_trades_less_than_the_best_portfolio_and_cash_is_not_a_trade():
    fewest, best = (ccp.solve(PROBLEM.replace(fewest_trades=goal)).x for goal in (True, False))
    assert ccp.review(PROBLEM, fewest).turnover < ccp.review(PROBLEM, best).turnover
    # Selling a quarter of everything takes a quarter off the VaR.
    assert 0 < ccp.solve(PROBLEM.replace(cash_return=0.0)).objective <= 0.25 + 1e-7


def test_the_what_ifs_take_it():
    turnover = ccp.frontier(PROBLEM, n_points=4, effort="quick").table()["objective"]
    assert turnover.is_monotonic_decreasing and turnover.iloc[-1] == pytest.approx(0, abs=1e-7)
    plain = PROBLEM.replace(fewest_trades=False)
    np.testing.assert_allclose(least_variance(PROBLEM), least_variance(plain), atol=1e-6)
    assert ccp.suggest_limit(**PROBLEM.arguments()) > np.sort(TODAY)[15]


@pytest.mark.parametrize(
    ("change", "cause"), [({"mandate": None}, "holdings"), ({"risk_aversion": 5}, "risk aversion")]
)
def test_what_cannot_go_with_it_is_refused(change, cause):
    with pytest.raises(ccp.InputError, match=cause):
        PROBLEM.replace(**change)


def test_todays_weights_are_a_strategy_of_the_backtest():
    record = ccp.backtest(PROBLEM, 200, 50, effort="quick", executor="serial")
    current = record.strategies["current"]
    assert (current.weights == PROBLEM.rules.holdings).all(axis=None) and not current.fallbacks
    returns, before = bought_and_held(RETURNS, current.weights)
    traded = np.abs(before - PROBLEM.rules.holdings).sum()
    assert current.turnover.tolist() == pytest.approx([0, traded]) and traded > 0
    returns[50] -= PROBLEM.mandate.trading_cost * traded
    np.testing.assert_allclose(current.returns, returns)


def test_the_command_line_takes_it_and_warns_of_numbers_with_no_unit(tmp_path, capsys):
    prices = synthetic_prices(4, 200).set_axis(list("ABCD"), axis=1)
    prices.to_csv(tmp_path / "prices.csv")
    (tmp_path / "held.csv").write_text("Symbol,Position\nA,300\nB,100\n")
    files = [str(tmp_path / "prices.csv"), "--holdings", str(tmp_path / "held.csv")]
    assert main(["solve", "portfolio", *files, "--fewest-trades", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["objective"] == pytest.approx(answer["turnover"]) and answer["turnover"] > 0
    assert "taken as amounts of money" in answer["warnings"][0]
