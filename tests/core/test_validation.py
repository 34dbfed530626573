"""Hold-outs, calibration and backtests."""

import threading

import numpy as np
import pandas as pd
import pytest
from oracles import bought_and_held
from scipy import stats

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import breach_tests
from ccp_core.samples import norm_coefficients, synthetic_returns, synthetic_transport

RETURNS = synthetic_returns(6, 300, seed=1)
PROBLEM = ccp.Portfolio(RETURNS, 0.05, -0.014, max_weight=0.5)


def test_dated_data_split_by_time_and_estimate_apart():
    training, unseen = ccp.split(PROBLEM, 0.2)
    assert training.index.equals(RETURNS.index[:240]) and unseen.index.equals(RETURNS.index[240:])
    assert training.covariance == pytest.approx(RETURNS[:240].cov().to_numpy())


@pytest.mark.parametrize(
    "problem",
    [
        PROBLEM,
        ccp.Transport(*synthetic_transport(2, 4, 200)),
        ccp.NormProblem(norm_coefficients(200, 3, 3)),
    ],
    ids=lambda problem: type(problem).__name__,
)
def test_the_hold_out_rate_has_the_exact_interval(problem):
    training, unseen = ccp.split(problem)
    x = ccp.solve(training, effort="quick").x
    rate = ccp.breach_rate(unseen, x, confidence=0.9)
    exact = stats.binomtest(rate.breaches, rate.scenarios).proportion_ci(0.9)
    assert (rate.lower, rate.upper) == pytest.approx(exact)
    assert training.n_scenarios + rate.scenarios == problem.n_scenarios
    whole, seen = ccp.evaluate(problem, x).violations, ccp.evaluate(training, x).violations
    assert rate.breaches == whole - seen


def test_the_interval_at_its_ends():
    problem = ccp.Transport(None, None, np.ones((30, 1)))
    none, every = ccp.breach_rate(problem, [[2.0]]), ccp.breach_rate(problem, [[0.0]])
    assert (none.lower, none.upper) == pytest.approx((0, 1 - 0.025 ** (1 / 30)))
    assert (every.lower, every.upper) == pytest.approx((0.025 ** (1 / 30), 1))


@pytest.mark.slow
def test_calibration_covers_a_known_distribution():
    """With uniform demand, a stock of x falls short with probability 1 - x."""
    rng, wrong, certified, naive = np.random.default_rng(0), 0, 0, 0
    for _ in range(100):
        problem = ccp.Transport(None, None, rng.random((200, 1)), 0.1)
        found = ccp.calibrate(problem, confidence=0.9, method="pendc-l")
        certified += found.certified
        wrong += found.certified and 1 - found.result.x.item() > 0.1
        naive += 1 - ccp.solve(problem, "pendc-l").x.item() > 0.1
    assert wrong <= 10 < 40 < naive and certified >= 90


def test_calibration_stops_at_the_first_failure_and_fits_on_the_past_only():
    found = ccp.calibrate(ccp.Portfolio(synthetic_returns(6, 2000), 0.05, -0.02), effort="quick")
    verdicts = [trial.passed for trial in found.trials if trial.result.solved]
    assert (
        found.certified
        and all(verdicts[:-1])
        and not verdicts[-1]
        and "independent" in found.message
    )
    assert found.alpha <= 0.05 and found.problem.index[-1] == synthetic_returns(6, 2000).index[999]


def test_too_few_scenarios_to_calibrate():
    found = ccp.calibrate(PROBLEM.limited_to(100))
    assert not found.certified and "59 must be kept back" in found.message and not found.trials


def test_kupiec_and_christoffersen_equal_g_tests():
    breached = np.random.default_rng(0).random(500) < 0.06
    breached[100:104] = True
    tests, n = breach_tests(breached, 0.05), breached.sum()
    coverage = stats.power_divergence([n, 500 - n], [25, 475], lambda_="log-likelihood")
    pairs = pd.crosstab(breached[:-1], breached[1:])
    independence = stats.chi2_contingency(pairs, correction=False, lambda_="log-likelihood")
    assert (tests.kupiec_p, tests.independence_p) == pytest.approx(
        (coverage.pvalue, independence.pvalue)
    )
    both = stats.chi2.sf(coverage.statistic + independence.statistic, 2)
    assert tests.christoffersen_p == pytest.approx(both)


