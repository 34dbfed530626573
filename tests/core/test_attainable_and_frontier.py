import threading
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from oracles import assert_feasible, binding_portfolio, brute_force, plain

import ccp_core as ccp
from ccp_core.samples import synthetic_transport


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("seed", range(4))
def test_the_tightest_limit_equals_brute_force(seed, method):
    mandate = ccp.Mandate(min_weight=-0.2, max_gross=1.2) if seed % 2 else None
    problem = binding_portfolio(seed, 10, 4, alpha=0.2, max_weight=0.6, mandate=mandate)
    model, shortfall = plain(problem), cp.Variable()
    model.objective = shortfall
    least = min(
        model.minimum(constraints=[model.excess[list(kept)] <= shortfall])
        for kept in combinations(range(10), 8)
    )
    found = ccp.tightest_limit(problem, method=method)
    assert found.problem.min_return == pytest.approx(problem.min_return - least, rel=1.1e-3)
    assert found.proved or method == "auto"
    assert_feasible(found.problem, found.result)


@pytest.mark.parametrize("seed", range(3))
def test_the_fewest_breaches_equal_brute_force(seed):
    problem = binding_portfolio(seed, 9, 3).replace(min_return=0.003)
    fewest = next(
        m for m in range(9) if brute_force(problem.replace(alpha=(m + 0.5) / 9)) is not None
    )
    found = ccp.fewest_breaches(problem)
    assert (found.problem.allowed_violations, found.proved) == (fewest, True)
    assert_feasible(found.problem, found.result)


def test_the_fewest_shortfalls_within_a_capacity():
    demand = np.arange(1.0, 101)[:, None]
    found = ccp.fewest_breaches(ccp.Transport(None, [82.5], demand))
    assert (found.result.violations, found.problem.alpha, found.proved) == (18, 0.18, True)


def test_nothing_is_attainable_under_a_conflict_or_after_a_stop():
    problem, stop = binding_portfolio(0), threading.Event()
    conflict = problem.replace(mandate=ccp.Mandate(min_expected_return=1))
    stop.set()
    for search in (ccp.tightest_limit, ccp.fewest_breaches):
        assert search(conflict).problem is None and "expected return" in search(conflict).message
        assert search(problem, stop=stop).result.termination == "cancelled"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "pendc-p"])
@pytest.mark.parametrize("over", ["min_return", "alpha"])
def test_a_looser_setting_is_never_worse(over, method):
    problem, seen = binding_portfolio(2, 150, 10), []
    curve = ccp.frontier(
        problem, over, n_points=8, method=method, effort="quick", callback=seen.append
    )
    objectives = [point.result.objective for point in curve.points if point.result.solved]
    assert len(objectives) >= 4 and len(seen) >= len(curve.points) == 8
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] >= curve.unconstrained.objective - 1e-12
    for point in curve.points[-len(objectives) :]:
        assert_feasible(problem.replace(**{over: point.value}), point.result)
        assert not point.cvar.solved or point.result.objective <= point.cvar.objective


def test_the_limits_span_from_where_cvar_fails_to_where_nothing_binds():
    curve = ccp.frontier(binding_portfolio(2, 150, 10), effort="quick")
    assert curve.points[0].result.solved and not curve.points[0].cvar.solved
    assert curve.points[-1].result.objective == pytest.approx(curve.unconstrained.objective)


def test_cost_against_service_level_with_a_hold_out():
    training, unseen = ccp.split(ccp.Transport(*synthetic_transport(2, 4, 200)))
    curve = ccp.frontier(training, values=[0.2, 0.02, 0.1], holdout=unseen)
    assert curve.table()["alpha"].tolist() == [0.02, 0.1, 0.2] and curve.unconstrained is None
    for point in curve.points:
        exact = ccp.solve(training.replace(alpha=point.value), "mip")
        assert point.result.objective == pytest.approx(exact.objective)
        assert point.holdout.breaches == (unseen.demand > point.result.x.sum(0)).any(1).sum()
