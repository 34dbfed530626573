"""The dates of a table's rows: which labels are dates, their order, and how far apart they are."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.arrays import Indices
from ccp_core.errors import InputError
from ccp_core.scenarios.splits import ALL, Splitter

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d.*)?)?")
"""A month, a day or a time. Digits alone may just as well number the scenarios."""

_UNDATED = "Undated scenario"
"""The name of an index that is not to be read as dates, whatever its labels look like."""

_PERIODS = {
    "day": (0.9, 4),
    "week": (5, 9),
    "month": (27, 32),
    "quarter": (88, 93),
    "year": (360, 370),
}
"""The range of the usual number of days from one row to the next."""

UNDATED_YEAR = 250
"""The number of rows that count as a year when there are no dates."""


def row_labels(table: Any) -> pd.Index:
    """Return a table's labels, as a ``DatetimeIndex`` if they are dates in any form."""
    if not isinstance(table, pd.DataFrame | pd.Series):
        return pd.RangeIndex(len(table))
    dates = None if table.index.name == _UNDATED else _as_dates(table.index)
    if dates is None:
        return table.index
    if dates.hasnans:
        raise InputError(
            f"Row {dates.isna().argmax() + 1:,} has no date, so the rows cannot be put in order of "
            "time. Fill in its date, or remove the row."
        )
    return dates


def _as_dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Return the labels as dates, or None if they are something else. A period gives its start."""
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if pd.api.types.is_numeric_dtype(labels.dtype) or isinstance(labels, pd.MultiIndex):
        return None
    values = labels.to_numpy(dtype=object)
    kind = pd.api.types.infer_dtype(known := values[~pd.isna(values)])
    if kind == "period":
        starts = [pd.NaT if pd.isna(period) else period.start_time for period in values]
        return pd.DatetimeIndex(starts, name=labels.name)
    is_iso = kind == "string" and all(map(_ISO_DATE.fullmatch, known))
    if not (is_iso or kind in ("date", "datetime", "datetime64")):
        return None
    for in_utc in (False, True):  # Several offsets, as around summer time, have no common zone.
        with suppress(ValueError):
            dates = pd.to_datetime(values, format="ISO8601", utc=in_utc)
            return pd.DatetimeIndex(dates, name=labels.name)
    return None


def time_order(labels: pd.Index) -> Indices | slice:
    """Return what puts rows with these ``row_labels`` oldest first. Undated ones stay in place."""
    if not isinstance(labels, pd.DatetimeIndex) or labels.is_monotonic_increasing:
        return ALL
    return labels.argsort(kind="stable")


def latest(table: pd.DataFrame, count: int | None) -> pd.DataFrame:
    """Return the latest ``count`` rows of a dated table, or the first ones of an undated table."""
    if count is None:
        return table
    labels = row_labels(table)
    window = Splitter(len(table), isinstance(labels, pd.DatetimeIndex)).latest(count)
    order = time_order(labels)
    return table.iloc[window if isinstance(order, slice) else np.sort(order[window])]


def period_of(index: pd.Index) -> str:
    """Return what one row stands for: "day", "week", "month", "quarter", "year" or "scenario"."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return "scenario"
    steps = np.diff(index.tz_localize(None).to_numpy())
    days = float(np.median(np.abs(steps / np.timedelta64(1, "D"))))
    return next((name for name, (low, high) in _PERIODS.items() if low <= days <= high), "period")


def rows_in_year(index: pd.Index) -> int | None:
    """Return the rows per year, or None if there are no dates or a row spans several years."""
    if not isinstance(index, pd.DatetimeIndex) or not index[-1] > index[0]:
        return None
    years = (index[-1] - index[0]) / pd.Timedelta(days=365.25)
    return round((len(index) - 1) / years) or None


def as_stored(arguments: Mapping[str, Any], table: str) -> dict[str, Any]:
    """Return a study's arguments so that they build the problem that was saved.

    A model stores its dates as a ``DatetimeIndex``. Earlier releases also stored dates as text,
    which they did not put in order, and missing dates, which they put last.
    """
    rows, stored = arguments[table], dict(arguments)
    if isinstance(rows.index, pd.DatetimeIndex) and rows.index.hasnans:
        order = rows.index.argsort(kind="stable")
        rows = rows.iloc[order].set_axis(list(map(str, rows.index[order])))
        if stored.get("probabilities") is not None and len(stored["probabilities"]) == len(order):
            stored["probabilities"] = stored["probabilities"][order]
        return stored | {table: rows.rename_axis(_UNDATED)}
    if not isinstance(rows.index, pd.DatetimeIndex) and _as_dates(rows.index) is not None:
        return stored | {table: rows.rename_axis(_UNDATED)}
    return stored
