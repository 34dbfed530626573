"""Bring rows and series together by date: repeats, times of day, and several files."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.errors import InputError
from ccp_core.reading.budget import check_shape
from ccp_core.reading.decisions import Log, question, quoted, row_name
from ccp_core.reading.layout.series_table import SeriesTable
from ccp_core.reading.options import CHOICES, KEEP_ONE
from ccp_core.wording import counted


def one_row_a_date(frame: pd.DataFrame, repeats: str | None, log: Log) -> pd.DataFrame:
    """Sort a dated frame oldest first, merge repeated dates, and remove times from daily data."""
    if len(frame) > 1 and frame.index.is_monotonic_decreasing:
        log.note("The rows ran from newest to oldest, and were reversed.")
    elif not frame.index.is_monotonic_increasing:
        log.note("The rows were sorted by date.")
    frame = settle_repeats(
        frame, repeats, lambda date, name: f"{quoted(name)} at {row_name(date)}", log
    )
    days = pd.DatetimeIndex(frame.index).normalize()
    if not days.equals(frame.index) and (frame.notna().groupby(days).sum() <= 1).all(axis=None):
        # Exchanges close at different times, which would keep their days from matching.
        log.note("There is one value a day, so times of day were dropped.")
        frame = frame.groupby(days).first()
    return frame.sort_index()


def settle_repeats(
    frame: pd.DataFrame, repeats: str | None, describe: Callable[[Any, Any], str], log: Log
) -> pd.DataFrame:
    """Merge rows with the same label, and ask which to keep where their values differ.

    ``describe`` names a cell for a message, given its row and column labels.
    """
    if frame.index.is_unique:
        return frame
    n_repeats = counted(int(frame.index.duplicated().sum()), "repeated row")
    if repeats == "sum":
        log.decide("repeats", repeats, CHOICES["repeats"])
        first = frame.index[frame.index.duplicated()][0]
        log.warn(f"Added up {n_repeats}, such as {describe(first, frame.columns[0])}.")
        return frame.groupby(level=0).sum(min_count=1)
    repeated = frame[frame.index.duplicated(keep=False)].groupby(level=0)
    low, high = repeated.min(), repeated.max()
    differing = np.argwhere((low < high).to_numpy())
    if not len(differing):
        log.note(f"Left out {n_repeats} with the same values.")
        return frame.groupby(level=0).first()
    row, column = differing[0]
    cause = (
        f"{describe(low.index[row], low.columns[column])} is given more than once, "
        f"as {low.to_numpy()[row, column]:.10g} and as {high.to_numpy()[row, column]:.10g}."
    )
    if repeats is None:
        raise question(cause, "repeats", KEEP_ONE)
    log.decide("repeats", repeats, KEEP_ONE)
    log.warn(f"{cause} Left out {n_repeats}, keeping the {repeats} of each.")
    grouped = frame.groupby(level=0)
    return grouped.first() if repeats == "first" else grouped.last()


def side_by_side(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join dated frames into one, on every date that any of them has."""
    if len(frames) == 1:
        return frames[0]
    dates = pd.DatetimeIndex(np.unique(np.concatenate([frame.index for frame in frames])))
    check_shape(len(dates), sum(frame.shape[1] for frame in frames))
    values = np.hstack([frame.reindex(dates).to_numpy() for frame in frames])
    return pd.DataFrame(values, dates, [name for frame in frames for name in frame.columns])


def join_tables(tables: list[tuple[str, SeriesTable]], log: Log) -> SeriesTable:
    """Join several named tables into one.

    Series of the same name are one series in pieces if they agree wherever they overlap.
    Otherwise each takes its table's name.
    """
    if len(tables) == 1:
        return tables[0][1]
    for name, table in tables:
        if not isinstance(table.frame.index, pd.DatetimeIndex):
            raise InputError(f"{quoted(name)} has no dates, so it cannot be matched with the rest.")
    joined = side_by_side([table.frame for _, table in tables])
    values = joined.to_numpy()
    origins = [(name, table) for name, table in tables for _ in table.frame.columns]
    pieces: dict[str, list[int]] = {}
    for position, column in enumerate(joined.columns):
        pieces.setdefault(column, []).append(position)
    series, percent = {}, set()
    for column, positions in pieces.items():
        low, high = (f.reduce(values[:, positions], axis=1) for f in (np.fmin, np.fmax))
        conflict = (low < high).any()
        if len(positions) > 1:
            fate = (
                "differ, and were named after their files" if conflict else "were joined into one"
            )
            (log.warn if conflict else log.note)(f"The series named {quoted(column)} {fate}.")
        for position in positions if conflict else positions[:1]:
            origin, table = origins[position]
            label = origin if table.frame.shape[1] == 1 else f"{origin} {column}"
            label = label if conflict else column
            while label in series or (conflict and label in pieces):
                label += f" ({position + 1})"
            series[label] = values[:, position] if conflict else low
            percent |= {label} if column in table.percent else set()
    log.note(f"Matched {len(tables)} tables by date.")
    return SeriesTable(
        pd.DataFrame(series, joined.index),
        frozenset(percent),
        frozenset().union(*(table.fields or {""} for _, table in tables)),
        " ".join(table.caption for _, table in tables),
    )
