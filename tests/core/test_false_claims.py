"""Small cases that invite a false claim. Right values come from sorting, or from ordinary units."""

import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.stats import norm

import ccp_core as ccp


def rng():
    return np.random.default_rng(0)


def close(value, right):
    assert value is not None and abs(value - right) <= 1e-4 * abs(right), f"{value}, not {right}"


def test_closed_routes_with_a_high_cost():
    places = rng().uniform(0, 1, (20, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2).round(2)
    demand, capacity = rng().uniform(50, 150, (60, 20)).round(), np.tile([220.0, 120.0], 10)

    def cost(closed):
        problem = ccp.Transport(np.where(distance > 0.6, closed, distance), capacity, demand, 0.1)
        return ccp.solve(problem, "mip").objective

    close(cost(1e8), cost(1e3))


def test_rows_in_different_units():
    spend, sulphur = (
        1e6 * rng().uniform(0.3, 0.6, (100, 2)),
        rng().uniform([0.03, 0], [0.06, 0.01], (100, 2)),
    )
    x = cp.Variable(2, nonneg=True)
    excess = cp.vstack([spend @ x - 1e6, sulphur @ x - 0.02]).T
    ccp.solve(ccp.ChanceProblem(cp.Minimize([1, 2] @ x), [cp.sum(x) == 1], excess, 0.05))
    assert (failed := (sulphur @ x.value > 0.02001).sum()) <= 5, f"{failed} of 100 scenarios fail"


def test_a_huge_number_for_no_limit():
    demand, x = rng().normal(100, 20, (40, 2)), cp.Variable(2, nonneg=True)
    stock = cp.vstack([x] * 40)
    excess = cp.hstack([demand - stock, demand + stock - 1e9])
    ccp.solve(ccp.ChanceProblem(cp.Minimize(cp.sum(x)), [], excess, 0.1))
    assert (failed := (demand > x.value + 1e-3).any(1).sum()) <= 4, f"{failed} of 40 scenarios fail"


def _fund(capital, risk_aversion):
    mean = np.linspace(2e-4, 2e-3, 6)
    returns = rng().normal(mean, np.linspace(0.004, 0.03, 6), (60, 6))
    x = cp.Variable(6, nonneg=True)
    gain = mean @ x
    if risk_aversion:
        gain -= risk_aversion / capital * cp.quad_form(x, np.cov(returns.T))
    problem = ccp.ChanceProblem(
        cp.Maximize(gain), [cp.sum(x) == capital], -returns @ x - 0.008 * capital, 0.1
    )
    result = ccp.solve(problem, "mip", time_limit=20)
    assert result.solved, result.message
    return result.objective / capital


def test_variables_in_money():
    close(_fund(1e8, 0), _fund(1, 0))


def test_variables_in_money_with_a_quadratic_objective():
    for capital in (1e8, 1e4, 1e9):
        close(_fund(capital, 2), _fund(1, 2))


def test_demand_near_a_billion():
    demand, x = rng().normal(1e9, 2e8, (40, 2)), cp.Variable(2, nonneg=True)
    problem = ccp.ChanceProblem(cp.Minimize(cp.sum(x)), [], demand - cp.vstack([x] * 40), 0.01)
    close(ccp.solve(problem).objective, demand.max(0).sum())


def test_a_cone_in_millions():
    def best(unit):
        draw = rng()
        a, b, c = draw.normal(1, 1, (9, 3)), draw.integers(2, 8, 9), draw.uniform(0.5, 2, 3)
        x = cp.Variable(3)
        excess = a @ x + 0.3 * unit * cp.norm(x / unit) - unit * b
        problem = ccp.ChanceProblem(cp.Maximize(c @ x), [x >= -unit, x <= 3 * unit], excess, 0.05)
        return ccp.solve(problem).objective / unit

    close(best(1e6), best(1))


def test_the_domain_of_a_scenario_that_is_given_up():
    """A queue that overflows is a failed scenario. Refusing the model clearly is right too."""
    arrivals, rate = rng().gamma(9, 10, 100), cp.Variable(nonneg=True)
    try:
        problem = ccp.ChanceProblem(
            cp.Minimize(rate), [rate <= 300], cp.inv_pos(rate - arrivals) - 0.5, 0.05
        )
        result = ccp.solve(problem)
    except ccp.InputError:
        return
    if result.status != "feasible":
        close(result.objective, np.sort(arrivals)[-6] + 2)


def test_recourse_on_unseen_scenarios():
    """Held-out scenarios keep recourse that was never fitted. Refusing to split is right too."""
    demand = rng().normal(100, 10, (200, 2))
    capacity, served = cp.Variable(nonneg=True), cp.Variable((200, 2), nonneg=True)
    problem = ccp.ChanceProblem(
        cp.Minimize(capacity), [cp.sum(served, axis=1) <= capacity], demand - served, 0.1
    )
    try:
        fitted, unseen = ccp.split(problem, 0.5)
        result = ccp.solve(fitted, effort="quick")
        rate = ccp.breach_rate(unseen, result.x).rate
    except ccp.InputError:
        return
    assert rate < 0.25, (
        f"{rate:.0%}, where the truth is {norm.sf(result.objective, 200, 200**0.5):.0%}"
    )


def test_a_certificate_for_another_problem():
    problem = ccp.Transport(None, None, rng().normal(100, 20, (200, 2)), 0.05)
    result = ccp.solve(problem)
    try:
        verdict = ccp.certify(problem.replace(alpha=0.3), result).verdict
    except ccp.InputError:
        return
    assert "optimal" not in verdict, verdict


def test_a_setting_changed_after_construction():
    problem = ccp.Portfolio(rng().normal([0.003, 0, 0, 0, 0, 0], 0.01, (200, 6)), 0.05, -0.05)
    problem.max_weight = 0.2
    assert (largest := ccp.solve(problem).x.max()) <= 0.2001, f"a weight of {largest:.2f}"


def test_a_symmetric_variable():
    matrix = cp.Variable((2, 2), symmetric=True)
    excess = rng().uniform(0.5, 1.5, (20, 4)) @ cp.vec(matrix, order="C") - 7
    problem = ccp.ChanceProblem(cp.Maximize(cp.sum(matrix)), [matrix >= 0], excess, 0.1)
    assert not ccp.evaluate(problem, np.array([[0, 4.0], [0, 0]])).feasible, (
        "an asymmetric point passes"
    )


def _is_questioned(build):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            build()
        except ccp.InputError:
            return
    assert raised, "no warning and no error"


def test_prices_given_as_returns():
    prices = pd.DataFrame(100 * np.cumprod(1 + rng().normal(0, 0.01, (100, 3)), axis=0))
    _is_questioned(lambda: ccp.Portfolio(prices))


def test_an_annual_covariance_with_daily_returns():
    returns = rng().normal(0, 0.01, (500, 3))
    _is_questioned(lambda: ccp.Portfolio(returns, covariance=252 * np.cov(returns.T)))


def test_two_long_rows_read_as_two_scenarios():
    demand, x = rng().normal(100, 20, (200, 2)), cp.Variable(2)
    excess = [demand[:, 0] - x[0], demand[:, 1] - x[1]]
    _is_questioned(lambda: ccp.ChanceProblem(cp.Minimize(cp.sum(x)), [], excess, 0.1))


def _model_with(change):
    """A model that differs from the plain one in a single detail."""
    upper = np.full(1200, 9.0)
    upper[600] += change == "one bound"
    x, y = cp.Variable(1200, bounds=[np.zeros(1200), upper]), cp.Variable(2, bounds=[0, 9])
    z = cp.Variable(2, bounds=[0, 9])
    picked = np.arange(1100)
    picked[550] += change == "one index"
    matrix = sparse.csr_array(np.eye(2)[::-1] if change == "sparse pattern" else np.eye(2))
    constraints = [
        (z if change == "which variable" else y)[0] <= 5,
        matrix @ y <= [4, 8],
        x[picked] <= 7,
        cp.hstack([y, y if change == "a repeated term" else z, z, y]) <= 8 + np.arange(8),
        cp.PowCone3D(y[0], y[1], z[0], 0.4 if change == "a cone's power" else 0.5),
    ]
    objective = cp.Maximize(cp.sum(x) + cp.sum(y) + cp.sum(z))
    return ccp.ChanceProblem(objective, constraints, np.arange(10) - y[1], 0.1)


@pytest.mark.parametrize(
    "change",
    [
        "one bound",
        "one index",
        "sparse pattern",
        "which variable",
        "a repeated term",
        "a cone's power",
    ],
)
def test_a_model_that_differs_in_one_detail_cannot_borrow_a_proof(change):
    plain = _model_with(None)
    assert plain.fingerprint() == _model_with(None).fingerprint()
    assert plain.fingerprint() == plain.private_copy().fingerprint()
    assert plain.fingerprint() != _model_with(change).fingerprint()
