"""Where a portfolio's returns come from."""

from functools import cache
from importlib.util import find_spec

import pandas as pd

from ccp_core.io.export.entry import Origin
from ccp_core.samples import stock_returns, synthetic_returns
from ccp_dashboard.display.wording import counted
from ccp_dashboard.jobs.waiting import in_worker
from ccp_dashboard.portfolio.market import MOST_ASSETS, Market, read_market
from ccp_dashboard.sources.source import DataSource, Sample, show_corner


def _extent(market: Market) -> str:
    returns = market.returns
    rows, assets = returns.shape
    extent = f"{counted(assets, 'asset')} · {rows:,} returns each"
    if rows and isinstance(returns.index, pd.DatetimeIndex):
        extent += f" · {returns.index[0]:%b %Y} to {returns.index[-1]:%b %Y}"
    return extent + " · with its own covariance and settings" * (market.instance is not None)


@cache
def _synthetic() -> Market:
    return Market(synthetic_returns())


_loaded: dict[str, Market] = {}


def _real() -> Market:
    """Importing skfolio takes seconds, so a worker does it, once for the server."""
    if "real" not in _loaded:
        _loaded["real"] = Market(in_worker("Loading the real sample", "real", stock_returns))
    return _loaded["real"]


_SAMPLES = {
    "synthetic": Sample(
        "Synthetic",
        "A made-up market with sectors, fat tails, and calm and rough spells.",
        _synthetic,
        Origin(reader="synthetic_returns"),
    )
}
if find_spec("skfolio"):
    _SAMPLES["real"] = Sample(
        "Real",
        "Real daily returns of 20 large US stocks, from the example data of the skfolio library. "
        "They are for trying things out, not for investing.",
        _real,
        Origin(reader="stock_returns"),
        credit="from skfolio",
    )

MARKET = DataSource(
    name="returns",
    label="Your prices or returns",
    help="CSV, Excel or Parquet: a row for each date and a column for each asset, a long table, "
    "or a file for each asset. Or a .txt instance from the paper's archive. "
    f"At most {MOST_ASSETS:,} assets.",
    reader=read_market,
    library_reader=lambda market: None if market.instance else "read_returns",
    samples=_SAMPLES,
    extent=_extent,
    preview=lambda market: show_corner(market.returns, "Returns, as solved", "{:.2%}"),
)
