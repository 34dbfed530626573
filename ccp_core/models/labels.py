"""The names and dates that come with a model's tables."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ccp_core.errors import InputError
from ccp_core.problem import scenario_window
from ccp_core.wording import listed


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


def row_index(table: Any, count: int) -> pd.Index:
    return table.index if isinstance(table, pd.DataFrame) else pd.RangeIndex(count)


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
    dated = isinstance(table.index, pd.DatetimeIndex)
    return table.iloc[scenario_window(count, len(table), dated=dated)]
