"""An unbounded model with integers is refused, as a continuous one is."""

import cvxpy as cp
import numpy as np
import pytest

import ccp_core as ccp

DEMAND = np.random.default_rng(0).uniform(1, 9, 10)
YIELDS = np.random.default_rng(1).uniform(0.5, 1.5, (10, 2))
TWO_LIMIT_IT = np.column_stack([np.arange(10) < 2, YIELDS[:, 1]])
MODELS = {
    "random demand": lambda x, b: ([], x[0] >= DEMAND),
    "an equality": lambda x, b: ([3 * x[0] == 7 * x[1]], YIELDS @ x >= DEMAND),
    "once two are dropped": lambda x, b: ([x >= 0, x[1] <= 4], TWO_LIMIT_IT @ x <= DEMAND),
    "a cone": lambda x, b: ([], YIELDS @ x - 0.1 * cp.norm(x) + b >= DEMAND),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["auto", "mip"])
def test_an_unbounded_integer_model_is_refused(model, method):
    x, b = cp.Variable(2, integer=True), cp.Variable(boolean=True)
    problem = ccp.ChanceProblem(cp.Maximize(x[0]), *MODELS[model](x, b), 0.2)
    with pytest.raises(ccp.InputError, match="objective is unbounded"):
        ccp.solve(problem, method, time_limit=20)


def test_an_integer_model_that_only_its_scenarios_bound_is_not_refused():
    x = cp.Variable(2, integer=True)
    constraints = [x >= 0, x[1] <= 4]
    problem = ccp.ChanceProblem(cp.Maximize(x[0]), constraints, TWO_LIMIT_IT @ x <= DEMAND, 0.1)
    assert 0 <= ccp.solve(problem).objective <= DEMAND[:2].max()
