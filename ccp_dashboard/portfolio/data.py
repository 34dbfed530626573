"""Where a portfolio's returns come from."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

import ccp_core as ccp
from ccp_core.io.archive import PortfolioInstance, portfolio_instance
from ccp_core.io.decisions import Decision
from ccp_core.samples import synthetic_returns
from ccp_dashboard.data import DataSource, show_corner
from ccp_dashboard.text import counted


@dataclass(frozen=True)
class Market:
    """An `instance` of the paper's archive brings its own covariance and settings."""

    returns: pd.DataFrame
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    decisions: Sequence[Decision] = ()
    instance: PortfolioInstance | None = None


def _read(files: list[io.BytesIO], **options: Any) -> Market:
    if instance := portfolio_instance(files):
        return Market(instance.returns, [instance.note], instance=instance)
    data = ccp.read_returns(files, **options)
    return Market(data.returns, data.notes, data.warnings, data.decisions)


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
    "or a file for each asset. Or a .txt instance from the paper's archive.",
    reader=_read,
    sample=cache(lambda: Market(synthetic_returns())),
    about_sample="A made-up market with sectors, fat tails, and calm and rough spells.",
    extent=_extent,
    preview=lambda market: show_corner(market.returns, "Returns, as solved", "{:.2%}"),
)
