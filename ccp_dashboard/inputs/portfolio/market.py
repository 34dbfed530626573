"""Reading a portfolio's returns. Workers import this module, so it must not import Streamlit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.reading.archive import PortfolioInstance, portfolio_instance, unused_options
from ccp_core.reading.decisions import Decision
from ccp_core.reading.files.sources import Sources
from ccp_core.reading.layout.table import Outline
from ccp_core.reading.options import Options
from ccp_core.reading.returns import read_returns
from ccp_dashboard.sources.files import Upload

MOST_ASSETS = 5000
"""The server holds each tab's covariance matrix, and this limit keeps it within 200 MB."""
_DEMAND_NAME = re.compile(r"(?i)(?<![a-z])(demand|sales|orders)(?![a-z])")
_FEWEST_ROWS_TO_JUDGE = 10
_LARGE_MOVE = 0.02


@dataclass(frozen=True)
class Market:
    """A portfolio's data. An `instance` of the paper has its own covariance and settings."""

    returns: pd.DataFrame
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    decisions: Sequence[Decision] = ()
    instance: PortfolioInstance | None = None
    covariance: Floats | None = None
    """The covariance that came with the data, or None if it is to be estimated."""
    covariance_basis: tuple[str | None, int] = (None, 1)
    """The benchmark and horizon for which `covariance` is valid."""
    last_prices: pd.Series | None = None
    outline: Outline | None = None
    history: pd.DataFrame | None = None
    """The full history for the stress table, if it is longer than `returns`."""
    probabilities: pd.Series | Floats | None = None

    def covariance_for(
        self, columns: pd.Index, benchmark: str | None, horizon: int
    ) -> Floats | None:
        if self.covariance is None or (benchmark, horizon) != self.covariance_basis:
            return None
        is_used = self.returns.columns[self.returns.columns != benchmark].isin(columns)
        return self.covariance[np.ix_(is_used, is_used)]


def looks_like_demand(upload: Upload, market: Market | None) -> bool:
    """Guess whether an upload is demand from its numbers, or its name if it has too few."""
    if market is None or len(market.returns) < _FEWEST_ROWS_TO_JUDGE:
        return any(_DEMAND_NAME.search(file.name) for file in upload.files)
    if not any(made.option == "kind" and made.value == "prices" for made in market.decisions):
        return False
    # Prices wander, but demand reverts to its mean, so the changes in demand over a long
    # stretch vary little more than those from one row to the next.
    moves = np.log1p(market.returns.to_numpy()[-2000:, :100].clip(min=-0.999))
    levels, lag = moves.cumsum(axis=0), min(len(moves) // 4, 20)
    near, far = moves.var(axis=0), (levels[lag:] - levels[:-lag]).var(axis=0)
    comes_back = far < min(0.6, 3 / lag) * lag * near
    return bool(np.mean(comes_back & (np.sqrt(near) > _LARGE_MOVE)) > 0.5)


def read_market(files: Sources, **options: Any) -> Market:
    if instance := portfolio_instance(files):
        unused = unused_options(Options(**options))
        return Market(
            instance.returns,
            [instance.note, *unused],
            unused,
            instance=instance,
            covariance=instance.covariance,
        )
    data = read_returns(files, **options)
    if (assets := data.returns.shape[1]) > MOST_ASSETS:
        raise InputError(
            f"There are {assets:,} assets, and the dashboard's limit is {MOST_ASSETS:,}. "
            "Keep only those that you need, or use the command line."
        )
    return Market(
        data.returns,
        data.notes,
        data.warnings,
        data.decisions,
        last_prices=data.last_prices,
        outline=data.outline,
        probabilities=data.probabilities,
    )
