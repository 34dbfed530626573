"""A claim survives only if its check does, whatever a solver says."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from oracles import binding_portfolio, brute_force

import ccp_core as ccp
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Solution
from ccp_core.samples import norm_coefficients, synthetic_transport

COST, CAPACITY, DEMAND = (np.array(part, float) for part in synthetic_transport(3, 4, 10, seed=2))
PORTFOLIO = binding_portfolio(5, 12, 5, alpha=0.2)


def test_a_point_that_a_solver_wrongly_calls_optimal_proves_nothing(monkeypatch):
    run = Backends._run

    def equal_weights(backends, name, program, progress):
        solution = run(backends, name, program, progress)
        return replace(solution, v=np.full(len(program.cost), 1 / len(program.cost)))

    loose = PORTFOLIO.replace(min_return=-1.0)
    best = ccp.solve(loose)
    monkeypatch.setattr(Backends, "_run", equal_weights)
    result = ccp.solve(loose)
    assert (best.status, result.status) == ("optimal", "feasible")
    assert result.bound <= best.objective < result.objective


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_a_solver_that_wrongly_says_infeasible_is_not_believed(monkeypatch, method):
    run = Backends._run

    def deny(backends, name, program, progress):
        is_search = program.integers is not None
        if program.hessian is not None and is_search == (method == "mip"):
            return Solution(Outcome.INFEASIBLE)
        return run(backends, name, program, progress)

    monkeypatch.setattr(Backends, "_run", deny)
    result = ccp.solve(PORTFOLIO, method, "scip" if method == "mip" else "auto")
    assert result.status == "not_found" and "did not survive the check" in result.message


@pytest.mark.parametrize("curved", [False, True])
def test_a_far_bound_is_not_unbounded(curved):
    x = cp.Variable(2)
    excess = DEMAND[:, 0] - x[1] + (cp.norm(x[1:]) / 2 if curved else 0)
    result = ccp.solve(ccp.ChanceProblem(x[0], [x[0] + x[1] >= -1e15, x[1] <= 1e4], excess, 0.1))
    assert result.solved and result.objective == pytest.approx(-1e15)
    with pytest.raises(ccp.InputError, match="unbounded"):
        ccp.solve(ccp.ChanceProblem(x[0], [x[1] <= 1e4], excess, 0.1))


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("closed", [np.inf, 1e8, 1e15, 1e30])
def test_a_closed_route_carries_nothing(method, closed):
    is_closed = np.median(COST, axis=0) < COST
    roomy = 2 * CAPACITY
    expected = brute_force(ccp.Transport(np.where(is_closed, 1e3, COST), roomy, DEMAND, 0.2))
    result = ccp.solve(ccp.Transport(np.where(is_closed, closed, COST), roomy, DEMAND, 0.2), method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-5))
    assert not result.x[is_closed].any()


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_a_huge_cost_is_paid_if_it_must_be(method):
    demand = DEMAND[:, :1]
    needed = np.sort(demand[:, 0])[-3]
    problem = ccp.Transport([[1.0], [1e12], [1e15]], [needed - 10, 1e4, 1e4], demand, 0.2)
    result = ccp.solve(problem, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1e13, rel=1e-5))


def test_equalities_that_contradict_each_other_are_named():
    pair = ccp.Group("Pair", ["Asset 1", "Asset 2"], 0.3, 0.3)
    mandate = ccp.Mandate(min_weight=-0.3, max_gross=1.4, groups=[pair])
    for backend in ("auto", "clarabel"):
        problem = ccp.Portfolio(PORTFOLIO.returns[:, :2], max_weight=0.6, mandate=mandate)
        result = ccp.solve(problem, backend=backend)
        assert result.status == "infeasible" and "'Pair'" in result.message


def test_a_customer_with_no_open_route_is_named():
    cost = COST.copy()
    cost[:, 1] = np.inf
    result = ccp.solve(ccp.Transport(cost, CAPACITY, DEMAND, 0.2))
    assert result.status == "infeasible" and "Customer 2" in result.message
    assert not ccp.evaluate(ccp.Transport(cost, None, DEMAND), np.full(cost.shape, 1e4)).feasible


def test_an_asset_on_another_scale_does_not_blunt_the_check():
    returns = np.column_stack([PORTFOLIO.returns, -1e9 * np.abs(PORTFOLIO.returns[:, 0])])
    result = ccp.solve(PORTFOLIO.replace(returns=returns), "mip")
    assert (result.status, result.objective) == ("optimal", pytest.approx(brute_force(PORTFOLIO)))


@pytest.mark.parametrize(
    ("problem", "change"),
    [
        (PORTFOLIO, {"max_weight": 0.4}),
        (PORTFOLIO, {"mandate": ccp.Mandate(min_weight=0.1)}),
        (PORTFOLIO, {"horizon": 2}),
        (PORTFOLIO, {"returns": PORTFOLIO.returns[::2]}),
        (ccp.Transport(COST, CAPACITY, DEMAND, 0.2), {"demand": 1e-6 * DEMAND[:8]}),
        (ccp.Transport(COST, CAPACITY, DEMAND, 0.2), {"cost": COST[::-1]}),
        (ccp.NormProblem(norm_coefficients(12, 2, 3), 0.2), {"threshold": 3.0}),
    ],
)
def test_assigning_to_a_setting_is_building_with_it(problem, change):
    changed, built = problem.replace(), problem.replace(**change)
    setattr(changed, *next(iter(change.items())))
    assert changed.fingerprint() == built.fingerprint() != problem.fingerprint()
    assert ccp.solve(changed).objective == ccp.solve(built).objective


def test_a_bad_assignment_is_refused_and_changes_nothing():
    problem = PORTFOLIO.replace()
    for name, value in {"alpha": 5, "max_weight": 0.01}.items():
        with pytest.raises(ccp.InputError):
            setattr(problem, name, value)
    assert problem.fingerprint() == PORTFOLIO.fingerprint()


def test_a_proof_holds_for_an_equal_problem_and_not_for_a_looser_one():
    capped = PORTFOLIO.replace(min_return=-1.0, max_weight=0.3)
    result = ccp.solve(capped)
    assert ccp.certify(capped.replace(), result).verdict == "proved optimal"
    looser = ccp.certify(capped.replace(max_weight=1.0), result)
    assert (looser.verdict, looser.bound) == ("feasible", None)
