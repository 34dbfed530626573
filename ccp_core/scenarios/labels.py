"""The names and dates that come with a model's tables."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.arrays import Indices
from ccp_core.errors import InputError
from ccp_core.problem import ALL, scenario_window
from ccp_core.wording import listed

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d.*)?)?")
"""A month, a day or a time. Digits alone may just as well number the scenarios."""

_UNDATED = "Undated scenario"
"""The name of an index that is not to be read as dates, whatever its labels look like."""


def has_names(labels: pd.Index) -> bool:
    """Return whether the labels are more than pandas' default numbering."""
    return not labels.equals(pd.RangeIndex(len(labels)))


def column_names(table: Any, count: int, kind: str) -> tuple[str, ...]:
    """Return the table's column names, or "Asset 1", "Asset 2", … for a plain array."""
    if not isinstance(table, pd.DataFrame):
        return tuple(f"{kind} {i + 1}" for i in range(count))
    return unique_names(table.columns, kind)


def unique_names(labels: pd.Index, kind: str) -> tuple[str, ...]:
    names = tuple(map(str, labels))
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        shown = listed(map(repr, repeated))
        raise InputError(f"{kind} names must differ, but {shown} repeats. Rename one.")
    return names


def dates_of(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Return the labels as dates, or None if they are something else. A period gives its start."""
    dates = None if labels.name == _UNDATED else _converted(labels)
    if dates is not None and dates.hasnans:
        raise InputError(
            f"Row {dates.isna().argmax() + 1:,} has no date, so the rows cannot be put in order of "
            "time. Fill in its date, or remove the row."
        )
    return dates


def _converted(labels: pd.Index) -> pd.DatetimeIndex | None:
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


def row_labels(table: Any) -> pd.Index:
    """Return a table's labels, as a ``DatetimeIndex`` if they are dates in any form."""
    if not isinstance(table, pd.DataFrame | pd.Series):
        return pd.RangeIndex(len(table))
    dates = dates_of(table.index)
    return table.index if dates is None else dates


def time_order(labels: pd.Index) -> Indices | slice:
    """Return what puts rows with these ``row_labels`` oldest first. Undated ones stay in place."""
    if not isinstance(labels, pd.DatetimeIndex) or labels.is_monotonic_increasing:
        return ALL
    return labels.argsort(kind="stable")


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
    if not isinstance(rows.index, pd.DatetimeIndex) and _converted(rows.index) is not None:
        return stored | {table: rows.rename_axis(_UNDATED)}
    return stored


def in_order(table: pd.DataFrame, names: Sequence[str], what: str, source: str) -> pd.DataFrame:
    """Return the table with its columns in the order of ``names``.

    Unnamed columns go by position.
    """
    if not has_names(table.columns):
        return table
    position = {name: i for i, name in enumerate(unique_names(table.columns, what.capitalize()))}
    wanted = set(names)
    missing = [name for name in names if name not in position]
    extra = [name for name in position if name not in wanted]
    if missing or extra:
        faults = []
        if missing:
            faults.append(f"lacks {listed(map(repr, missing))}")
        if extra:
            faults.append(f"has {listed(map(repr, extra))}, which is not in {source}")
        raise InputError(f"{what} {' and '.join(faults)}. Use the same names in both.")
    return table.iloc[:, [position[name] for name in names]]


def latest(table: pd.DataFrame, count: int | None) -> pd.DataFrame:
    """Return the latest ``count`` rows of a dated table, or the first ones of an undated table."""
    if count is None:
        return table
    labels = row_labels(table)
    window = scenario_window(count, len(table), dated=isinstance(labels, pd.DatetimeIndex))
    order = time_order(labels)
    return table.iloc[window if isinstance(order, slice) else np.sort(order[window])]
