"""A backtest's record, from the windows that have ended so far."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ccp_core import Portfolio
from ccp_core.analysis.new_data.backtest import BacktestWindow
from ccp_core.analysis.new_data.performance import Performance, performance


def records_of(
    problem: Portfolio, starts: range, windows: Sequence[BacktestWindow]
) -> dict[str, Performance]:
    return {
        name: performance(
            problem,
            starts[: len(windows)],
            np.array([window.weights[name] for window in windows]),
            sum(window.fell_back(name) for window in windows),
        )
        for name in (windows[0].weights if windows else ())
    }


def daily_table(
    records: Mapping[str, Performance], windows: Sequence[BacktestWindow], step: int
) -> pd.DataFrame:
    """Return a row for each period. Turnover falls on the first period of each step."""
    index = records["chance"].returns.index
    window, offset = np.divmod(np.arange(len(index)), step)
    table = pd.DataFrame({"date" if isinstance(index, pd.DatetimeIndex) else "scenario": index})
    for name, record in records.items():
        table[f"{name}_return"] = record.returns.to_numpy()
        table[f"{name}_wealth"] = record.wealth.to_numpy()
        table[f"{name}_drawdown"] = record.drawdown.to_numpy()
        table[f"{name}_breach"] = record.breached.to_numpy()
        table[f"{name}_turnover"] = np.where(offset == 0, record.turnover.to_numpy()[window], 0)
        table[f"{name}_fallback"] = np.array([one.fell_back(name) for one in windows])[window]
    return table
