import threading

import cvxpy as cp
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_feasible, binding_portfolio, brute_force, random_returns
from test_portfolio import HARD

import ccp_core as ccp
from ccp_core.clock import Clock
from ccp_core.convex import open_solver
from ccp_core.run import ProvedInfeasible, Run
from ccp_core.samples import norm_coefficients, synthetic_transport
from ccp_core.search.no_optimum import settle_if_small

seeds = st.integers(0, 10_000)
tiny_problems = st.one_of(
    st.builds(
        lambda seed, limit, cap: ccp.Portfolio(random_returns(seed, 8, 3), 0.25, limit, 2, cap),
        seeds,
        st.sampled_from([-0.01, -0.003, 0.002]),
        st.sampled_from([0.5, 1.0]),
    ),
    seeds.map(lambda seed: ccp.Transport(*synthetic_transport(2, 3, 8, seed=seed), 0.25)),
    seeds.map(lambda seed: ccp.NormProblem(norm_coefficients(8, 2, 2, seed=seed), 0.25)),
)


@settings(max_examples=40)
@given(tiny_problems)
def test_mip_equals_brute_force(problem):
    expected, result = brute_force(problem), ccp.solve(problem, "mip")
    if expected is None:
        assert result.status == "infeasible"
    else:
        assert_feasible(problem, result)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(expected, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("has_cone", [False, True])
def test_a_big_m_derived_from_a_cvxpy_model_cuts_nothing_off(seed, has_cone):
    """The cone never binds, but keeps the model from being written as matrices."""
    portfolio = binding_portfolio(seed, 10, 3, alpha=0.2, risk_aversion=0)
    x = cp.Variable(3, bounds=[0, 1])
    constraints = [cp.sum(x) == 1, cp.norm(x) <= 2] if has_cone else [cp.sum(x) == 1]
    excess = portfolio.min_return - portfolio.returns @ x
    problem = ccp.ChanceProblem(-portfolio.mean @ x, constraints, excess, 0.2)
    result = ccp.solve(problem, "mip", "scip")
    optimum = pytest.approx(brute_force(portfolio), rel=1e-5)
    assert (result.status, result.objective) == ("optimal", optimum)


def test_a_small_problem_is_settled_as_brute_force_does():
    outcomes = []
    for seed in range(12):
        problem = ccp.Portfolio(random_returns(seed, 8, 3), 0.25, 0.0)
        clock = Clock()
        run = Run(problem=problem, convex=open_solver(problem, clock), clock=clock)
        outcomes.append(brute_force(problem) is not None)
        if outcomes[-1]:
            settle_if_small(run, run.relax(), width=500)
            assert ccp.evaluate(problem, run.convex.to_x(run.best)).feasible
        else:
            with pytest.raises(ProvedInfeasible):
                settle_if_small(run, run.relax(), width=500)
    assert set(outcomes) == {False, True}


def test_mip_proves_a_limit_impossible():
    problem = ccp.Portfolio(pd.read_csv(HARD / "d.csv"), 0.05, -0.0178, 2, 0.4)
    assert ccp.solve(problem, "mip").status == "infeasible"


LONG = {
    "scip": binding_portfolio(0, 600, 30, alpha=0.1),
    "highs": binding_portfolio(0, 600, 30, alpha=0.1, risk_aversion=0),
    "gurobi": binding_portfolio(0, 600, 30, alpha=0.1, risk_aversion=0),
}


@pytest.mark.parametrize("backend", LONG)
@pytest.mark.slow
def test_a_search_streams_its_bound_keeps_its_start_and_stops(backend):
    problem, stop = LONG[backend], threading.Event()
    start = ccp.solve(problem, "pendc-l")

    def stop_from_another_thread(step):
        if step.inner == 2:
            threading.Timer(0.05, stop.set).start()

    result = ccp.solve(
        problem, "mip", backend, start=start.x, stop=stop, callback=stop_from_another_thread
    )
    assert (result.status, result.termination) == ("feasible", "cancelled")
    assert result.bound < result.objective <= start.objective + 1e-12 and result.gap > 0
    bounds = [step.bound for step in result.trace]
    assert bounds == sorted(bounds)


@pytest.mark.parametrize("backend", ["scip", "highs", "cvxpy"])
@pytest.mark.slow
def test_a_time_limit_proves_nothing(backend):
    result = ccp.solve(LONG["highs"], "mip", backend, start="pendc-l", time_limit=1)
    assert (result.status, result.termination) == ("feasible", "time_limit")
    assert {step.phase for step in result.trace} == {"penalty", "mip"}


@pytest.mark.parametrize("backend", ["scip", "highs"])
def test_an_error_in_the_callback_reaches_the_caller(backend):
    def broken(step):
        if step.inner:
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        ccp.solve(LONG[backend], "mip", backend, callback=broken)


def test_gurobi_says_when_its_licence_is_too_small():
    problem = ccp.Transport(*synthetic_transport(30, 80, 50))
    with pytest.raises(ccp.BackendError, match=r"too large.*free backend highs"):
        ccp.solve(problem, "pendc-l", "gurobi")
