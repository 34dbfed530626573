"""Tiny problems with probabilities, several limits and rules on holdings, and their brute force.

The brute force is written from the definitions, on SciPy's and Clarabel's plain solvers.
"""

from itertools import combinations, product

import clarabel
import numpy as np
from scipy import sparse

import ccp_core as ccp
from tests.core.oracles import random_returns

FEATURES = ("probabilities", "second", "max_assets", "min_position", "max_cvar")
COMBINATIONS = [*combinations(FEATURES, 1), *combinations(FEATURES, 2), FEATURES]


def weighted_var(returns, probabilities, alpha):
    """The least loss that is exceeded with a probability of at most alpha."""
    return min(v for v in -returns if probabilities[-returns > v].sum() <= alpha + 1e-12)


def weighted_cvar(returns, probabilities, alpha):
    return min(t + probabilities @ np.maximum(-returns - t, 0) / alpha for t in -returns)


def tiny_portfolio(seed, features, *, shorts=False, holdings=False, cash=False):
    """Its limits are a little looser than a random mix of two assets meets, so most can be met."""
    rng = np.random.default_rng(seed)
    returns, alpha = random_returns(seed, 9, 4), 0.25
    weights = rng.uniform(0.4, 2.0, 9) if "probabilities" in features else np.ones(9)
    mixes = rng.dirichlet(np.ones(4), 12) * rng.permuted(np.tile([1, 1, 0, 0], (12, 1)), axis=1)
    mixes = returns @ (mixes / mixes.sum(axis=1, keepdims=True)).T
    shares = weights / weights.sum()
    witness = min(mixes.T, key=lambda mix: weighted_var(mix, shares, alpha) - 0.3 * mix.min())
    slack = rng.uniform(-0.0005, 0.002, 3)
    rules = {"max_assets": 2, "min_position": 0.22}
    rules = {name: rule for name, rule in rules.items() if name in features}
    if shorts:
        rules |= {"min_weight": -0.4, "max_gross": 1.6}
    if holdings:
        rules |= {"holdings": {"Asset 1": 0.1, "Asset 2": 0.5, "Asset 3": 0.4}}
        rules |= {"trading_cost": 0.0005}
    options = {"mandate": ccp.Mandate(**rules), "cash_return": 0.0 if cash else None}
    if "probabilities" in features:
        options["probabilities"] = weights
    if "second" in features:
        least = -weighted_var(witness, shares, 0.12) - slack[1]
        options |= {"second_min_return": least, "second_alpha": 0.12}
    if "max_cvar" in features:
        options["max_cvar"] = weighted_cvar(witness, shares, alpha) + slack[2]
    limit = -weighted_var(witness, shares, alpha) - slack[0]
    return ccp.Portfolio(returns, alpha, limit, rng.choice([0.0, 1.0, 5.0]), 1.0, **options)


def largest_sets(probabilities, alpha):
    """The sets that may fail and cannot be added to."""
    scenarios = range(len(probabilities))

    def fits(chosen):
        return probabilities[list(chosen)].sum() <= alpha + 1e-12

    sets = (set(own) for size in scenarios for own in combinations(scenarios, size) if fits(own))
    return [own for own in sets if not any(fits(own | {s}) for s in scenarios if s not in own)]


def probabilities_of(problem):
    equal = np.full(problem.n_scenarios, 1 / problem.n_scenarios)
    return equal if problem.probabilities is None else problem.probabilities


def brute_force(problem, cautious=None):
    """The optimum, or None. ``cautious`` is "cvar" or "all-scenarios", for that stand-in's."""
    shares = probabilities_of(problem)
    limits = [(problem.alpha, problem.min_return)]
    if problem.second_min_return is not None:
        limits.append((problem.second_alpha, problem.second_min_return))
    caps = [] if problem.max_cvar is None else [(problem.alpha, problem.max_cvar)]
    if cautious == "cvar":
        caps, limits = caps + [(alpha, -least) for alpha, least in limits], []
    choices = [[set()] if cautious else largest_sets(shares, alpha) for alpha, _ in limits]
    floors = {
        tuple(
            max((least for (_, least), own in zip(limits, sets, strict=True) if s not in own),
                default=-1.0)
            for s in range(problem.n_scenarios)
        )
        for sets in product(*choices)
    }  # fmt: skip
    best = np.inf
    for floor in map(np.array, floors):
        # With no rules on holdings the optimum is a bound, which spares most of the patterns.
        if _optimum(problem, floor, caps, problem.rules.lower, problem.rules.upper) < best:
            values = (_optimum(problem, floor, caps, *ends) for ends in _ranges(problem))
            best = min(best, min(values, default=np.inf))
    return None if best == np.inf else best


