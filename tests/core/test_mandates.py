"""Mandates on the tuned path, against the same rules written plainly in CVXPY."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_feasible, brute_force, cvar_optimum, plain, random_returns
from sklearn.covariance import LedoitWolf

import ccp_core as ccp
from ccp_core.catalogue.registry import describe
from ccp_core.present.sentences import breach_sentence
from ccp_core.samples import synthetic_returns

RETURNS = synthetic_returns(6, 120)
NAMES = list(RETURNS.columns)


@st.composite
def mandated(draw, sizes=((40, 6), (120, 60))):
    n_scenarios, n = draw(st.sampled_from(sizes))
    seed = draw(st.integers(0, 10_000))
    rng, names = np.random.default_rng(seed), [f"a{i}" for i in range(n)]
    returns = pd.DataFrame(random_returns(seed, n_scenarios, n + 1), columns=[*names, "index"])
    rules = {"min_weight": draw(st.sampled_from([0, 0, -1 / n, 0.2 / n]))}
    if draw(st.booleans()):
        rules["max_gross"] = 1.3
    if draw(st.booleans()):
        rules["bounds"] = {"a0": (0.1, 0.1), "a1": (None, 0.05), "a2": (-0.1, None)}
    if draw(st.booleans()):
        rules["groups"] = [
            ccp.Group("g", names[::2], 0.3, 0.5),
            ccp.Group("h", names[:3], upper=0.6),
        ]
    if draw(st.booleans()):
        rules["min_expected_return"] = returns.to_numpy().mean()
    if draw(st.booleans()):
        rules["holdings"] = dict(zip(names, rng.dirichlet(np.ones(n)), strict=True))
        rules["max_turnover"] = draw(st.sampled_from([None, 0.9]))
        rules["trading_cost"] = draw(st.sampled_from([0, 5e-4]))
    benchmark = draw(st.sampled_from([None, "index"]))
    return ccp.Portfolio(
        returns if benchmark else returns[names],
        alpha=0.2,
        min_return=draw(st.sampled_from([-0.035, -0.02])) * (2 if benchmark else 1),
        risk_aversion=draw(st.sampled_from([0, 2])),
        max_weight=draw(st.sampled_from([2.5 / n, 1.0])),
        mandate=ccp.Mandate(**rules),
        benchmark=benchmark,
    )


@settings(max_examples=60)
@given(mandated())
def test_cvar_under_a_mandate(problem):
    expected = cvar_optimum(problem)
    result = ccp.solve(problem, "cvar")
    assert result.solved == (expected is not None)
    assert (result.status == "infeasible") == (plain(problem).minimum() is None)
    if result.solved:
        assert_feasible(problem, result)
        assert result.objective == pytest.approx(expected, rel=1e-5, abs=1e-8)


@given(mandated(), st.sampled_from(["auto", "pendc-p", "dca", "also-x+"]))
def test_heuristics_under_a_mandate(problem, method):
    problem = problem.replace(min_return=problem.min_return / 3)
    result = ccp.solve(problem, method, effort="quick")
    assert "numerically" not in result.message and "check" not in result.message
    if result.solved:
        assert_feasible(problem, result)
        assert result.trace[-1].best_objective == pytest.approx(result.objective, abs=1e-9)


@settings(max_examples=20)
@given(mandated(sizes=[(9, 5)]))
def test_mip_under_a_mandate(problem):
    problem = problem.replace(min_return=problem.min_return / 4)
    expected, result = brute_force(problem), ccp.solve(problem, "mip")
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.objective == (expected and pytest.approx(expected, rel=1e-5, abs=1e-8))


def test_a_conflict_is_named_and_nothing_else():
    groups = [
        ccp.Group("Cyclical", NAMES[:2], lower=0.6),
        ccp.Group("Harmless", NAMES[4:], upper=0.5),
        ccp.Group("Defensive", NAMES[2:4], lower=0.5),
    ]
    result = ccp.solve(ccp.Portfolio(RETURNS, mandate=ccp.Mandate(groups=groups)))
    assert result.status == "infeasible"
    assert "'Cyclical' holds at least 60%; 'Defensive' holds at least 50%" in result.message
    assert "Harmless" not in result.message and "larger loss" not in result.message


@pytest.mark.parametrize(
    "rules",
    [
        {"bounds": {NAMES[0]: (0.3, None)}},
        {"groups": [ccp.Group("g", NAMES[:2], upper=0.2)]},
        {"min_expected_return": 1.0},
        {"min_weight": -1, "max_gross": 1.1},
        {"holdings": {NAMES[0]: 1}, "max_turnover": 0.5},
    ],
    ids=lambda rules: list(rules)[-1],
)
def test_the_check_sees_each_rule(rules):
    x = np.array([0.2, 0.2, 0.3, 0.2, 0.2, -0.1 if "max_gross" in rules else 0])
    x /= x.sum()
    loose = ccp.Portfolio(RETURNS, min_return=-1, mandate=ccp.Mandate(min_weight=-1))
    assert ccp.evaluate(loose, x).feasible
    assert not ccp.evaluate(loose.replace(mandate=ccp.Mandate(**rules)), x).feasible


def test_a_horizon_compounds_blocks_that_end_on_the_last_day():
    problem = ccp.Portfolio(RETURNS, 0.2, -0.1, horizon=7)
    prices = (1 + RETURNS).cumprod().iloc[::7]
    assert problem.returns == pytest.approx(prices.pct_change().dropna().to_numpy())
    assert problem.index[-1] == RETURNS.index[-1]
    assert problem.limited_to(5).returns == pytest.approx(problem.returns[-5:])
    assert "of 17 7-day periods" in breach_sentence(describe(problem), np.full(6, 1 / 6))


def test_shrinkage_is_the_librarys_and_leaves_cash_riskless():
    problem = ccp.Portfolio(RETURNS.assign(Cash=1e-4), shrinkage=True)
    assert problem.covariance[:6, :6] == pytest.approx(LedoitWolf().fit(RETURNS).covariance_)
    assert not problem.covariance[6].any()


def test_dated_rows_are_put_in_order():
    assert ccp.Portfolio(RETURNS[::-1]).limited_to(10).index.equals(RETURNS.index[-10:])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ccp.Mandate(max_turnover=0.2), "needs the current holdings"),
        (lambda: ccp.Mandate(max_gross=0.5), "at least 1"),
        (lambda: ccp.Mandate(bounds={"x": (0.5, 0.1)}), "above its maximum"),
        (lambda: ccp.Mandate(bounds={"Nope": (0, 1)}), "'Nope', which is not among"),
        (lambda: ccp.Mandate(groups=[ccp.Group("g", ["Nope"], 0, 1)]), "group 'g' names 'Nope'"),
        (lambda: ccp.Mandate(holdings={NAMES[0]: 60, NAMES[1]: 40}), "as fractions"),
        (lambda: ccp.Mandate(min_weight=0.2), "sum to 1.2"),
    ],
)
def test_bad_mandates(make, message):
    with pytest.raises(ccp.InputError, match=message):
        ccp.Portfolio(RETURNS, mandate=make())
