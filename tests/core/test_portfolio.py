import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_feasible, binding_portfolio, brute_force, random_returns

import ccp_core as ccp
from ccp_core.analysis.portfolio.risk import risk_summary
from ccp_core.samples import synthetic_returns
from ccp_core.scenarios.chronology import period_of

HARD = Path(__file__).parent / "hard-limits"


@pytest.mark.parametrize(
    ("alpha", "n_scenarios", "allowed"), [(0.29, 100, 29), (0.05, 19, 0), (0.07, 100, 7)]
)
def test_allowed_violations(alpha, n_scenarios, allowed):
    assert ccp.Portfolio(np.zeros((n_scenarios, 2)), alpha).allowed_violations == allowed


@pytest.mark.parametrize("seed", range(12))
def test_auto_equals_brute_force(seed):
    problem = binding_portfolio(seed, 11, 4, alpha=0.2, risk_aversion=2 * (seed % 3))
    result = ccp.solve(problem)
    assert_feasible(problem, result)
    assert result.objective == pytest.approx(brute_force(problem), rel=1e-5)


def with_cash(returns):
    return np.column_stack([returns, np.full(len(returns), 1e-4)])


AWKWARD = {
    "no violations allowed": (random_returns(0, 15, 6), {"alpha": 0.05}),
    "singular covariance": (np.tile(random_returns(1, 90, 4), 2), {}),
    "more assets than scenarios": (random_returns(2, 30, 120), {}),
    "cash": (with_cash(random_returns(3, 90, 5)), {}),
    "duplicate rows": (np.tile(random_returns(4, 30, 6), (3, 1)), {}),
    "no risk aversion": (random_returns(5, 90, 8), {"risk_aversion": 0}),
    "one asset": (random_returns(6, 50, 1), {}),
    "one scenario": (random_returns(7, 1, 3), {}),
    "nothing moves": (np.zeros((20, 3)), {}),
    "caps that sum to one": (random_returns(8, 50, 4), {"max_weight": 0.25}),
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("backend", ["auto", pytest.param("clarabel", marks=pytest.mark.slow)])
def test_awkward_data(case, backend):
    returns, settings = AWKWARD[case]
    settings = {"alpha": 0.1} | settings
    problem = ccp.Portfolio(returns, min_return=ccp.suggest_limit(returns, **settings), **settings)
    best = ccp.solve(problem, backend=backend)
    assert_feasible(problem, best)
    for method in set(ccp.METHODS) - ({"auto"} if backend == "auto" else {"auto", "mip"}):
        result = ccp.solve(problem, method, backend, time_limit=1)
        assert result.status != "infeasible"
        if result.solved:
            assert_feasible(problem, result)
            assert result.objective >= best.bound - 1e-9


@pytest.mark.parametrize("method", ["auto", "cvar", "all-scenarios"])
def test_a_limit_that_only_cash_meets_exactly(method):
    problem = ccp.Portfolio(with_cash(random_returns(3, 200, 3)), 0.05, 1e-4)
    result = ccp.solve(problem, method)
    assert_feasible(problem, result)
    assert result.x[-1] == pytest.approx(1)


@pytest.mark.parametrize("case", json.loads((HARD / "cases.json").read_text()), ids=str)
def test_tight_limits(case):
    settings = {name: case[name] for name in ("alpha", "min_return", "max_weight")}
    result = ccp.solve(ccp.Portfolio(pd.read_csv(HARD / case["file"]), **settings))
    assert result.solved == (case["optimum"] is not None)
    if result.solved:
        assert result.objective == pytest.approx(case["optimum"], rel=1e-4)


@pytest.mark.parametrize("method", ["pendc-l", "auto"])
@pytest.mark.parametrize(("f_scale", "g_scale"), [(1000, 1), (1, 1000), (1e-3, 1e-3)])
@pytest.mark.filterwarnings("ignore:The covariance is")
def test_defaults_are_scale_free(method, f_scale, g_scale):
    base = binding_portfolio(4, 150, 12)
    mean = base.returns.mean(axis=0)
    # Only a mean shared by all assets can be traded between f and g, so f is the variance here.
    returns = base.returns - mean
    limit = ccp.suggest_limit(returns, alpha=0.1)
    answers = [
        ccp.solve(ccp.Portfolio(g * returns, 0.1, g * limit, 2, 1, f * base.covariance), method)
        for f, g in [(1, 1), (f_scale, g_scale)]
    ]
    assert answers[0].violations > 0
    assert answers[1].x == pytest.approx(answers[0].x, abs=1e-6)


@given(st.integers(0, 1000), st.sampled_from([0.01, 0.05, 0.2]), st.sampled_from([0, 2, 10]))
def test_the_suggested_limit_is_attainable_and_binding(seed, alpha, risk_aversion):
    returns = synthetic_returns(10, 300, seed=seed)
    settings = {"alpha": alpha, "risk_aversion": risk_aversion, "max_weight": 0.5}
    limit = ccp.suggest_limit(returns, **settings)
    problem = ccp.Portfolio(returns, min_return=limit, **settings)
    assert_feasible(problem, ccp.solve(problem, effort="quick"))
    unconstrained = ccp.solve(ccp.Portfolio(returns, min_return=-1, **settings))
    assert not ccp.evaluate(problem, unconstrained.x).feasible


def test_risk_figures():
    returns = pd.DataFrame({"a": np.arange(-10, 10) / 100}, pd.bdate_range("2024", periods=20))
    risk = risk_summary(ccp.Portfolio(returns, 0.1), np.ones(1))
    assert (risk.value_at_risk, risk.cvar) == pytest.approx((0.08, 0.095))
    assert (risk.expected_return, risk.volatility) == pytest.approx((-0.005, returns["a"].std()))
    assert risk.period == "day"
    assert period_of(pd.date_range("2020", periods=9, freq="ME")) == "month"


def test_a_named_covariance_is_matched_by_name():
    returns = synthetic_returns(3, 50)
    problem = ccp.Portfolio(returns, covariance=returns.cov().iloc[::-1, [1, 2, 0]])
    assert problem.covariance == pytest.approx(returns.cov().to_numpy())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alpha": 5}, "write 0.05 for 5%"),
        ({"alpha": 0}, "between 0 and 1"),
        ({"max_weight": 0.3}, "Raise the cap to 0.3334"),
        ({"risk_aversion": -1}, "at least 0"),
        ({"min_return": float("nan")}, "finite number"),
        ({"covariance": np.diag([1.0, 1, -1])}, "not positive semidefinite"),
        ({"covariance": np.eye(2)}, r"shape \(3, 3\)"),
        ({"covariance": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"returns": pd.DataFrame({"a": [0.1, None]})}, "row 1, column a"),
        ({"returns": pd.DataFrame({"a": ["x"]})}, "numbers only"),
        ({"returns": pd.DataFrame([[0, 0]], columns=["a", "a"])}, "'a' repeats"),
        ({"returns": np.zeros(4)}, "n_scenarios, n_assets"),
    ],
)
def test_bad_settings_name_the_fix(settings, message):
    with pytest.raises(ccp.InputError, match=message):
        ccp.Portfolio(**{"returns": random_returns(0, 20, 3)} | settings)
