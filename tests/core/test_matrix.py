"""Every method on every model and backend, against brute force."""

from functools import cache
from itertools import product

import pytest
from oracles import (
    as_chance_problem,
    assert_feasible,
    binding_portfolio,
    brute_force,
    cvar_optimum,
    plain,
)

import ccp_core as ccp
from ccp_core.samples import norm_coefficients, synthetic_transport

BUILT_IN = {
    "portfolio": binding_portfolio(5, 12, 5, alpha=0.2),
    "linear portfolio": binding_portfolio(2, 12, 5, alpha=0.2, risk_aversion=0),
    "transport": ccp.Transport(*synthetic_transport(2, 4, 12, seed=1), alpha=0.2),
    "norm": ccp.NormProblem(norm_coefficients(12, 2, 3), alpha=0.2),
}
GENERAL = {"general portfolio": None, "general transport": None, "general norm": 20}
HASTY = ccp.PenaltySchedule(beta=20)


def is_capable(model, method, backend):
    conic = "norm" in model or (
        model.endswith("portfolio") and "linear" not in model and "also" in method
    )
    if method == "mip":
        linear = "transport" in model or "linear" in model
        return backend not in ("daqp", "clarabel") and (backend != "highs" or linear)
    return backend != "scip" and not (conic and backend in ("daqp", "highs"))


@cache
def optimum(model):
    return brute_force(BUILT_IN[model])


@cache
def has_cautious_solution(model, method):
    if method == "all-scenarios":
        whole = plain(BUILT_IN[model])
        return whole.minimum(constraints=[whole.excess <= 0]) is not None
    return cvar_optimum(BUILT_IN[model]) is not None


def case(model, method, backend):
    """DAQP gives up on a few degenerate linear programs, and Gurobi on a few cones."""
    is_shaky = (backend, model) in (("daqp", "linear portfolio"), ("gurobi", "general norm"))
    marks = [pytest.mark.may_fall_back] if is_shaky else []
    is_sampled = backend == "auto" or (model in BUILT_IN and method in ("pendc-l", "cvar", "mip"))
    if not is_sampled or (model, method) == ("general norm", "pendc-p"):
        marks.append(pytest.mark.slow)
    return pytest.param(model, method, backend, marks=marks)


@pytest.mark.parametrize(
    ("model", "method", "backend"),
    [case(*one) for one in product([*BUILT_IN, *GENERAL], ccp.METHODS, ccp.BACKENDS)],
)
def test_matrix(model, method, backend):
    name = model.removeprefix("general ")
    original = BUILT_IN[name]
    problem = as_chance_problem(original, GENERAL[model]) if model in GENERAL else original
    if not is_capable(model, method, backend):
        with pytest.raises(ccp.BackendError, match=r"Choose .* or auto"):
            ccp.solve(problem, method, backend)
        return
    seen = []
    # CVXPY compiles each step of a cone model anew, so only one backend takes them all.
    schedule = HASTY if model == "general norm" and backend != "auto" else None
    result = ccp.solve(problem, method, backend, "quick", schedule, callback=seen.append)
    assert seen and result.termination in ("converged", "stalled")
    if backend not in ("auto", "cvxpy"):
        assert result.backend == backend
    assert result.backend_fallbacks < len(result.trace) or not result.backend_fallbacks
    if not result.solved:
        # Only the cautious methods, and DCA which starts from one, may come back empty.
        assert "portfolio" in model and method in ("cvar", "dca", "all-scenarios")
        assert result.status == "not_found" and not has_cautious_solution(name, method)
        return
    assert_feasible(original, result)
    slack = 1e-5 * abs(optimum(name))
    assert result.objective >= optimum(name) - slack
    assert result.bound <= optimum(name) + slack
    if method == "mip" or result.status == "optimal":
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(name), 1e-5))


@pytest.mark.parametrize("model", BUILT_IN)
@pytest.mark.parametrize("method", ["pendc-l", "pendc-p", "dca"])
def test_a_proximal_term_works_on_every_model(model, method):
    problem = BUILT_IN[model]
    start = ccp.solve(problem).x
    schedule = ccp.PenaltySchedule(rho=1e-3)
    result = ccp.solve(problem, method, schedule=schedule, start=start)
    assert_feasible(problem, result)
    assert result.objective >= optimum(model) - 1e-5 * abs(optimum(model))
