"""Synthetic models whose scenarios can be drawn without end, which gives true breach rates."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import cvxpy as cp
import numpy as np

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.samples import norm_coefficients

_UNSEEN = 40_000
YEAR = 252


class Truth(NamedTuple):
    """``draw`` takes a generator and a count. ``build`` takes such scenarios and alpha."""

    draw: Callable[[np.random.Generator, int], Floats]
    build: Callable[[Floats, float], ccp.Problem]

    def sample(self, size: int, alpha: float, seed: int) -> ccp.Problem:
        return self.build(self.draw(np.random.default_rng([size, seed]), size), alpha)

    def unseen(self, alpha: float) -> ccp.Problem:
        return self.build(self.draw(np.random.default_rng(2**31), _UNSEEN), alpha)


def portfolio(n_assets: int, *, cash: bool, heavy_tails: bool) -> Truth:
    beta = np.linspace(0.2, 1.6, n_assets)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        shocks = rng.normal(size=(size, 1)) * beta + rng.normal(size=(size, n_assets))
        if heavy_tails:
            shocks *= np.sqrt(3 / rng.chisquare(5, (size, 1)))
        return 0.0015 * beta + 0.01 * shocks

    def build(returns: Floats, alpha: float) -> ccp.Problem:
        limit = (-0.012 if cash else -0.014) * (1.6 if alpha < 0.025 else 1)
        return ccp.Portfolio(returns, alpha, limit, 2, 0.25, cash_return=0.0 if cash else None)

    return Truth(draw, build)


def transport(n_sources: int, n_customers: int) -> Truth:
    """Build a transport model. With one source it is a stock problem with skewed whole demand."""
    rng = np.random.default_rng(n_customers)
    level, spread = rng.uniform(50, 500, n_customers), rng.uniform(0.1, 0.3, n_customers)
    cost = rng.uniform(2, 12, (n_sources, n_customers))
    capacity = np.full(n_sources, 3 * level.sum() / n_sources)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        shocks = 0.4 * rng.normal(size=(size, 1)) + rng.normal(size=(size, n_customers))
        if n_sources == 1:
            return (level * np.exp(spread * shocks)).round()
        return level * (1 + spread * shocks)

    def build(demand: Floats, alpha: float) -> ccp.Problem:
        if n_sources == 1:
            return ccp.Transport(None, None, demand, alpha)
        return ccp.Transport(cost, capacity, demand, alpha)

    return Truth(draw, build)


def norm(size: int) -> Truth:
    def draw(rng: np.random.Generator, count: int) -> Floats:
        return norm_coefficients(count, size, size, seed=int(rng.integers(2**31)))

    return Truth(draw, ccp.NormProblem)


def blending(n_materials: int) -> Truth:
    """Build a CVXPY model of the cheapest blend that has enough of two nutrients."""
    rng = np.random.default_rng(n_materials)
    content = rng.uniform(0.5, 1.5, (2, n_materials))
    price = content.sum(axis=0) * rng.uniform(0.9, 1.1, n_materials)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        return content * rng.lognormal(0, 0.3, (size, 2, n_materials))

    def build(contents: Floats, alpha: float) -> ccp.Problem:
        x = cp.Variable(n_materials, nonneg=True)
        lack = cp.vstack([100 - contents[:, nutrient] @ x for nutrient in (0, 1)]).T
        return ccp.ChanceProblem(price @ x, [], lack, alpha)

    return Truth(draw, build)


TRUTHS = {
    "portfolio": portfolio(20, cash=False, heavy_tails=False),
    "portfolio with cash": portfolio(40, cash=True, heavy_tails=True),
    "transport": transport(5, 30),
    "stock": transport(1, 10),
    "norm": norm(8),
    "blending in CVXPY": blending(12),
}


Draw = Callable[[np.random.Generator, int], Floats]


def market(n_assets: int, seed: int, *, shape: str) -> tuple[Floats, Draw]:
    """Return a market's true daily means, and what draws its days. No prior knows those means."""
    rng = np.random.default_rng([n_assets, seed])
    beta, own_risk = rng.uniform(0.3, 1.6, n_assets), rng.uniform(0.006, 0.016, n_assets)
    means = (rng.uniform(0.02, 0.09) * beta + rng.normal(0.01, 0.05, n_assets)) / YEAR

    def draw(rng: np.random.Generator, days: int) -> Floats:
        def shocks(columns: int) -> Floats:
            size = days, columns
            return rng.normal(size=size) if shape == "normal" else rng.standard_t(4, size) / 2**0.5

        def events(columns: int, chance: float) -> Floats:
            return (rng.random((days, columns)) < chance) - chance

        noise = 0.009 * shocks(1) * beta + shocks(n_assets) * own_risk
        if shape in ("sectors", "rough days"):
            noise += 0.006 * shocks(5)[:, np.arange(n_assets) % 5]
        if shape == "rough days":
            noise *= rng.lognormal(-0.16, 0.4, (days, 1))
        if shape == "crashes":
            noise -= 0.04 * (beta + 0.5) * events(1, 0.01) + 0.15 * events(n_assets, 0.002)
        return np.maximum(means + noise, -0.9)

    return means, draw


MARKETS = {
    f"{shape}, {n_assets} assets": partial(market, n_assets, shape=shape)
    for shape, n_assets in [
        ("normal", 5),
        ("normal", 30),
        ("fat tails", 15),
        ("sectors", 60),
        ("rough days", 40),
        ("crashes", 25),
    ]
}
