"""The benchmarks' problems: the paper's public instances, and synthetic ones where it has none."""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ccp_core as ccp
from ccp_core.reading.instances import portfolio_instance
from ccp_core.samples import norm_coefficients, synthetic_returns


class Missing(Exception):
    """A part of the benchmark lacks its data or a package, and is skipped."""


def folder() -> Path:
    if not os.environ.get("CCP_INSTANCES"):
        raise Missing("set CCP_INSTANCES to the folder with the paper's instances")
    return Path(os.environ["CCP_INSTANCES"])


@cache
def reference() -> Any:
    return json.loads((folder() / "reference.json").read_text())


def is_public_portfolio(n_assets: int) -> bool:
    return n_assets <= 200


def portfolio(n_assets: int, alpha: float, k: int) -> ccp.Portfolio:
    """Return instance k (from 1) of the paper's section 5.1, with S = 3n."""
    if is_public_portfolio(n_assets):
        data = portfolio_instance(folder() / f"portfolio/data_5_{n_assets}_{3 * n_assets}_{k}.txt")
        assert data is not None
        return ccp.Portfolio(data.returns, alpha, 0.0002, 2, 0.5, data.covariance)
    # As in the archive, the covariance covers the whole history, but only rising days are kept.
    history = 2 * synthetic_returns(n_assets, 3000, seed=k).to_numpy()
    rising = history[history.mean(axis=1) > 0.0002][: 3 * n_assets]
    return ccp.Portfolio(rising, alpha, 0.0002, 2, 0.5, np.cov(history.T))


def is_public_transport(n_customers: int, n_scenarios: int) -> bool:
    return n_customers == 100 and n_scenarios <= 2000


def transport(n_customers: int, n_scenarios: int, alpha: float, k: int) -> ccp.Transport:
    """Return instance k of section 5.2. S = 1000 is the first half of the public S = 2000."""
    if not is_public_transport(n_customers, n_scenarios):
        return generated_transport(n_customers, n_scenarios, alpha, k)
    data = ccp.read_transport(folder() / f"transport/indtrans40-100-2000-{k}.mat")
    return ccp.Transport(data.cost, data.capacity, data.demand[:n_scenarios], alpha)


def generated_transport(n_customers: int, n_scenarios: int, alpha: float, k: int) -> ccp.Transport:
    """Generate independent normal demands, of about the same size as the public instances'."""
    rng = np.random.default_rng(k)
    cost = rng.integers(50, 221, (40, n_customers))
    mean, spread = rng.uniform(1500, 5500, n_customers), rng.uniform(500, 620, n_customers)
    capacity = 1.8 * mean.sum() * rng.dirichlet(np.full(40, 20))
    demand = rng.normal(mean, spread, (n_scenarios, n_customers)).round()
    return ccp.Transport(cost, capacity, demand, alpha)


def norm(n_scenarios: int, alpha: float, k: int) -> ccp.NormProblem:
    return ccp.NormProblem(norm_coefficients(n_scenarios, seed=k), alpha)


def market(
    n_assets: int, n_days: int, seed: int, *, alpha: float = 0.05, max_weight: float = 0.25
) -> ccp.Portfolio:
    """Return a synthetic market, at the limit that the dashboard would suggest."""
    returns = synthetic_returns(n_assets, n_days, seed=seed)
    limit = ccp.suggest_limit(returns, alpha=alpha, max_weight=max_weight)
    return ccp.Portfolio(returns, alpha, limit, 2, max_weight)


@cache
def market_returns(name: str) -> pd.DataFrame:
    return pd.read_csv(folder().parent / "markets" / f"{name}.csv.gz")


def market_cases(kind: str) -> list[tuple[ccp.Portfolio, float]]:
    """Return real portfolios with their objectives. ``kind`` is "proved" or "best_known"."""
    cases = []
    for case in json.loads((folder().parent / "markets" / "cases.json").read_text())[kind]:
        returns = market_returns(case["data"])[slice(*case["rows"])]
        names = ("alpha", "min_return", "risk_aversion", "max_weight")
        problem = ccp.Portfolio(returns, *(case[name] for name in names))
        cases.append((problem, case.get("optimum") or case["objective"]))
    return cases


def tight_portfolio(seed: int) -> ccp.Portfolio:
    """Return a small portfolio whose limit is close to the tightest feasible one."""
    rng = np.random.default_rng(seed)
    returns = synthetic_returns(int(rng.integers(6, 13)), int(rng.integers(60, 141)), seed=seed)
    problem = ccp.Portfolio(returns, float(rng.choice([0.05, 0.1])), -1, 2, 0.4)
    mixes = np.minimum(rng.dirichlet(np.full(returns.shape[1], 0.7), 3000), 0.4)
    mixes = mixes[mixes.sum(axis=1) > 1 - 1e-9]
    best = np.sort(problem.returns @ mixes.T, axis=0)[problem.allowed_violations].max()
    return problem.replace(min_return=best * rng.uniform(0.75, 1.0))
