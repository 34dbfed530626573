"""No claim is false in any units, from 1e-6 to 1e9, nor with a wild value or on a large level.

Brute force solves each case in ordinary units, and every answer is judged in those.
"""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from oracles import Plain, brute_force, plain, random_returns

import ccp_core as ccp
from ccp_core.samples import norm_coefficients, synthetic_transport

EXAMPLES = int(os.environ.get("CCP_EXAMPLES", 6))
S, N, ALPHAS = 6, 3, [0.1, 0.2, 0.2, 0.34]


@dataclass
class Case:
    problem: ccp.Problem
    """In odd units."""
    model: Plain
    optimum: float | None
    x_unit: np.ndarray
    objective_unit: float


def odd(rng, *shape):
    return 10 ** rng.uniform(-6, 9, shape or None)


def general(rng, kind):
    slopes, limits = rng.normal(0.5, 1, (2, S, N)), rng.uniform(-0.5, 3, (2, S))
    if kind == "random demand":
        slopes = np.broadcast_to(-rng.uniform(0, 1, (2, 1, N)), slopes.shape)
        limits = -rng.uniform(0.5, 3, (2, S))
    cost, row, centre = rng.normal(0, 1, N), rng.uniform(0.5, 1.5, N), rng.uniform(0, 3, N)
    integer = ([0],) if kind == "integer" else False

    def build(x_unit, row_units, piece_units, objective_unit):
        variable = cp.Variable(N, integer=integer)
        x = cp.multiply(1 / x_unit, variable)
        objective = cp.sum_squares(x - centre) if kind == "quadratic" else cost @ x
        pieces = [a @ x - b for a, b in zip(slopes, limits, strict=True)]
        if kind == "cone":
            pieces[0] = pieces[0] + 0.2 * cp.norm(x)
        rows = [row @ x - 4, x[0] - 2 * x[1] - 1, *(-x), *(x - 3)]
        constraints = [unit * excess <= 0 for unit, excess in zip(row_units, rows, strict=True)]
        excess = cp.multiply(piece_units, cp.vstack(pieces).T)
        return Plain(variable, objective_unit * objective, constraints, excess)

    x_unit, objective_unit, alpha = odd(rng, N), odd(rng), rng.choice(ALPHAS)
    if integer:
        x_unit[0] = 1
    piece_units = odd(rng, S, 2) if rng.random() < 0.3 else np.tile(odd(rng, 2), (S, 1))
    ordinary = build(np.ones(N), np.ones(2 + 2 * N), np.ones((S, 2)), 1.0)
    scaled = build(x_unit, odd(rng, 2 + 2 * N), piece_units, objective_unit)
    problem = ccp.ChanceProblem(scaled.objective, scaled.constraints, scaled.excess, alpha)
    optimum = least_over_kept_sets(ordinary, problem.allowed_violations)
    return Case(problem, ordinary, optimum, x_unit, objective_unit)


def least_over_kept_sets(model, allowed):
    values = []
    for kept in combinations(range(S), S - allowed):
        holding = [*model.constraints, model.excess[list(kept)] <= 0]
        program = cp.Problem(cp.Minimize(model.objective), holding)
        program.solve(solver="HIGHS" if program.is_mixed_integer() else "CLARABEL")
        values.append(program.value)
    return None if min(values) == np.inf else min(values)


def transport(rng, kind):
    cost, capacity, demand = (
        np.array(table, dtype=float)
        for table in synthetic_transport(2, N, S, seed=int(rng.integers(1000)))
    )
    alpha, money, unit = rng.choice(ALPHAS), odd(rng), np.full(N, odd(rng))
    capacity *= rng.uniform(0.8, 1.3)
    if kind == "items":  # With no capacity that they share, each item may have its own unit.
        capacity, unit = None, odd(rng, N)
    ordinary = ccp.Transport(cost, capacity, demand, alpha)
    limit = None if capacity is None else capacity * unit[0]
    problem = ccp.Transport(money * cost / unit, limit, demand * unit, alpha)
    return Case(problem, plain(ordinary), brute_force(ordinary), unit, money)


def portfolio(rng, _):
    returns, unit = random_returns(int(rng.integers(1000)), S, N), odd(rng)
    alpha, limit = rng.choice(ALPHAS), rng.choice([-0.01, -0.003, 0.002])
    ordinary = ccp.Portfolio(returns, alpha, limit, 2, 0.8)
    problem = ccp.Portfolio(unit * returns, alpha, unit * limit, 2 / unit, 0.8)
    return Case(problem, plain(ordinary), brute_force(ordinary), np.ones(N), unit)


