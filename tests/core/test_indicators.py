"""Binaries that only count a CVXPY portfolio's assets, and the search by swaps that they reach."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

import ccp_core as ccp
from ccp_core.clock import Clock
from ccp_core.convex import open_solver
from ccp_core.run import Run
from ccp_core.samples import synthetic_returns
from ccp_core.search.branch_and_bound import ScenarioSearch
from ccp_core.search.swaps import Swaps

N = 7
CAPS = np.linspace(0.5, 0.9, N)
RECOGNISED = {
    "at most": lambda x, z: [x <= z, cp.sum(z) <= 2],
    "exactly": lambda x, z: [x <= z, x >= 0, 3 * cp.sum(z) == 12],
    "own caps": lambda x, z: [x <= cp.multiply(CAPS, z), cp.sum(z) <= 3.5],
    "big M, reversed": lambda x, z: [x <= 1e3 * z[::-1], cp.sum(z) <= 2],
    "least size": lambda x, z: [x <= z, x >= 0.3 * z, cp.sum(z) <= 3],
    "one is required": lambda x, z: [x <= z, x[0] >= 0.1, cp.sum(z) <= 2],
    "too few for the caps": lambda x, z: [x <= 0.3 * z, cp.sum(z) <= 3],
}
OTHERS = {
    "at least": lambda x, z: [x <= z, x >= 0.1 * z, cp.sum(z) >= 4],
    "exactly, with a least size": lambda x, z: [x <= z, x >= 0.1 * z, cp.sum(z) == 4],
    "own least sizes": lambda x, z: [x <= z, x >= cp.multiply(CAPS / 2, z), cp.sum(z) <= 3],
    "a weighted count": lambda x, z: [x <= z, CAPS @ z <= 1.5],
    "a pair excluded": lambda x, z: [x <= z, cp.sum(z) <= 2, z[0] + z[1] <= 1],
    "one is fixed": lambda x, z: [x <= z, cp.sum(z) <= 2, z[0] == 1],
    "a free part": lambda x, z: [x <= z + 0.1, cp.sum(z) <= 2],
    "one switch for two": lambda x, z: [x[1:] <= z[1:], x[0] <= z[1], cp.sum(z) <= 2],
}


def model(rules, seed=0, *, budget=1.0, fee=0.0, lowest=0.0):
    returns = synthetic_returns(N, 30, seed=seed).to_numpy()
    x, z = cp.Variable(N, name="x"), cp.Variable(N, boolean=True, name="z")
    shares = x / budget
    objective = cp.Maximize(100 * returns.mean(axis=0) @ shares - fee * cp.sum(z))
    constraints = [cp.sum(x) == budget, shares >= lowest, *rules(shares, z)]
    limit = np.sort(returns.mean(axis=1))[3]
    excess, is_breach = 100 * (limit - returns @ shares), cp.Variable(30, boolean=True)
    big_m = cp.Problem(objective, [*constraints, excess <= 30 * is_breach, cp.sum(is_breach) <= 3])
    big_m.solve(cp.HIGHS, mip_rel_gap=1e-9)
    return ccp.ChanceProblem(objective, constraints, ccp.ChanceConstraint(excess, 0.1)), big_m.value


def has_rules(problem):
    return open_solver(problem, Clock(), finds_rules=True).form.position_rules is not None


@pytest.mark.parametrize("name", RECOGNISED)
def test_counted_assets_give_the_optimum_of_the_big_m_model(name):
    for seed, budget in enumerate((1.0, 2500.0)):
        problem, optimum = model(RECOGNISED[name], seed, budget=budget)
        assert has_rules(problem)
        result = ccp.solve(problem)
        assert result.status == ("optimal" if np.isfinite(optimum) else "infeasible")
        if result.solved:
            assert result.objective == pytest.approx(optimum, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("name", OTHERS)
def test_binaries_that_say_anything_else_stay_binaries(name):
    assert not has_rules(model(OTHERS[name])[0])


@pytest.mark.parametrize("change", [{"fee": 0.01}, {"lowest": -0.1}])
def test_so_do_binaries_with_a_fee_or_short_sales(change):
    assert not has_rules(model(RECOGNISED["at most"], **change)[0])


def test_a_method_that_takes_no_rules_still_takes_the_binaries():
    problem, optimum = model(RECOGNISED["exactly"], seed=1)
    result = ccp.solve(problem, "also-x")
    assert result.solved and result.objective <= optimum + 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_the_best_swap_is_the_one_of_least_variance(seed):
    returns = np.random.default_rng(seed).normal(size=(200, 12)) * np.linspace(0.01, 0.013, 12)
    problem = ccp.Portfolio(returns - returns.mean(axis=0), 0.05, -1, 1000, 1)
    problem = problem.replace(mandate=ccp.Mandate(max_assets=3))

    def variance(held):
        return 1 / np.linalg.inv(problem.covariance[np.ix_(held, held)]).sum()

    clock, is_held = Clock(), np.arange(12) >= 9
    run = Run(problem=problem, convex=open_solver(problem, clock), clock=clock)
    point = run.convex.point_at(is_held / 3)
    swaps = Swaps(run, run.convex.form)
    swaps.offer(point)
    options = [[*stay, new] for stay in combinations((9, 10, 11), 2) for new in range(9)]
    assert set(np.flatnonzero(swaps.take().held)) == set(min(options, key=variance))


def few_assets_and_a_binding_limit(seed):
    returns = np.random.default_rng(seed).standard_t(4, (40, 9)) / 100
    loose = ccp.Portfolio(returns, 0.1, -1, 1000, 1, mandate=ccp.Mandate(max_assets=3))
    worst_kept = np.sort(returns @ ccp.solve(loose, "mip").x)[loose.allowed_violations]
    problem = loose.replace(min_return=0.9 * worst_kept)
    clock = Clock()
    return Run(problem=problem, convex=open_solver(problem, clock), clock=clock)


def optimum_on(problem, held):
    """Return the optimum on these assets alone, by a general solver."""
    alone = ccp.Portfolio(problem.returns[:, held], problem.alpha, problem.min_return, 1000, 1)
    return ccp.solve(alone, "mip", "scip").objective or np.inf


@pytest.mark.parametrize("seed", range(3))
def test_a_swaps_estimate_is_a_bound_and_the_search_on_its_assets_is_exact(seed):
    run = few_assets_and_a_binding_limit(seed)
    search, swaps = ScenarioSearch.of(run, run.relax()), Swaps(run, run.convex.form)
    swaps.offer(run.convex.point_at((np.arange(9) < 3) / 3))
    optima = []
    for swap in (swaps.take() for _ in range(5)):
        optima.append(optimum_on(run.problem, swap.held))
        assert swap.least_objective * run.convex.objective_scale <= optima[-1] * (1 + 1e-3)
        search.search_around(run.convex.point_at(swap.held / 3))
        assert (run.trace[-1].best_objective if run.best else np.inf) == pytest.approx(
            min(optima), rel=1e-4
        )
    assert run.best is not None


@pytest.mark.slow
def test_swaps_meet_a_limit_that_few_choices_of_assets_can():
    returns = synthetic_returns(476, 264, seed=4)
    loose = ccp.Portfolio(returns, 0.05, -1, 1000, 1, mandate=ccp.Mandate(max_assets=5))
    limit = 0.95 * np.sort(returns @ ccp.solve(loose).x)[13]
    x = ccp.solve(loose.replace(min_return=limit)).x
    assert (returns @ x < limit - 1e-9).sum() <= 13 and np.count_nonzero(x > 1e-7) <= 5


@pytest.mark.slow
@pytest.mark.parametrize("is_joint", [True, False])
def test_counted_assets_with_several_rows_or_several_limits(is_joint):
    x, z = cp.Variable(N, nonneg=True), cp.Variable(N, boolean=True)
    returns = 100 * synthetic_returns(N, 60, seed=2).to_numpy()
    limit, risk = np.sort(returns.mean(axis=1))[2], np.cov(returns.T)
    objective = cp.Minimize(0.05 * cp.quad_form(x, risk) - returns.mean(axis=0) @ x)
    pairs = cp.vstack([limit - returns[:30] @ x, limit - returns[30:] @ x]).T
    parts = [pairs] if is_joint else [pairs[:, 0], pairs[:, 1]]
    chances = [ccp.ChanceConstraint(part, 0.1 if is_joint else 0.04) for part in parts]
    problem = ccp.ChanceProblem(objective, [cp.sum(x) == 1, x <= z, cp.sum(z) <= 3], chances)
    assert has_rules(problem) != is_joint
    ours, theirs = ccp.solve(problem), ccp.solve(problem, "mip", "scip")
    assert theirs.status == "optimal" and ours.violations
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-4)
