"""CVXPY models on the fast path: the same problem, whichever way it is written."""

import pickle
from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.stats import norm

import ccp_core as ccp
from ccp_core.forms import MatrixForm, as_matrices
from ccp_core.forms.random_rhs import RandomRhs
from ccp_core.forms.scenario_rows import RandomCoefficients, SparseRows

RNG = np.random.default_rng(1)
S = 8
A, D, F = RNG.uniform(0.2, 2, (S, 3)), RNG.uniform(1, 3, (S, 3)), RNG.normal(size=(4, 3))
HELD = np.array([0.1, 0.2, 0.7])


def each(expression):
    return cp.outer(np.ones(S), expression)


def ways(x, y):
    """Each is an objective, constraints and an excess, in x (a vector) and y (a matrix)."""
    gap = cp.Parameter(value=2.5)
    box, no_limit = [x >= -5, x <= 5], np.where(D > 2.6, np.inf, D)
    return {
        "sum of squares": (cp.sum_squares(F @ x - 3), box, A @ x - 1),
        "quadratic form": (cp.quad_form(x - 2, F.T @ F) + 7, box, A @ x - 1),
        "absolute values": (cp.norm1(x - 2), [*box, cp.abs(x[0]) <= 0.2], A @ x - 1),
        "huber": (cp.sum(cp.huber(x - 2)), box, A @ x - 1),
        "to maximise": (cp.Maximize(cp.min(x) + 1), box, A @ x - gap),
        "demand": ([1, 2, 3] @ x, [], D - each(x)),
        "quadratic demand": (cp.sum_squares(x), [], D - each(cp.cumsum(x))),
        "largest piece": (cp.sum(x), [], cp.max(D - each(x), axis=1)),
        "maximum": (cp.sum(x), box, cp.maximum(D[:, 0] - x[0], 1 - A @ x)),
        "infinite limits": (-cp.sum(x), box, each(x) - no_limit),
        "a matrix": (cp.sum(cp.multiply(F[:2] ** 2, y)), [y >= 0], D - each(cp.sum(y, axis=0))),
        "two variables": (cp.sum(y) - cp.sum(x), [*box, y >= 0, y[1] == x], A @ y[1] - y[0, 1] - 1),
        "a list": (-cp.sum(x), box, [cp.hstack([row @ x - 1, x[0] - row[1]]) for row in A]),
        "cancelled constant": (-x[0], [cp.sum(HELD + x) == 1, cp.abs(x) <= 1], A @ x - 0.1),
        "sparse data": (-cp.sum(x), box, sparse.csr_array(A * (A > 1)) @ x - 1),
    }


def best_by_brute_force(objective, constraints, excess):
    goal = objective if isinstance(objective, cp.Maximize) else cp.Minimize(objective)
    rows, values = cp.vstack(excess) if isinstance(excess, list) else excess, []
    for kept in combinations(range(S), S - 1):
        values.append(cp.Problem(goal, [*constraints, rows[list(kept)] <= 0]).solve("CLARABEL"))
    return max(values) if isinstance(goal, cp.Maximize) else min(values)


@pytest.mark.parametrize("name", ways(cp.Variable(3), cp.Variable((2, 3))))
def test_a_compiled_model_has_the_optimum_of_the_one_that_was_written(name):
    parts = ways(cp.Variable(3), cp.Variable((2, 3)))[name]
    problem, best = ccp.ChanceProblem(*parts, alpha=0.15), best_by_brute_force(*parts)
    assert isinstance(as_matrices(problem.form()), MatrixForm)
    exact = ccp.solve(problem, "mip")
    assert (exact.status, exact.objective) == ("optimal", pytest.approx(best, rel=1e-5, abs=1e-7))
    for method in ("auto", "pendc-p", "also-x+", "dca"):
        result = ccp.solve(problem, method, start=exact.x, effort="quick")
        assert result.solved, method
        assert (result.objective - best) * (-1 if problem.maximise else 1) >= -1e-6


@pytest.mark.parametrize("method", ["auto", "cvar", "mip", "pendc-l", "pendc-p"])
@pytest.mark.parametrize("curved", [False, True])
def test_doing_nothing_can_be_the_answer(method, curved):
    x, y = cp.Variable(3), cp.Variable(3)
    excess = A @ y - x[0] - 1 + (cp.norm(y) / 5 if curved else 0)
    rules = [x >= -1, x <= 5, y == cp.cumsum(x)]
    result = ccp.solve(ccp.ChanceProblem(cp.sum_squares(y), rules, excess, 0.15), method)
    assert result.objective == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "cvar", "mip"])
def test_copying_a_benchmark_can_be_the_only_answer(method):
    returns, x = np.random.default_rng(3).normal(size=(40, 3)), cp.Variable(3, nonneg=True)
    problem = ccp.ChanceProblem(-x[0], [cp.sum(x) == 1], returns @ (HELD - x), 0.05)
    assert ccp.solve(problem, method).x == pytest.approx(HELD, abs=1e-6)
    assert not ccp.evaluate(problem, HELD + np.array([1e-5, -1e-5, 0])).feasible


