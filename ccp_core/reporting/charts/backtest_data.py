"""A backtest's record as series to plot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ccp_core.analysis.backtest import BacktestWindow
from ccp_core.analysis.performance import Performance
from ccp_core.models.charts.labels import row_labels

_MOST_POINTS = 1500


class Series(NamedTuple):
    """One strategy's series through time, with `turnover` at each refit. Shares are in percent."""

    when: list[str] | list[int]
    wealth: list[float]
    drawdown: list[float]
    breaches: list[int]
    allowed: list[float]
    refits: list[str] | list[int]
    turnover: list[float]
    fell_back: list[bool]


def series_of(
    index: pd.Index, alpha: float, name: str, record: Performance, windows: Sequence[BacktestWindow]
) -> Series:
    days = np.unique(np.linspace(0, len(record.returns) - 1, _MOST_POINTS).round().astype(int))
    return Series(
        when=row_labels(index, windows[0].start + days),
        wealth=record.wealth.iloc[days].round(5).tolist(),
        drawdown=(100 * record.drawdown.iloc[days]).round(3).tolist(),
        breaches=record.breached.cumsum().iloc[days].tolist(),
        allowed=(alpha * (days + 1)).round(3).tolist(),
        refits=row_labels(index, np.array([window.start for window in windows])),
        turnover=(100 * record.turnover).tolist(),
        fell_back=[window.fell_back(name) for window in windows],
    )