def _ranges(problem):
    """Bounds on the weights, for each way of meeting the rules on holdings."""
    mandate, lower, upper = problem.mandate, problem.rules.lower, problem.rules.upper
    n, least = len(lower) - (problem.cash_return is not None), mandate.min_position
    held = [(least, np.inf), (-np.inf, -least)] if least else [(-np.inf, np.inf)]
    may_be_out = least or mandate.max_assets
    for ends in product([*held, (0, 0)] if may_be_out else held, repeat=n):
        low, high = np.array([*ends, (-np.inf, np.inf)][: len(lower)], dtype=float).T
        low, high = np.maximum(low, lower), np.minimum(high, upper)
        if (low <= high).all() and n - ends.count((0, 0)) <= (mandate.max_assets or n):
            yield low, high


def _optimum(problem, floor, caps, lower, upper):
    """The variables are x, |x|, |x - holdings|, and for each cap a threshold and the overshoots."""
    returns, mandate, shares = problem.returns, problem.mandate, probabilities_of(problem)
    (size, n), holdings = returns.shape, problem.rules.holdings
    is_security = np.arange(n) < n - (problem.cash_return is not None)
    x, gross, traded, rest = np.split(np.eye(3 * n + len(caps) * (size + 1)), [n, 2 * n, 3 * n])
    rows = [(np.ones((1, n)) @ x, [1.0]), (x, upper), (-x, -lower), (-returns @ x, -floor)]
    rows += [(sign * x - gross, np.zeros(n)) for sign in (1, -1)]
    rows += [(sign * x - traded, sign * holdings) for sign in (1, -1)]
    rows += [(is_security[None] @ gross, [mandate.max_gross or 99]), (traded, np.full(n, 9))]
    rows += [(gross, np.full(n, 9))]
    for (alpha, cap), own in zip(caps, rest.reshape(-1, size + 1, x.shape[1]), strict=True):
        threshold, over = own[:1], own[1:]
        rows += [(-returns @ x - threshold - over, np.zeros(size)), (-over, np.zeros(size))]
        rows += [(threshold + shares @ over / alpha, [cap])]
    matrix, limits = (np.concatenate(part) for part in zip(*rows, strict=True))
    cost = mandate.trading_cost * is_security @ traded - shares @ returns @ x
    hessian = 2 * problem.risk_aversion * x.T @ problem.covariance @ x
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(limits) - 1)]
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(1e3 * hessian)), 1e3 * cost, sparse.csc_matrix(matrix), limits,
        cones, settings,
    ).solve()  # fmt: skip
    return solution.obj_val / 1e3 if "Solved" in str(solution.status) else np.inf


def assert_meets_everything(problem, x):
    """From the definitions."""
    shares, returns, mandate = probabilities_of(problem), problem.returns @ x, problem.mandate
    assert abs(x.sum() - 1) < 1e-6
    assert shares[returns < problem.min_return - 1e-8].sum() <= problem.alpha + 1e-12
    if problem.second_min_return is not None:
        assert shares[returns < problem.second_min_return - 1e-8].sum() <= problem.second_alpha
    if problem.max_cvar is not None:
        assert weighted_cvar(returns, shares, problem.alpha) <= problem.max_cvar + 1e-8
    positions = x[: len(x) - (problem.cash_return is not None)]
    held = np.abs(positions[positions != 0])
    assert len(held) <= (mandate.max_assets or len(x))
    assert (held >= mandate.min_position - 1e-7).all()
