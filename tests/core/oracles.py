"""The models written plainly in CVXPY, and brute force. Nothing here uses the package's solver."""

from dataclasses import dataclass
from itertools import combinations

import cvxpy as cp
import numpy as np

import ccp_core as ccp

_TIGHT = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}


@dataclass
class Plain:
    x: cp.Variable
    objective: cp.Expression
    constraints: list
    excess: cp.Expression
    scale: float = 1.0
    pieces: cp.Expression | None = None
    """A row for each scenario, whose largest entry is its excess."""

    def minimum(self, extra=0, constraints=()):
        """The least objective plus ``extra``, or None if the constraints cannot be met."""
        return self.value_of(self.program(extra, constraints))

    def program(self, extra=0, constraints=()):
        goal = cp.Minimize((self.objective + extra) / self.scale)
        return cp.Problem(goal, [*self.constraints, *constraints])

    def value_of(self, program):
        program.solve(solver="CLARABEL", warm_start=False, **_TIGHT)
        return program.value * self.scale if program.status.startswith("optimal") else None


def plain(problem):
    x = cp.Variable(problem.shape, nonneg=True)
    if isinstance(problem, ccp.Transport):
        supply = cp.reshape(cp.sum(x, axis=0), (1, problem.shape[1]), order="C")
        pieces = problem.demand - np.ones((problem.n_scenarios, 1)) @ supply
        limits = [] if problem.capacity is None else [cp.sum(x, axis=1) <= problem.capacity]
        cost = cp.sum(cp.multiply(problem.cost, x))
        return Plain(x, cost, limits, cp.max(pieces, axis=1), pieces=pieces)
    if isinstance(problem, ccp.NormProblem):
        rows = [row**2 @ cp.square(x) for row in problem.coefficients.transpose(1, 0, 2)]
        excess = cp.max(cp.vstack(rows), axis=0) / problem.threshold - 1
        return Plain(x, -cp.sum(x), [], excess, pieces=cp.vstack(rows).T / problem.threshold - 1)
    return plain_portfolio(problem)


def plain_portfolio(problem):
    x, mandate, mean = cp.Variable(problem.shape), problem.mandate, problem.returns.mean(axis=0)
    risk = cp.quad_form(x, cp.psd_wrap(problem.covariance))
    objective = problem.risk_aversion * risk - mean @ x
    sides = [mandate.bounds.get(asset, (None, None)) for asset in problem.assets]
    constraints = [
        cp.sum(x) == 1,
        x >= np.array([mandate.min_weight if low is None else low for low, _ in sides]),
        x <= np.array([problem.max_weight if high is None else high for _, high in sides]),
    ]
    for group in mandate.groups:
        total = np.isin(problem.assets, group.assets) @ x
        constraints += [] if group.lower is None else [total >= group.lower]
        constraints += [] if group.upper is None else [total <= group.upper]
    if mandate.max_gross is not None:
        constraints.append(cp.norm1(x) <= mandate.max_gross)
    if mandate.min_expected_return is not None:
        constraints.append(mean @ x >= mandate.min_expected_return)
    if mandate.holdings is not None:
        traded = cp.norm1(x - np.array([mandate.holdings.get(a, 0) for a in problem.assets]))
        objective += mandate.trading_cost / mandate.holding_period * traded
        constraints += [] if mandate.max_turnover is None else [traded <= mandate.max_turnover]
        objective = traded if problem.fewest_trades else objective
    excess = problem.min_return + problem.benchmark_returns - problem.returns @ x
    return Plain(x, objective, constraints, excess, 1.0 if problem.fewest_trades else 1e-3, excess)


def brute_force(problem):
    """The optimum over every choice of scenarios to give up, or None if none is feasible."""
    model, size = plain(problem), problem.n_scenarios
    # The choice is a parameter that selects rows, so CVXPY compiles the model only once.
    choice = cp.Parameter((size - problem.allowed_violations, size), nonneg=True)
    program, values = model.program(constraints=[choice @ model.pieces <= 0]), []
    for kept in combinations(range(size), choice.shape[0]):
        choice.value = np.eye(size)[list(kept)]
        values.append(model.value_of(program))
    return min((value for value in values if value is not None), default=None)


def cvar_optimum(problem):
    """The optimum under the CVaR constraint, or None if that cannot be met."""
    model, threshold = plain(problem), cp.Variable()
    tail = cp.sum(cp.pos(model.excess - threshold)) / (problem.alpha * problem.n_scenarios)
    return model.minimum(constraints=[threshold + tail <= 0])


def random_returns(seed, n_scenarios, n_assets):
    rng = np.random.default_rng(seed)
    risk = rng.uniform(0.005, 0.025, n_assets)
    shocks = rng.standard_t(4, (n_scenarios, n_assets)) + 0.5 * rng.normal(size=(n_scenarios, 1))
    return risk * (0.1 + shocks)


def binding_portfolio(seed, n_scenarios=80, n_assets=8, alpha=0.1, **settings):
    returns = random_returns(seed, n_scenarios, n_assets)
    limit = ccp.suggest_limit(returns, alpha=alpha, **settings)
    return ccp.Portfolio(returns, alpha, limit, **settings)


def as_chance_problem(problem, largest=None):
    """A built-in model as a general one, with x bounded by ``largest`` if that is given."""
    model = plain(problem)
    bounds = [] if largest is None else [model.x <= largest]
    return ccp.ChanceProblem(
        cp.Minimize(model.objective), model.constraints + bounds, model.excess, problem.alpha
    )


def assert_feasible(problem, result):
    """Recount the result from scratch."""
    assert result.solved, result.message
    model = plain(problem)
    model.x.value = result.x
    assert np.isclose(model.objective.value, result.objective, rtol=1e-9, atol=1e-14)
    assert all(np.max(constraint.violation()) < 1e-7 for constraint in model.constraints)
    excess = model.excess.value / np.abs(model.excess.value).max().clip(1e-3)
    assert (excess > 1e-7).sum() <= result.allowed_violations
    assert (excess > 1e-4).sum() <= result.violations <= result.allowed_violations


def bought_and_held(returns, weights):
    """Return each day's return, and the weights before each later refit, by counting money."""
    returns = returns.reindex(columns=weights.columns, fill_value=0.0).loc[weights.index[0] :]
    money, earned, before = None, [], []
    for day, row in returns.iterrows():
        if day in weights.index:
            before += [] if money is None else [money / money.sum()]
            money = weights.loc[day]
        earned.append((money * row).sum() / money.sum())
        money = money * (1 + row)
    return np.array(earned), np.array(before)