def norm(rng, _):
    coefficients = norm_coefficients(S, 2, N, seed=int(rng.integers(1000)))
    alpha, unit, row_unit = rng.choice(ALPHAS), odd(rng), odd(rng)
    ordinary = ccp.NormProblem(coefficients, alpha)
    problem = ccp.NormProblem(coefficients * row_unit**0.5 / unit, alpha, 100 * row_unit)
    return Case(problem, plain(ordinary), brute_force(ordinary), np.full(N, unit), unit)


KINDS = {
    "linear": general, "random demand": general, "quadratic": general, "integer": general,
    "cone": general, "network": transport, "items": transport, "portfolio": portfolio, "norm": norm,
}  # fmt: skip


def assert_true(case, result):
    if not result.solved:
        assert result.status == "not_found" or case.optimum is None
        return
    model, tolerance = case.model, 1e-4 * max(abs(case.optimum), case.model.scale * 1e-2)
    model.x.save_value(result.x / case.x_unit)
    excess = model.excess.value.reshape(S, -1).max(axis=1)
    assert (excess > 1e-5 * max(np.abs(excess).max(), 1e-3)).sum() <= result.violations
    assert all(np.max(constraint.violation()) < 1e-4 for constraint in model.constraints)
    assert result.objective / case.objective_unit >= case.optimum - tolerance
    if result.bound is not None:
        assert result.bound / case.objective_unit <= case.optimum + tolerance


@pytest.mark.parametrize(
    "kind",
    [pytest.param(k, marks=pytest.mark.slow) if k in ("cone", "integer") else k for k in KINDS],
)
@settings(max_examples=EXAMPLES)
@given(seed=st.integers(0, 10**6))
@example(seed=519732)  # One item's demand is 1e-14 of another's.
def test_no_claim_is_false_in_any_units(kind, seed):
    case = KINDS[kind](np.random.default_rng(seed), kind)
    for method in ("cvar", "auto", "mip"):
        result = ccp.solve(case.problem, method, effort="quick")
        assert_true(case, result)
    # Saying nothing would be true too, so the exact method must also reach the truth.
    if case.optimum is None:
        assert result.status == "infeasible", result.message
    elif abs(case.optimum) > 1e-7:  # An objective of 0 has no relative gap.
        assert result.status == "optimal", result.message


@dataclass
class Distorted:
    problem: ccp.Problem
    attained: float | None
    """The objective, to be minimised, of the best feasible point that plain NumPy finds."""
    breaches: Callable[[np.ndarray], int]
    """Counts the scenarios that a point clearly misses."""
    tolerance: float


def distorted_demand(rng, kind, is_wild, is_on_level):
    is_whole, alpha = kind in ("whole units", "integer"), rng.choice(ALPHAS)
    demand = rng.uniform(1, 20, (S, N)).round(rng.choice([0, 6]))
    if rng.random() < 0.4:  # Intermittent items, or constant ones once the level is added.
        demand *= rng.random((S, N)) < [0.2, 0.5, 1]
    level = is_on_level * np.round(10 ** rng.uniform(3, 10, N)) * (rng.random(N) < 0.8)
    demand += level
    if is_wild:
        demand[rng.integers(S), rng.integers(N)] = np.round(10 ** rng.uniform(4, 13))
    cost, unit = rng.uniform(1, 3, N), 1.0 if is_whole else 2.0 ** rng.integers(-20, 20)
    asked = np.ceil(demand) if is_whole else demand
    needs = [asked[list(kept)].max(axis=0) for kept in combinations(range(S), S - int(alpha * S))]
    costs = [cost @ need for need in needs]
    if kind == "capacities":  # A second source has any amount, at 1 more for each unit.
        cheap = needs[np.argmin(costs)].sum() * rng.uniform(0.3, 1.2)
        costs = [cost @ need + max(need.sum() - cheap, 0) for need in needs]
        routes = np.array([cost, cost + 1]) / unit
        problem = ccp.Transport(routes, unit * np.array([cheap, 1e15]), unit * demand, alpha)
    elif kind in ("lead time", "whole units"):
        halves = np.repeat(unit * demand / 2, 2, axis=0)
        problem = ccp.Transport(cost / unit, None, halves, alpha, lead_time=2, whole_units=is_whole)
    else:
        x, costs = cp.Variable((1, N), integer=is_whole), [cost @ (need - level) for need in needs]
        limits = [x >= 0, x <= unit * (demand.max(axis=0)[None] + 5)]
        if kind == "not compiled":
            limits.append(cp.norm(x) <= 2 * unit * np.linalg.norm(demand.max(axis=0) + 5))
        excess = unit * demand - np.ones((S, 1)) @ x
        problem = ccp.ChanceProblem((x[0] / unit - level) @ cost, limits, excess, alpha)

    def breaches(x):
        return (demand - x.sum(axis=0) / unit > 3e-3 + slack).any(axis=1).sum()

    # A constant says nothing of how finely it is meant, so its own size is all there is to go by.
    is_constant = (demand == np.median(demand, axis=0)).sum(axis=0) >= S - 1
    slack = np.where(is_constant | ~is_on_level, 3e-6, 1e-12) * demand
    return Distorted(problem, min(costs), breaches, 1e-4 * (abs(min(costs)) + 1))