@pytest.mark.parametrize(
    ("breaches", "zone"),
    [(0, "green"), (4, "green"), (5, "yellow"), (9, "yellow"), (10, "red"), (250, "red")],
)
def test_the_basel_zones_for_250_days_at_one_percent(breaches, zone):
    tests = breach_tests(np.arange(250) < breaches, 0.01)
    assert tests.traffic_light == zone and 0 <= tests.christoffersen_p <= 1


def test_a_backtest_recomputed_by_hand():
    record = ccp.backtest(PROBLEM, 120, 50, effort="quick")
    own = record.strategies["chance"]
    returns, before = bought_and_held(RETURNS, own.weights)
    wealth = (1 + returns).cumprod()
    assert own.returns.to_numpy() == pytest.approx(returns)
    assert own.summary()["breaches"] == (returns < -0.014).sum() and own.summary()["days"] == 180
    assert own.drawdown.max() == pytest.approx(
        1 - (wealth / np.maximum.accumulate(wealth).clip(1)).min()
    )
    traded = np.abs(own.weights[1:].to_numpy() - before).sum(axis=1)
    assert np.isnan(own.turnover.iloc[0]) and own.turnover[1:].tolist() == pytest.approx(traded)
    assert own.summary()["mean_turnover"] == pytest.approx(traded.mean())
    second = ccp.solve(PROBLEM.subset(slice(50, 170)), effort="quick")
    assert own.weights.iloc[1].to_numpy() == pytest.approx(second.x)
    equal = record.strategies["equal"]
    assert equal.returns.to_numpy() == pytest.approx(bought_and_held(RETURNS, equal.weights)[0])
    assert equal.turnover[1:].min() > 0.01


@pytest.mark.parametrize("with_covariance", [False, True])
def test_the_future_cannot_change_the_past(with_covariance):
    changed = RETURNS.copy()
    changed.iloc[220:] = 3 * changed.iloc[220:, ::-1].to_numpy()
    before, after = (
        ccp.backtest(
            PROBLEM.replace(returns=data, covariance=data.cov() if with_covariance else None),
            120, 50, effort="quick",
        )
        for data in (RETURNS, changed)
    )  # fmt: skip
    for name in ("chance", "cvar"):
        old, new = before.strategies[name].weights, after.strategies[name].weights
        assert old.iloc[:3].equals(new.iloc[:3]) and not old.iloc[3].equals(new.iloc[3])


def test_a_window_without_a_solution_holds_the_least_variance_portfolio():
    record = ccp.backtest(PROBLEM.replace(min_return=0.01), 200, 100, effort="quick")
    calmest = ccp.solve(PROBLEM.subset(slice(200), min_return=-1, risk_aversion=1e7))
    assert record.windows[0].weights["chance"] == pytest.approx(calmest.x, abs=1e-4)
    assert (
        "no solution in 1 of 1 windows" in record.notes[0] and "least-variance" in record.notes[-1]
    )


def test_holdings_roll_forward_and_costs_are_paid():
    holdings = dict.fromkeys(RETURNS, 1 / 6)
    mandate = ccp.Mandate(holdings=holdings, max_turnover=0.3, trading_cost=1e-3, holding_period=50)
    own = ccp.backtest(PROBLEM.replace(mandate=mandate, min_return=-0.03), 120, 50).strategies[
        "chance"
    ]
    assert 0.1 < own.turnover.max() <= 0.3 + 1e-9
    assert (own.weights - 1 / 6).abs().sum(axis=1).max() > 0.3
    gross = RETURNS.iloc[120] @ own.weights.iloc[0]
    assert own.returns.iloc[0] == pytest.approx(gross - 1e-3 * own.turnover.iloc[0])


def test_a_stopped_backtest_covers_the_windows_that_ended():
    stop = threading.Event()
    record = ccp.backtest(
        PROBLEM, 120, 50, effort="quick", stop=stop, callback=lambda _: stop.set()
    )
    assert record.table().loc["chance", "days"] == 50 and "Stopped after 1 of 4" in record.notes[-1]
