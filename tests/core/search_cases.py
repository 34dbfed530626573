"""Small seeded problems that are awkward for a search, with their optima by brute force."""

from itertools import combinations

import cvxpy as cp
import numpy as np

import ccp_core as ccp
from ccp_core.clock import Clock
from ccp_core.convex import open_solver
from ccp_core.convex.subproblem import NumericalFailure, Subproblem


def awkward_portfolio(seed, size=None):
    """With ties, duplicates, singular Hessians, mandates, cash, and limits that cannot be met."""
    rng = np.random.default_rng(seed)
    n, size = int(rng.integers(2, 8)), size or int(rng.integers(5, 11))
    returns = rng.normal(0.002, 0.01, (size, n)) * rng.uniform(0.4, 2, n)
    if rng.random() < 0.4:
        returns = returns.round(2)
    if rng.random() < 0.3:
        returns[rng.integers(size, size=size // 3)] = returns[0]
    if rng.random() < 0.2:
        returns[:, -1] = returns[:, 0]
    rules = {}
    if rng.random() < 0.25:
        rules |= {"min_weight": -0.3, "max_gross": 1.4}
    if rng.random() < 0.25:
        held = {f"Asset {i + 1}": 1 / n for i in range(n)}
        rules |= {"holdings": held, "max_turnover": 0.8, "trading_cost": rng.choice([0, 1e-3])}
    if rng.random() < 0.2 and n > 2:
        rules["groups"] = [ccp.Group("Pair", ["Asset 1", "Asset 2"], 0.3, rng.choice([0.3, 1]))]
    alpha = rng.uniform(0.1, 0.3) if size < 20 else rng.uniform(0.03, 0.12)
    limit = np.quantile(returns.mean(axis=1), alpha) + rng.normal(0, 0.003)
    return ccp.Portfolio(
        returns,
        alpha,
        round(limit, 2) if rng.random() < 0.3 else limit,
        rng.choice([0, 1e-3, 2, 2, 50]),
        rng.choice([1, 0.6]),
        mandate=ccp.Mandate(**rules),
        cash_return=rng.choice([None, None, 0.0, 1e-4]),
    )


def awkward_joint(seed):
    """Several rows in each scenario."""
    rng = np.random.default_rng(seed)
    n, size = int(rng.integers(2, 6)), int(rng.integers(5, 10))
    rows, x = rng.normal(0.5, 1, (2, size, n)).round(int(rng.integers(0, 3))), cp.Variable(n)
    excess = cp.vstack([rows[0] @ x - 1, rng.uniform(-1, 1) - rows[1] @ x]).T
    objective = rng.normal(size=n) @ x + rng.choice([0, 1]) * cp.sum_squares(x[1:])
    return ccp.ChanceProblem(objective, [x >= -1, x <= 3], excess, 0.25)


def by_enumeration(problem):
    """The best of the convex programs for every choice of scenarios."""
    try:
        return _by_enumeration(problem)
    except NumericalFailure:  # An interior-point solver can fail where there is no interior.
        return ccp.solve(problem, "mip", "scip").objective


def _by_enumeration(problem):
    convex = open_solver(problem, Clock(), "clarabel")
    if (relaxed := convex.relaxed()) is None:
        return None
    scenarios, values = np.arange(problem.n_scenarios), []
    for dropped in combinations(scenarios, problem.allowed_violations):
        if point := convex.solve(Subproblem.restricted(np.isin(scenarios, dropped)), relaxed):
            values.append(problem.objective_value(convex.to_x(point)))
    return min(values, default=None)
