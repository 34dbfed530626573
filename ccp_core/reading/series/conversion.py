"""Turn prices, or returns of any kind, into complete simple returns."""

import numpy as np
import pandas as pd

from ccp_core.arrays import Mask
from ccp_core.errors import InputError
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.decisions import Log
from ccp_core.reading.layout.table import Table
from ccp_core.reading.options import CHOICES, Options
from ccp_core.reading.series.gaps import common_history
from ccp_core.reading.wording import quoted, row_name
from ccp_core.wording import counted

KIND_NAMES = {
    "prices": "prices",
    "gross": "gross returns (1.01 is a gain of 1%)",
    "returns": "returns (0.01 is a gain of 1%)",
    "percent": "returns in percent",
    "log": "log returns",
}
_LARGEST_LOG_RETURN = 50


def simple_returns(table: Table, kind: str, options: Options, log: Log) -> pd.DataFrame:
    """Return simple returns with no missing value, under the table's own row labels."""
    frame = table.frame
    if kind == "prices":
        _check_prices(frame)
        return _price_changes(frame, options, log)
    if kind == "log":
        _refuse(frame, frame.to_numpy() > _LARGEST_LOG_RETURN, "is too large for a log return")
        values = np.expm1(frame.to_numpy())
    elif kind == "percent":
        values = frame.to_numpy() / np.where(frame.columns.isin(table.percent), 1, 100)
    else:
        values = frame.to_numpy() - (kind == "gross")
    loss = f"is a loss of over 100% among {KIND_NAMES[kind]}."
    problem = Message(f"{loss} Correct it, or set ", advise("kind"), " or ", advise("missing"))
    _refuse(frame, values < -1, problem)
    returns = pd.DataFrame(values, frame.index, frame.columns, copy=False)
    returns, complete = common_history(returns, options.history, 1, log)
    return returns[complete]


def _check_prices(prices: pd.DataFrame) -> None:
    impossible = prices.to_numpy() < 1e-100
    if impossible.any():
        code = advise("missing", f"{prices.to_numpy()[impossible][0]:.15g}")
        problem = Message("is not a possible price. If it means no price, set ", code)
        _refuse(prices, impossible, problem)


def _price_changes(prices: pd.DataFrame, options: Options, log: Log) -> pd.DataFrame:
    prices, complete = common_history(prices, options.history, 2, log)
    rows = np.flatnonzero(complete)
    values = prices.to_numpy()[rows]
    returns = pd.DataFrame(values[1:] / values[:-1] - 1, prices.index[rows[1:]], prices.columns)
    spans_gap = np.diff(rows) > 1
    if not spans_gap.any():
        return returns
    calendar = options.calendar or "span"
    log.decide("calendar", calendar, CHOICES["calendar"])
    over_gaps = f"{counted(int(spans_gap.sum()), 'return')} over a gap in the prices"
    if calendar == "span":
        log.note(f"Kept {over_gaps}, taken between the same two rows for every asset.")
        return returns
    if spans_gap.all():
        raise InputError(Message("Every return spans a gap. Set ", advise("calendar", "span"), "."))
    log.note(f"Left out {over_gaps}.")
    return returns[~spans_gap]


def _refuse(frame: pd.DataFrame, bad: Mask, problem: str) -> None:
    if bad.any():
        row, column = divmod(int(np.argmax(bad)), bad.shape[1])
        place = f"At {row_name(frame.index[row])}, column {quoted(frame.columns[column])}"
        raise InputError(Message(f"{place}: {frame.to_numpy()[row, column]:g} ", problem, "."))
