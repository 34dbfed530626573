"""Where a portfolio's returns come from."""

from functools import cache

import pandas as pd

from ccp_core.samples import synthetic_returns
from ccp_dashboard.data import DataSource, show_corner
from ccp_dashboard.portfolio.market import MOST_ASSETS, Market, read_market
from ccp_dashboard.text import counted


def _extent(market: Market) -> str:
    returns = market.returns
    rows, assets = returns.shape
    extent = f"{counted(assets, 'asset')} · {rows:,} returns each"
    if rows and isinstance(returns.index, pd.DatetimeIndex):
        extent += f" · {returns.index[0]:%b %Y} to {returns.index[-1]:%b %Y}"
    return extent + " · with its own covariance and settings" * (market.instance is not None)


MARKET = DataSource(
    name="returns",
    label="Your prices or returns",
    help="CSV, Excel or Parquet: a row for each date and a column for each asset, a long table, "
    "or a file for each asset. Or a .txt instance from the paper's archive. "
    f"At most {MOST_ASSETS:,} assets.",
    reader=read_market,
    sample=cache(lambda: Market(synthetic_returns())),
    about_sample="A made-up market with sectors, fat tails, and calm and rough spells.",
    extent=_extent,
    preview=lambda market: show_corner(market.returns, "Returns, as solved", "{:.2%}"),
)
