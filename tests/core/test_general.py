"""ChanceProblem: any convex CVXPY model."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest

import ccp_core as ccp

RNG = np.random.default_rng(0)
DEMAND = RNG.normal(100, 20, 40)
SIZES = RNG.uniform(1, 9, (20, 5))
VALUES = RNG.uniform(2, 9, 5)


@pytest.mark.parametrize("method", ccp.METHODS)
def test_a_quantile_although_the_relaxation_is_unbounded(method):
    x = cp.Variable()
    result = ccp.solve(ccp.ChanceProblem(cp.Minimize(x), [], DEMAND - x, 0.1), method)
    top = np.sort(DEMAND)[::-1]
    expected = {"cvar": top[:4].mean(), "all-scenarios": top[0]}.get(method, top[4])
    assert x.value == result.x == pytest.approx(expected, rel=1e-5)


def test_several_variables_and_an_objective_to_maximise():
    x, y = cp.Variable(2, nonneg=True), cp.Variable((2, 2), bounds=[0, 1])
    excess = [cp.hstack([row[:2] @ x + cp.sum(y) - 30, x[0] - row[2]]) for row in SIZES]
    goal = cp.Maximize(cp.sum(cp.log1p(x)) + y[0, 1])
    result = ccp.solve(ccp.ChanceProblem(goal, [], excess, 0.1), effort="quick")
    assert result.x == pytest.approx(np.concatenate([x.value, y.value.ravel()]))
    assert result.objective == pytest.approx(goal.value) and result.bound > result.objective
    assert sum(row.value.max() > 1e-6 for row in excess) == result.violations == 2


@pytest.mark.parametrize("method", ["pendc-l", "auto", "mip", "also-x+", "cvar"])
@pytest.mark.parametrize("kind", ["boolean", "integer"])
def test_a_knapsack(method, kind):
    x = cp.Variable(5, **{kind: True})
    most = 1 if kind == "boolean" else 2
    problem = ccp.ChanceProblem(cp.Maximize(VALUES @ x), [x >= 0, x <= most], SIZES @ x - 18, 0.1)
    points = np.array(list(product(range(most + 1), repeat=5)))
    best = (points @ VALUES)[(points @ SIZES.T > 18).sum(axis=1) <= 2].max()
    result = ccp.solve(problem, method, effort="quick")
    assert np.array_equal(result.x, result.x.round()) and (SIZES @ result.x > 18).sum() <= 2
    assert 0.6 * best <= result.objective <= best + 1e-9 <= result.bound + 1e-6
    if method == "mip":
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert not ccp.evaluate(problem, np.full(5, 0.1)).feasible


def test_integer_variables_with_a_quadratic_objective():
    x = cp.Variable(2, integer=True, bounds=[0, 6])
    problem = ccp.ChanceProblem(cp.sum_squares(x - 4.2), [], SIZES[:, :2] @ x - 35, 0.2)
    points = np.array(list(product(range(7), repeat=2)))
    best = ((points - 4.2) ** 2).sum(axis=1)[(points @ SIZES[:, :2].T > 35).sum(axis=1) <= 4].min()
    assert ccp.solve(problem, "mip").objective == pytest.approx(best)
    assert ccp.solve(problem, "pendc-l").objective >= best - 1e-9


@pytest.mark.parametrize("method", ["pendc-p", "dca", "auto"])
def test_a_difference_of_convex_objective(method):
    x = cp.Variable(bounds=[0.5, 10])
    limits = np.linspace(1, 3, 21)
    problem = ccp.ChanceProblem(cp.Minimize(x), [], x - limits, 0.1, subtract=2 * cp.square(x))
    result = ccp.solve(problem, method)
    assert (result.x, result.objective) == pytest.approx((1.2, 1.2 - 2 * 1.2**2), rel=1e-5)
    assert (result.status, result.bound) == ("feasible", None)
    with pytest.raises(ccp.InputError, match="pendc-p"):
        ccp.solve(problem, "pendc-l")


@pytest.mark.parametrize("method", ["pendc-l", "auto"])
def test_scaling_f_or_g_changes_nothing(method):
    def answer(f, g):
        x = cp.Variable(5, nonneg=True)
        problem = ccp.ChanceProblem(f * cp.sum_squares(x - 2), [], g * (SIZES @ x - 18), 0.2)
        return ccp.solve(problem, method, effort="quick").x

    for scales in [(1000, 1), (1, 1000), (1e-3, 1e-3)]:
        assert answer(*scales) == pytest.approx(answer(1, 1), abs=1e-5)


def section_4_example(objective):
    x = cp.Variable(bounds=[-1, None])
    return ccp.ChanceProblem(objective(x), [], cp.hstack([cp.pos(x), cp.pos(-x)]), 0.5)


def test_the_papers_spurious_local_minimiser():
    problem = section_4_example(lambda x: x)
    stuck = ccp.solve(problem, "pendc-l", schedule=ccp.PenaltySchedule(sigma0=10, rho=1))
    certificate = ccp.certify(problem, stuck)
    assert stuck.x == pytest.approx(0, abs=1e-6)
    assert certificate.strongly_stationary and not certificate.strict_gap
    assert not certificate.unique_worst_scenarios and certificate.verdict == "feasible"
    best = ccp.solve(problem)
    assert (best.x, ccp.certify(problem, best).verdict) == (pytest.approx(-1), "proved optimal")


def test_the_papers_isolated_minimiser_that_is_not_spurious():
    problem = section_4_example(cp.square)
    result = ccp.solve(problem, "pendc-l")
    assert result.x == pytest.approx(0, abs=1e-5) and result.status == "optimal"
    assert ccp.certify(problem, result).strongly_stationary


X = cp.Variable(2, name="x")


@pytest.mark.parametrize(
    ("objective", "constraints", "excess", "message"),
    [
        (cp.Minimize(-cp.sum_squares(X)), [], X, "objective is not convex.*subtract"),
        (cp.sum(X), [X >= 0, cp.norm(X) >= 1], X, r"constraints\[1\] is not convex"),
        (cp.sum(X), [True], X, r"constraints\[0\]"),
        (cp.sum(X), [], cp.sqrt(X), "excess is not convex"),
        (cp.sum(X), [], X == 0, "a <= b, or a - b"),
        (cp.sum(X), [], cp.sum(X), r"shape \(S,\)"),
        (cp.Parameter(name="p") * X[0], [], X, "parameter p has no value"),
        (X, [], X, "objective must be"),
    ],
)
def test_errors_name_the_part(objective, constraints, excess, message):
    with pytest.raises(ccp.InputError, match=message):
        ccp.ChanceProblem(objective, constraints, excess)


@pytest.mark.parametrize("method", ccp.METHODS)
def test_an_unbounded_model(method):
    problem = ccp.ChanceProblem(X[0], [], DEMAND - X[1], 0.1)
    with pytest.raises(ccp.InputError, match=r"unbounded.*Add bounds"):
        ccp.solve(problem, method)


def test_only_the_search_over_scenarios_needs_no_big_m():
    problem = ccp.ChanceProblem(cp.sum_squares(X - 9), [], SIZES[:, :2] @ X - 18, 0.1)
    with pytest.raises(ccp.InputError, match=r"No big-M.*x unbounded.*Add bounds"):
        ccp.solve(problem, "mip", "scip")
    boxed = problem.replace(constraints=[cp.abs(X) <= 50])
    result = ccp.solve(problem, "mip")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(ccp.solve(boxed, "mip", "scip").objective, rel=1e-5)


@pytest.mark.parametrize("method", ccp.METHODS)
def test_conflicting_constraints_are_a_proof(method):
    problem = ccp.ChanceProblem(cp.sum(X), [X >= 1, X <= 0], DEMAND - X[1], 0.1)
    assert ccp.solve(problem, method).status == "infeasible" and X.value is None


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pendc-l", "pendc-p"])
def test_a_relaxation_that_is_unbounded_only_logarithmically(method):
    points, shape = np.random.default_rng(0).normal(size=(30, 2)), cp.Variable((2, 2), PSD=True)
    excess = cp.hstack([point @ shape @ point for point in points]) - 1
    problem = ccp.ChanceProblem(cp.Maximize(cp.log_det(shape)), [], excess, 0.1)
    cautious = ccp.solve(problem, "cvar").objective
    assert ccp.solve(problem, method).objective > cautious
    assert (excess.value > 1e-5).sum() <= 3