SIMPLEX = np.array([(i, j, 60 - i - j) for i in range(61) for j in range(61 - i)]) / 60


def distorted_returns(rng, kind, is_wild, is_on_level):
    returns, alpha = random_returns(int(rng.integers(1000)), S, N), rng.choice(ALPHAS)
    limit, level = rng.choice([-0.02, -0.003]), is_on_level * 10 ** rng.uniform(0, 6)
    covariance = np.cov(returns.T) if kind == "given covariance" else None
    if is_wild:
        assets = slice(None) if rng.random() < 0.4 else rng.integers(N)
        returns[rng.integers(S), assets] = 10 ** rng.uniform(1, 9) * rng.choice([-1, 1])
    with warnings.catch_warnings(action="ignore"):  # Such returns look like prices.
        problem = ccp.Portfolio(returns + level, alpha, limit + level, covariance=covariance)
    held = SIMPLEX[(limit > SIMPLEX @ returns.T).sum(axis=1) <= int(alpha * S)]
    risks = (
        (held @ returns.T).var(axis=1, ddof=1)
        if covariance is None
        else (held @ covariance * held).sum(axis=1)
    )
    attained = min(2 * risks - held @ returns.mean(axis=0) - level, default=None)

    def breaches(x):
        return (returns @ x < limit - 1e-5).sum()

    return Distorted(problem, attained, breaches, 1e-4 * abs(attained or 0) + 1e-8)


def distorted_norm(rng, _, is_wild, is_on_level):
    coefficients, alpha = (
        norm_coefficients(S, 2, N, seed=int(rng.integers(1000))),
        rng.choice(ALPHAS),
    )
    coefficients = coefficients + is_on_level * 10 ** rng.uniform(2, 9)
    if is_wild:
        coefficients[rng.integers(S), 0, rng.integers(N)] = 10 ** rng.uniform(3, 13)
    squares = np.sort((coefficients**2 @ SIMPLEX.T**2).max(axis=1), axis=0)
    attained = -10 / np.sqrt(squares[S - 1 - int(alpha * S)].min())

    def breaches(x):
        return ((coefficients**2 @ x**2).max(axis=1) > 100.001).sum()

    return Distorted(ccp.NormProblem(coefficients, alpha), attained, breaches, -1e-4 * attained)


DISTORTED = {
    **dict.fromkeys(["lead time", "whole units", "capacities"], distorted_demand),
    **dict.fromkeys(["compiled", "integer", "not compiled"], distorted_demand),
    **dict.fromkeys(["portfolio", "given covariance"], distorted_returns),
    "norm": distorted_norm,
}


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=[pytest.mark.slow] * (kind in ("not compiled", "norm")))
        for kind in DISTORTED
    ],
)
@settings(max_examples=EXAMPLES)
@given(seed=st.integers(0, 10**6), how=st.sampled_from(["wild", "level", "wild on a level"]))
def test_no_claim_is_false_with_a_wild_value_or_on_a_large_level(kind, seed, how):
    case = DISTORTED[kind](
        np.random.default_rng(seed), kind, "wild" in how, np.bool_("level" in how)
    )
    for method in ("auto", "mip"):
        result = ccp.solve(case.problem, method, effort="quick", time_limit=2)
        if result.solved:
            assert case.breaches(result.x) <= result.violations
        if case.attained is not None:
            assert result.status != "infeasible"
            assert result.bound is None or result.bound <= case.attained + case.tolerance
    # Saying nothing would be true too, so the models that people type into must be solved.
    if kind in ("lead time", "whole units"):
        assert result.status == "optimal" and result.objective <= case.attained + case.tolerance
