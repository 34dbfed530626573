"""Reading a portfolio's returns. Workers import this module, so it must not import Streamlit."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.io.archive import PortfolioInstance, portfolio_instance
from ccp_core.io.decisions import Decision
from ccp_core.io.returns import read_returns

MOST_ASSETS = 5000
"""The server holds each tab's covariance, and this keeps it within 200 MB."""


@dataclass(frozen=True)
class Market:
    """An `instance` of the paper's archive brings its own covariance and settings."""

    returns: pd.DataFrame
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    decisions: Sequence[Decision] = ()
    instance: PortfolioInstance | None = None
    covariance: Floats | None = None
    """The data's own, and None for an estimate."""
    covariance_basis: tuple[str | None, int] = (None, 1)
    """The benchmark and horizon that it is for."""

    def covariance_for(self, benchmark: str | None, horizon: int) -> Floats | None:
        return self.covariance if (benchmark, horizon) == self.covariance_basis else None


def read_market(files: list[io.BytesIO], **options: Any) -> Market:
    if instance := portfolio_instance(files):
        return Market(
            instance.returns, [instance.note], instance=instance, covariance=instance.covariance
        )
    data = read_returns(files, **options)
    if (assets := data.returns.shape[1]) > MOST_ASSETS:
        raise InputError(
            f"There are {assets:,} assets, and the dashboard's limit is {MOST_ASSETS:,}. "
            "Keep only those that you need, or use the command line."
        )
    return Market(data.returns, data.notes, data.warnings, data.decisions)
