"""Sample data: seeded generators of synthetic data, and one real history from skfolio."""

from pathlib import Path

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.errors import InputError

SECTORS = (
    "Tech", "Banks", "Energy", "Health", "Retail", "Utilities", "Industry", "Telecom",
)  # fmt: skip


def synthetic_returns(n_assets: int = 24, n_days: int = 1000, *, seed: int = 0) -> pd.DataFrame:
    """Daily returns of a synthetic market, shape (n_days, n_assets), with dates and names.

    The market has one common factor and one per sector, Student-t shocks, and calm and rough
    spells. Riskier assets earn more on average, so a loss limit has a price.
    """
    rng = np.random.default_rng(seed)

    def shocks(*shape: int) -> Floats:
        return rng.standard_t(5, shape) * np.sqrt(3 / 5)

    sector = np.arange(n_assets) % len(SECTORS)
    beta = rng.uniform(0.35, 1.6, n_assets)
    own_risk = rng.uniform(0.005, 0.012, n_assets) * np.sqrt(beta)
    noise = (
        0.0075 * shocks(n_days, 1) * beta
        + 0.005 * shocks(n_days, len(SECTORS))[:, sector]
        + shocks(n_days, n_assets) * own_risk
    )
    drift = 0.0007 * beta + rng.normal(0, 0.0001, n_assets)
    returns = np.maximum(drift + _spells(rng, n_days)[:, None] * noise, -0.6)
    names = [f"{SECTORS[s]} {i // len(SECTORS) + 1}" for i, s in enumerate(sector)]
    dates = _weekdays(n_days)
    return pd.DataFrame(returns, index=dates, columns=names)


def synthetic_prices(n_assets: int = 24, n_days: int = 1000, *, seed: int = 0) -> pd.DataFrame:
    """The same market as prices that start at 100, shape (n_days + 1, n_assets)."""
    returns = synthetic_returns(n_assets, n_days, seed=seed)
    growth = np.vstack([np.ones(n_assets), 1 + returns.to_numpy()])
    dates = _weekdays(n_days + 1)
    return pd.DataFrame(100 * growth.cumprod(axis=0), index=dates, columns=returns.columns)


def stock_returns() -> pd.DataFrame:
    """Real daily returns of 20 large US stocks from 1990 to 2022, from skfolio's own examples."""
    try:
        from skfolio.datasets import load_sp500_dataset
    except ImportError:
        raise InputError('This sample comes with skfolio: pip install ".[skfolio]"') from None
    prices: pd.DataFrame = load_sp500_dataset()
    return prices.pct_change().iloc[1:]


def synthetic_transport(
    n_sources: int = 5, n_customers: int = 16, n_scenarios: int = 500, *, seed: int = 0
) -> tuple[pd.DataFrame, pd.Series, pd.DataFrame]:
    """The cost, capacity and demand of a synthetic network, as ``Transport`` takes them.

    Costs grow with distance on a map. Demands are skewed, and rise and fall partly together.
    """
    rng = np.random.default_rng(seed)
    sources = pd.Index([f"Depot {i + 1}" for i in range(n_sources)], name="Source")
    customers = [f"Store {j + 1}" for j in range(n_customers)]
    offsets = rng.random((n_sources, 1, 2)) - rng.random((n_customers, 2))
    cost = (2 + 10 * np.linalg.norm(offsets, axis=2)).round(2)
    shocks = 0.4 * rng.normal(size=(n_scenarios, 1)) + rng.normal(size=(n_scenarios, n_customers))
    spread = rng.uniform(0.08, 0.22, n_customers)
    demand = (rng.uniform(200, 1200, n_customers) * np.exp(spread * shocks)).round()
    shares = rng.uniform(0.6, 1.4, n_sources)
    capacity = (1.1 * demand.max(axis=0).sum() * shares / shares.sum()).round()
    return (
        pd.DataFrame(cost, sources, customers),
        pd.Series(capacity, sources, name="Capacity"),
        pd.DataFrame(demand, columns=customers),
    )


def norm_coefficients(
    n_scenarios: int = 500,
    n_rows: int = 20,
    n_variables: int = 20,
    *,
    independent: bool = False,
    seed: int = 0,
) -> Floats:
    """Synthetic coefficients for ``NormProblem``, shape (n_scenarios, n_rows, n_variables).

    As in the paper, row j is normal with mean j / n_variables, variance 1 and correlation 0.5
    within the row. ``independent`` gives standard normals, for which the optimum is known.
    """
    rng = np.random.default_rng(seed)
    own = rng.normal(size=(n_scenarios, n_rows, n_variables))
    if independent:
        return own
    shared = rng.normal(size=(n_scenarios, n_rows, 1))
    return np.arange(1, n_rows + 1)[:, None] / n_variables + np.sqrt(0.5) * (own + shared)


def _weekdays(count: int) -> pd.DatetimeIndex:
    days = np.busday_offset(np.datetime64("2025-12-31"), np.arange(1 - count, 1))
    return pd.DatetimeIndex(days, name="Date")


def _spells(rng: np.random.Generator, n_days: int) -> Floats:
    """Each day's volatility multiple: calm spells of about 150 days, rough ones of about 30."""
    multiples: list[float] = []
    while len(multiples) < n_days:
        multiples += [0.85] * rng.geometric(1 / 150) + [1.9] * rng.geometric(1 / 30)
    return np.array(multiples[:n_days])


def write_samples(folder: Path) -> None:
    """Write the sample files that ``data/`` holds."""
    synthetic_prices().to_csv(folder / "synthetic-prices.csv", float_format="%.6f")
    cost, capacity, demand = synthetic_transport()
    cost.to_csv(folder / "synthetic-costs.csv")
    capacity.to_csv(folder / "synthetic-capacities.csv", float_format="%g")
    demand.to_csv(folder / "synthetic-demand.csv", float_format="%g", index=False)