def test_the_structure_of_the_scenarios_is_found():
    x, wide = cp.Variable(3), cp.Variable(400)
    kinds = {
        RandomRhs: cp.multiply(A[:, :1], D - each(x)),  # Each scenario in a unit of its own.
        RandomCoefficients: A @ x - 1,
        SparseRows: cp.multiply(A[:, 0], wide[:S]) - 1,
    }
    for kind, excess in kinds.items():
        problem = ccp.ChanceProblem(cp.sum(excess.variables()[0]), [], excess, 0.15)
        assert isinstance(as_matrices(problem.form()).scenarios, kind)


def test_a_parameter_takes_effect_at_the_next_solve_and_voids_a_proof():
    x, level = cp.Variable(), cp.Parameter(value=0.0)
    problem = ccp.ChanceProblem(x, [], level + D[:, 0] - x, 0.15)
    first = ccp.solve(problem)
    assert ccp.certify(problem, first).verdict == "proved optimal"
    level.value = -1.0
    assert ccp.certify(problem, first).verdict == "feasible"
    assert ccp.solve(problem).objective == pytest.approx(first.objective - 1)


def test_with_integers_auto_is_never_worse_than_cvar():
    rng = np.random.default_rng(4)
    demand = rng.poisson(rng.uniform(20, 60, 6), (60, 6)).cumsum(axis=1)
    made, runs = cp.Variable(6, nonneg=True), cp.Variable(6, boolean=True)
    cost = rng.uniform(200, 500, 6) @ runs + cp.sum(cp.cumsum(made))
    shortfall = demand - cp.outer(np.ones(60), cp.cumsum(made))
    problem = ccp.ChanceProblem(cost, [made <= 200 * runs], shortfall, 0.1)
    cautious, exact = ccp.solve(problem, "cvar"), ccp.solve(problem, "mip")
    assert ccp.solve(problem, effort="quick").objective <= cautious.objective
    assert ccp.solve(problem).objective == pytest.approx(exact.objective)
    assert exact.objective < cautious.objective


@pytest.mark.parametrize("method", ["cvar", "all-scenarios"])
def test_lazy_rows_give_the_optimum_of_all_rows(method):
    slopes, x = np.random.default_rng(2).normal(1, 1, (600, 4)), cp.Variable(4)
    excess = slopes @ x + cp.norm(x) - 3
    limit = cp.sum_largest(excess, 30) if method == "cvar" else cp.max(excess)
    expected = cp.Problem(cp.Maximize(cp.sum(x)), [limit <= 0]).solve("CLARABEL")
    result = ccp.solve(ccp.ChanceProblem(cp.Maximize(cp.sum(x)), [], excess, 0.05), method)
    assert result.objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["FiniteSet", "indicator"])
def test_what_cannot_be_solved_is_refused_by_name(name):
    x = cp.Variable(3)
    objective = cp.sum(x) + (cp.transforms.indicator([x >= 0]) if name == "indicator" else 0)
    constraints = [cp.FiniteSet(x, [1, 2])] if name == "FiniteSet" else []
    with pytest.raises(ccp.InputError, match=name):
        ccp.ChanceProblem(objective, constraints, A @ x - 1)


def chase_the_mean(returns):
    x = cp.Variable(returns.shape[1], nonneg=True)
    rows = np.asarray(returns)
    return cp.Maximize(rows.mean(axis=0) @ x), [cp.sum(x) == 1], -rows @ x


def test_a_model_from_scenarios_never_sees_those_that_test_it():
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 1, (120, 150)))
    returns.index = pd.date_range("2030-01-01", periods=120)
    problem = ccp.ChanceProblem.from_scenarios(lambda rows: chase_the_mean(rows), returns, 0.4)
    fitted, unseen = ccp.split(pickle.loads(pickle.dumps(problem)), 0.5)
    x = np.eye(150)[7]
    assert fitted.objective_value(x) == pytest.approx(returns[7][:60].mean())
    assert unseen.objective_value(x) == pytest.approx(returns[7][60:].mean())
    # Every portfolio of these assets loses on half of all days, so a certificate would be false.
    assert norm.cdf(0) > problem.alpha
    assert not ccp.calibrate(problem, confidence=0.9, effort="quick").certified


def test_a_calibration_states_what_it_assumes_of_a_fixed_model():
    demand, x = np.random.default_rng(0).normal(100, 10, 400), cp.Variable()
    fixed = ccp.calibrate(ccp.ChanceProblem(x, [], demand - x, 0.2))
    rebuilt = ccp.calibrate(ccp.ChanceProblem.from_scenarios(lambda d: (x, [], d - x), demand, 0.2))
    assert fixed.certified and rebuilt.certified
    assert "from_scenarios" in fixed.message and "from_scenarios" not in rebuilt.message


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (None, "must be a function"),
        (lambda rows: 1, "three things"),
        (lambda _: chase_the_mean(A[:3]), "3 rows"),
    ],
)
def test_a_faulty_build_is_named(build, message):
    with pytest.raises(ccp.InputError, match=message):
        ccp.ChanceProblem.from_scenarios(build, A)
