"""The models' data in one shape, and a reader for each.

Workers import this module, so it must not import Streamlit.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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
from ccp_core.reading.tables import read_table
from ccp_core.reading.transport import read_transport
from ccp_dashboard.sources.files import Upload

MOST_ASSETS = 5000
"""The server holds each tab's covariance matrix, and this limit keeps it within 200 MB."""
_DEMAND_NAME = re.compile(r"(?i)(?<![a-z])(demand|sales|orders)(?![a-z])")
_FEWEST_ROWS_TO_JUDGE = 10
_LARGE_MOVE = 0.02


@dataclass(frozen=True)
class Dataset:
    """A model's data, whether from files, a sample or a saved result."""

    table: Any
    """The model's `table`, with a row for each scenario."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """The further arguments of the problem that come with the data, such as costs."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    decisions: Sequence[Decision] = ()
    outline: Outline | None = None
    library_reader: str | None = None
    """The function of the library with which a script would read the same, if there is one."""
    joins_tables: bool = False
    """Whether it is made of tables of several kinds, so that its files surely belong together."""


@dataclass(frozen=True)
class Market(Dataset):
    """A portfolio's returns. An `instance` of the paper has its own covariance and settings."""

    instance: PortfolioInstance | None = None
    covariance_basis: tuple[str | None, int] = (None, 1)
    """The benchmark and horizon for which a covariance among the `arguments` is valid."""
    last_prices: pd.Series | None = None
    history: pd.DataFrame | None = None
    """The full history for the stress table, if it is longer than `table`."""

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.table.columns]

    @property
    def is_dated(self) -> bool:
        return isinstance(self.table.index, pd.DatetimeIndex)

    def covariance_for(
        self, columns: pd.Index, benchmark: str | None, horizon: int
    ) -> Floats | None:
        covariance = self.arguments.get("covariance")
        if covariance is None or (benchmark, horizon) != self.covariance_basis:
            return None
        is_used = self.table.columns[self.table.columns != benchmark].isin(columns)
        return covariance[np.ix_(is_used, is_used)]


def read_scenarios(files: Sources, **options: Any) -> Dataset:
    data = read_table(files, **options)
    return Dataset(data.table, {}, data.notes, data.warnings, data.decisions, data.outline)


def read_network(files: Sources, **options: Any) -> Dataset:
    data = read_transport(files, **options)
    return Dataset(
        data.demand,
        {"cost": data.cost, "capacity": data.capacity, "probabilities": data.probabilities},
        data.notes,
        data.warnings,
        data.decisions,
        data.outline,
        library_reader="read_transport",
        joins_tables=data.cost is not None or data.capacity is not None,
    )


def read_market(files: Sources, **options: Any) -> Market:
    if instance := portfolio_instance(files):
        unused, own = unused_options(Options(**options)), {"covariance": instance.covariance}
        return Market(instance.returns, own, [instance.note, *unused], unused, instance=instance)
    data = read_returns(files, **options)
    if (assets := data.returns.shape[1]) > MOST_ASSETS:
        raise InputError(
            f"There are {assets:,} assets, and the dashboard's limit is {MOST_ASSETS:,}. "
            "Keep only those that you need, or use the command line."
        )
    return Market(
        data.returns,
        {"probabilities": data.probabilities},
        data.notes,
        data.warnings,
        data.decisions,
        data.outline,
        library_reader="read_returns",
        last_prices=data.last_prices,
    )


def looks_like_demand(upload: Upload, market: Market | None) -> bool:
    """Guess whether an upload is demand from its numbers, or its name if it has too few."""
    if market is None or len(market.table) < _FEWEST_ROWS_TO_JUDGE:
        return any(_DEMAND_NAME.search(file.name) for file in upload.files)
    if not any(made.option == "kind" and made.value == "prices" for made in market.decisions):
        return False
    # Prices wander, but demand reverts to its mean, so the changes in demand over a long
    # stretch vary little more than those from one row to the next.
    moves = np.log1p(market.table.to_numpy()[-2000:, :100].clip(min=-0.999))
    levels, lag = moves.cumsum(axis=0), min(len(moves) // 4, 20)
    near, far = moves.var(axis=0), (levels[lag:] - levels[:-lag]).var(axis=0)
    comes_back = far < min(0.6, 3 / lag) * lag * near
    return bool(np.mean(comes_back & (np.sqrt(near) > _LARGE_MOVE)) > 0.5)
