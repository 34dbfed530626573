"""What to buy and sell, to get from the holdings to other weights."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ccp_core import validation
from ccp_core.arrays import Floats, Indices
from ccp_core.errors import InputError
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.wording import listed

Prices = Mapping[str, float] | pd.Series

_NOISE = 1e-7
"""A smaller change in a weight is the solver's rounding."""


def traded_assets(problem: Portfolio, x: Floats) -> Indices:
    """Return the assets sold and then those bought, largest trade first. Cash is left out."""
    change = (x - problem.rules.holdings) * problem.rules.is_security
    rows = np.lexsort((-np.abs(change), change > 0))
    return rows[np.abs(change[rows]) > _NOISE]


def trade_list(
    problem: Portfolio, x: Floats, capital: float | None, prices: Prices | None
) -> pd.DataFrame:
    before = problem.rules.holdings
    change, rows = x - before, traded_assets(problem, x)
    table = pd.DataFrame(
        {
            "asset": [problem.assets[row] for row in rows],
            "action": np.where(change[rows] > 0, "buy", "sell"),
            "weight_before": before[rows],
            "weight_after": x[rows],
            "weight_change": change[rows],
        }
    )
    if capital is not None:
        table["amount"] = capital * change[rows]
    if capital is None or prices is None:
        return table
    if lacking := [repr(asset) for asset in table["asset"] if asset not in prices]:
        raise InputError(f"There is no price for {listed(lacking)}. Give one for each asset.")
    return in_shares(table, prices)


def in_shares(trades: pd.DataFrame, prices: Prices) -> pd.DataFrame:
    """Add ``price`` and ``shares`` to the trades. Both are NaN where there is no price."""
    price = np.full(len(trades), np.nan)
    for row, asset in enumerate(trades["asset"]):
        if asset in prices:
            price[row] = validation.number(f"The price of {asset!r}", prices[asset], above=0)
    return trades.assign(price=price, shares=trades["amount"] / price)
