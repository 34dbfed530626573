"""Probabilities, a second limit, a cap on CVaR and rules on holdings, alone and together.

CCP_EXTENDED=20 runs that many seeds of each combination.
"""

import os
import re

import numpy as np
import pytest

import ccp_core as ccp
from ccp_core.analysis.portfolio.suggested_limit import least_variance
from ccp_core.samples import synthetic_returns
from tests.core.extended_cases import (
    COMBINATIONS,
    FEATURES,
    assert_meets_everything,
    brute_force,
    probabilities_of,
    tiny_portfolio,
    weighted_cvar,
    weighted_var,
)
from tests.core.oracles import random_returns

SEEDS = range(int(os.environ.get("CCP_EXTENDED", 2)))
RETURNS = synthetic_returns(12, 400, seed=3)
LIMIT = ccp.suggest_limit(RETURNS, max_weight=0.5)
PLAIN = ccp.Portfolio(RETURNS, 0.05, LIMIT, 2, 0.5)


def near(optimum):
    return pytest.approx(optimum, rel=1e-5, abs=2e-8)


@pytest.mark.parametrize(
    "place",
    [
        pytest.param(place, id="+".join(rules), marks=[pytest.mark.slow] if len(rules) > 1 else [])
        for place, rules in enumerate(COMBINATIONS)
    ],
)
def test_mip_and_auto_equal_brute_force(place):
    missed = []
    for seed in (100 * round + place for round in SEEDS):
        kinds = {"shorts": seed % 3 == 1, "holdings": seed % 7 < 2, "cash": seed % 5 == 3}
        problem = tiny_portfolio(seed, COMBINATIONS[place], **kinds)
        optimum = brute_force(problem)
        general = {"backend": "scip" if problem.risk_aversion else "highs"}
        for method, options in (("mip", {}), ("mip", general), ("auto", {})):
            result = ccp.solve(problem, method, **options)
            assert result.status == ("infeasible" if optimum is None else "optimal")
            if optimum is not None:
                assert result.objective == near(optimum)
                assert_meets_everything(problem, result.x)
        for method, options in (("pendc-l", {}), ("auto", {"effort": "quick"})):
            result = ccp.solve(problem, method, **options)
            if method == "pendc-l" and optimum is not None and not result.solved:
                missed.append(seed)
            else:
                assert result.solved == (optimum is not None), (seed, method)
            if result.solved:
                assert_meets_everything(problem, result.x)
                assert result.bound <= optimum + 2e-8 and optimum <= result.objective + 2e-8
    assert len(missed) <= len(SEEDS) // 4  # PenDC-L alone may stall, but not on the first seeds.


@pytest.mark.parametrize("method", ["cvar", "all-scenarios"])
@pytest.mark.parametrize("features", [*COMBINATIONS[: len(FEATURES)], FEATURES], ids="+".join)
def test_the_cautious_methods_solve_their_own_programs(features, method):
    problem = tiny_portfolio(7, features, cash=True)
    looser = {"min_return": -0.004} | (
        {"second_min_return": -0.005} if "second" in features else {}
    )
    problem = problem.replace(**looser)
    result = ccp.solve(problem, method)
    assert result.objective == near(brute_force(problem, method))
    assert_meets_everything(problem, result.x)


@pytest.mark.parametrize("method", ["auto", "pendc-l", "cvar", "all-scenarios"])
def test_every_rule_holds_at_a_real_size_and_in_odd_units(method):
    mandate = ccp.Mandate(max_assets=4, min_position=0.12)
    for unit in (1.0, 1e-4):
        problem = ccp.Portfolio(
            RETURNS * unit, 0.05, -0.008 * unit, 0.5 / unit, 0.5, mandate=mandate, cash_return=0.0,
            half_life=200, second_min_return=-0.011 * unit, max_cvar=0.0105 * unit,
        )  # fmt: skip
        result = ccp.solve(problem, method, effort="quick")
        assert_meets_everything(problem.replace(returns=RETURNS, min_return=-0.008,
            second_min_return=-0.011, max_cvar=0.0105), result.x)  # fmt: skip
        assert 0 < np.count_nonzero(result.x[:-1]) <= 4
        assert [own.name for own in result.constraints] == ["Loss limit", "Second limit"]


def test_the_check_sees_each_broken_rule():
    x = ccp.solve(PLAIN, "pendc-l").x
    held, returns = x[x > 1e-6], PLAIN.returns @ x
    tail, fifth = weighted_cvar(returns, np.full(400, 1 / 400), 0.05), np.sort(returns)[4]
    for met, broken in (
        (
            {"mandate": ccp.Mandate(max_assets=len(held))},
            {"mandate": ccp.Mandate(max_assets=len(held) - 1)},
        ),
        (
            {"mandate": ccp.Mandate(min_position=held.min())},
            {"mandate": ccp.Mandate(min_position=held.min() + 1e-4)},
        ),
        ({"max_cvar": tail}, {"max_cvar": tail - 1e-6}),
        ({"second_min_return": fifth}, {"second_min_return": fifth + 1e-6}),
        ({"probabilities": 1.0 + (returns > 0)}, {"probabilities": 1.0 + (returns < LIMIT)}),
    ):
        assert ccp.evaluate(PLAIN.replace(**met), x).feasible
        assert not ccp.evaluate(PLAIN.replace(**broken), x).feasible


def test_a_proof_does_not_carry_over_to_other_rules():
    problem = tiny_portfolio(3, ())
    result = ccp.solve(problem, "mip")
    for change in ({"half_life": 3}, {"max_cvar": 1.0}, {"second_min_return": -1.0}):
        assert ccp.certify(problem.replace(**change), result).verdict != "proved optimal"


@pytest.mark.parametrize("seed", range(6))
def test_nothing_near_a_locally_optimal_point_is_better(seed):
    problem = tiny_portfolio(seed, ("probabilities", "second", "max_assets"))
    result = ccp.solve(problem, effort="quick")
    certificate = ccp.certify(problem, result)
    assert result.solved == (brute_force(problem) is not None)
    assert len(certificate.constraints) == 2 * result.solved
    if certificate.verdict == "locally optimal":
        held = result.x > 0
        for step in np.random.default_rng(seed).normal(0, 1e-4, (200, 4)) * held:
            seen = ccp.evaluate(problem, result.x + (step - step.sum() / held.sum()) * held)
            assert (
                not seen.feasible or seen.objective > result.objective - 5e-8
            )  # The check's slack.


def test_the_suggested_limit_and_the_fallback_know_the_rules_on_holdings():
    mandate = ccp.Mandate(max_assets=3, min_position=0.2)
    limit = ccp.suggest_limit(RETURNS, max_weight=0.5, mandate=mandate)
    problem = PLAIN.replace(mandate=mandate, min_return=limit)
    assert_meets_everything(problem, least_variance(problem))
    assert ccp.solve(problem, effort="quick").solved


def test_the_tightest_limit_keeps_the_other_rules():
    problem = tiny_portfolio(4, FEATURES)
    found = ccp.tightest_limit(problem, method="mip")
    assert found.proved and brute_force(found.problem) == near(found.result.objective)
    tighter = found.problem.min_return + 2e-3 * abs(found.problem.min_return)
    assert brute_force(problem.replace(min_return=tighter)) is None


def test_a_cap_that_nothing_meets_is_named():
    result = ccp.solve(PLAIN.replace(max_cvar=0.001))
    assert result.status == "infeasible"
    assert result.message.count("the tail loss (CVaR) is at most 0.1%") == 1


@pytest.mark.parametrize("method", ["pendc-p", "dca", "also-x", "also-x+"])
def test_the_other_methods_take_a_feature_or_refuse_it_by_name(method):
    loose = PLAIN.replace(cash_return=0.0)
    with pytest.raises(
        ccp.InputError, match=f"holdings, which {re.escape(method)} cannot.*pendc-l"
    ):
        ccp.solve(loose.replace(mandate=ccp.Mandate(max_assets=3)), method)
    for words, change in (
        ("unequal", {"half_life": 100}),
        ("several", {"second_min_return": LIMIT * 1.2}),
    ):
        if method.startswith("also-x"):
            assert_meets_everything(
                loose.replace(**change), ccp.solve(loose.replace(**change), method).x
            )
        else:
            with pytest.raises(ccp.InputError, match=words):
                ccp.solve(loose.replace(**change), method)
    capped = loose.replace(max_cvar=0.008)
    assert_meets_everything(capped, ccp.solve(capped, method).x)


@pytest.mark.parametrize(
    ("rules", "settings", "words"),
    [
        ({"max_assets": 0}, {}, "max_assets must be a whole number"),
        ({"max_assets": 1}, {}, "caps sum to 50%.*raise the cap to 100%"),
        ({"min_position": 2}, {}, "200%.*0.02 for 2%"),
        ({"min_position": -0.1}, {}, "at least 0"),
        ({"max_assets": 5, "min_weight": 0.01}, {}, "require 12 assets"),
        ({}, {"second_alpha": 0.02}, "Give second_min_return too"),
        ({}, {"second_min_return": -0.03, "second_alpha": 1}, "0.01 for 1%"),
    ],
)
def test_errors_name_the_cause_and_the_fix(rules, settings, words):
    with pytest.raises(ccp.InputError, match=words):
        PLAIN.replace(mandate=ccp.Mandate(**rules), **settings)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_over_scenarios_agrees_with_highs_where_conflicts_overlap(seed):
    """Too large for brute force, and large enough for a scenario to be in several conflicts."""
    rng, returns = np.random.default_rng(seed), random_returns(seed, 30, 5)
    options = {"alpha": 0.2, "risk_aversion": 0, "probabilities": rng.lognormal(0, 1, 30)}
    options["mandate"] = ccp.Mandate(max_assets=3, min_position=0.1 * (seed % 2))
    tightest = ccp.tightest_limit(ccp.Portfolio(returns, **options), effort="quick")
    limit = tightest.problem.min_return - 0.0005
    shares = probabilities_of(tightest.problem)
    further = -weighted_var(returns @ tightest.result.x, shares, 0.1) - 0.0005
    second = {"second_min_return": further, "second_alpha": 0.1} if seed > 2 else {}
    problem = ccp.Portfolio(returns, min_return=limit, **options, **second)
    ours, theirs = ccp.solve(problem, "mip"), ccp.solve(problem, "mip", backend="highs")
    assert (ours.backend, ours.status, theirs.status) == ("scenario-search", "optimal", "optimal")
    assert ours.objective == near(theirs.objective)
