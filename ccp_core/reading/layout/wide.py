"""Tables with one column for each series, under one date column, several, or none."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.reading.advice import Advice, Message, advise
from ccp_core.reading.cells.grid import NUMBER, matches
from ccp_core.reading.decisions import Log, question, quoted
from ccp_core.reading.layout.block import Block, date_owners
from ccp_core.reading.layout.columns import Columns
from ccp_core.reading.layout.joining import one_row_a_date, side_by_side
from ccp_core.reading.layout.marks import (
    Marks,
    choose_field,
    column_names,
    names_and_fields,
    plain_names,
)
from ccp_core.reading.layout.outliers import wild_quantities
from ccp_core.reading.layout.series_table import Roles, SeriesTable, dated_rows
from ccp_core.reading.layout.values import read_dates, read_values
from ccp_core.reading.layout.vocabulary import (
    ADJUSTED_FIELDS,
    CLOSE_FIELDS,
    SIDE_FIELDS,
    names_dates,
    word,
)
from ccp_core.reading.options import Options

_FEWEST_ROWS = 8
_WIDEST_RANGE = 4.5
"""The widest range from low to high, in typical moves of the close. Separate assets exceed it."""


def find_close(values: Floats, *, newest_first: bool) -> int | None:
    """Return the position of the close, or of an adjusted close, if there is exactly one bar."""
    values = values[::-1] if newest_first else values
    bars = []
    for start in range(values.shape[1] - 3):
        prices = values[:, start : start + 4]
        rows = (prices > 0).all(axis=1)
        if rows.sum() >= _FEWEST_ROWS and (close := _close_in(np.log(prices[rows]))) is not None:
            bars.append((start, start + close))
    if not bars or bars[-1][0] >= bars[0][0] + 4:  # Several assets need their names.
        return None
    start, close = bars[0]
    following = start + 4
    if following < values.shape[1] and _moves_alike(values[:, close], values[:, following]):
        return following
    return close


def jumps_like_volume(values: Floats) -> np.ndarray:
    """Return a mask of the columns of counts that jump about while others move like prices."""
    values = values[(values > 0).all(axis=1)]
    if len(values) < 2 * _FEWEST_ROWS:
        return np.zeros(values.shape[1], bool)
    moves = np.median(np.abs(np.diff(np.log(values), axis=0)), axis=0)
    return (values % 1 == 0).all(axis=0) & (moves > 0.15) & (moves > 8 * moves.min())


def _close_in(logs: Floats) -> int | None:
    for high, low in pairwise(range(4)):
        first, second = sorted({0, 1, 2, 3} - {high, low})
        # Vendors' opens often lie a little outside, so the close alone must lie within.
        inside = [
            np.mean((logs[:, low] <= logs[:, one]) & (logs[:, one] <= logs[:, high]))
            for one in (first, second)
        ]
        width = float(np.median(logs[:, high] - logs[:, low]))
        move = float(np.median(np.abs(np.diff(logs[:, first]))))
        gap = float(np.median(np.abs(logs[:, first] - logs[:, second])))
        if max(inside) >= 0.98 and gap < 2 * width < 2 * _WIDEST_RANGE * move:
            return _later_in_day(logs, first, second, is_second=second > low)
    return None


def _later_in_day(logs: Floats, first: int, second: int, *, is_second: bool) -> int:
    """Return which of the two columns is the close.

    An open lies near the previous close. If that does not settle it, ``is_second`` gives the usual
    order.
    """
    after_second = np.median(np.abs(logs[1:, first] - logs[:-1, second]))
    after_first = np.median(np.abs(logs[1:, second] - logs[:-1, first]))
    if min(after_second, after_first) < 0.5 * max(after_second, after_first):
        is_second = bool(after_second < after_first)
    return second if is_second else first


def _moves_alike(close: Floats, other: Floats) -> bool:
    rows = (close > 0) & (other > 0)
    if rows.sum() < _FEWEST_ROWS:
        return False
    own, theirs = np.diff(np.log(close[rows])), np.diff(np.log(other[rows]))
    return bool(np.median(np.abs(own - theirs)) < 0.05 * np.median(np.abs(own)))


_NOT_ASSETS = ("volume", "marketcap", "benchmark", "index", "rf", "riskfree", "total", "average")
_MOST_FIELDS = 16
"""A table with more columns is read as assets, without checking its numbers."""


class Series(NamedTuple):
    """The columns to read, their names, and the fields that they are."""

    columns: list[int]
    names: list[str]
    fields: list[str]


def choose_series(
    block: Block, columns: Columns, marks: Marks, ticker: str | None, options: Options, log: Log
) -> Series:
    """Choose the columns to read as series.

    ``ticker`` names the asset of a table of fields. It is None if the table is not about assets.
    """
    values = columns.values
    are_picked = len(block.levels) < 2 and len(set(marks.kept) & set(values)) > 1
    pairs = None if ticker is None else names_and_fields(block, values)
    if pairs is not None and not (are_picked and not any(name for name, _ in pairs)):
        by_field = dict(zip(values, pairs, strict=True))
        marked = [by_field[column][1] for column in marks.field if column in by_field]
        return _one_field_each(block, by_field, ticker, next(iter(marked), options.field), log)
    if marks.field:
        values = [column for column in values if column in marks.field]
        if len(values) == 1 and ticker and not block.headings[values[0]]:
            return Series(values, [ticker], [])
    elif ticker is not None and not marks.kept:
        if (close := _close_by_content(block, columns, options, log)) is not None:
            return Series([close], [ticker or block.headings[close] or "Close"], ["close"])
        _check_names(block, values, log)
    names = plain_names(block, values)
    if block.header and not all(names):
        log.warn("Some columns of numbers have no name, and were given a number.")
    return Series(values, [name or f"Column {i + 1}" for i, name in enumerate(names)], [])


def _one_field_each(
    block: Block,
    by_column: dict[int, tuple[str, str]],
    ticker: str | None,
    wanted: str | None,
    log: Log,
) -> Series:
    has_numbers = (block.types == NUMBER).any(axis=0)
    by_asset: dict[tuple[str, int], dict[str, int]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for column, (name, field) in by_column.items():
        # A field that comes again belongs to a new asset.
        by_asset.setdefault((name, seen[name, field]), {})[field] = column
        seen[name, field] += 1
    series = Series([], [], [])
    for (name, _), offered in by_asset.items():
        filled = [field for field, column in offered.items() if has_numbers[column]] or [*offered]
        field = filled[choose_field(filled, wanted, log)]
        series.columns.append(offered[field])
        series.names.append(name or ticker or field)
        series.fields.append(word(field))
    return series


def _check_names(block: Block, values: list[int], log: Log) -> None:
    names = plain_names(block, values)
    closes = [name for name in names if word(name) in CLOSE_FIELDS | ADJUSTED_FIELDS]
    if closes and len(set(map(word, names))) > 1:
        cause = f"{quoted(closes[0])} is a price, but the other columns may not be assets."
        raise question(cause, "columns", tuple(names))
    if odd := [name for name in names if word(name) in _NOT_ASSETS]:
        read = f"{quoted(odd[0])} was read as an asset to invest in. If it is not, set "
        log.warn(Message(read, Advice("drop", tuple(odd), odd[0]), "."))


def _close_by_content(block: Block, columns: Columns, options: Options, log: Log) -> int | None:
    """Return the column of the close, if the columns are one asset's open, high, low and close.

    Raise a question if a column looks like a volume.
    """
    numbers = _numbers(block, columns, options)
    if numbers is None:
        return None
    names = tuple(column_names(block)[column] for column in columns.values)
    close = find_close(numbers, newest_first=_is_newest_first(block, columns, options))
    if close is not None:
        log.decide("field", names[close], names)
        read = (
            "The columns move like one asset's open, high, low and close, so only column "
            f"{quoted(names[close])} was used. If they are separate assets, set "
        )
        log.warn(Message(read, Advice("columns", names), "."))
        return columns.values[close]
    if (is_volume := jumps_like_volume(numbers)).any():
        odd = quoted(names[int(np.argmax(is_volume))])
        raise question(
            f"Column {odd} jumps about like a volume, unlike the rest.", "columns", names
        )
    return None


def _numbers(block: Block, columns: Columns, options: Options) -> Floats | None:
    """Return the values, or None if the table is too wide or has a fault to be reported later."""
    if 2 <= len(columns.values) <= _MOST_FIELDS and len(columns.dates) < 2:
        with suppress(InputError):
            return read_values(block, columns.values, options, Log())[0]
    return None


def _is_newest_first(block: Block, columns: Columns, options: Options) -> bool:
    if not columns.dates or len(columns.values) < 4:
        return options.order == "newest-first"
    stamps = read_dates(block, columns.dates, columns.parts, options, Log())
    return bool(stamps[0, 0] > stamps[-1, 0])


def read_wide(
    block: Block,
    columns: Columns,
    marks: Marks,
    ticker: str | None,
    options: Options,
    log: Log,
    *,
    is_demand: bool = False,
) -> SeriesTable:
    """Read the series of a wide table.

    ``ticker`` names the asset of a table that has only fields, such as Open and Close.
    None means that the table is not about assets, and every column is a series.
    """
    chosen, names, fields = choose_series(block, columns, marks, ticker, options, log)
    values, percent = read_values(block, chosen, options, log)
    names = _distinct(names, log)
    if columns.dates:
        frame = _dated(block, columns, chosen, values, names, options, log)
    else:
        frame = pd.DataFrame(values, _row_labels(block, columns), names, copy=False)
    keeps_labels = ticker is None and not columns.dates
    _report_unused(block, columns.labels[1:] if keeps_labels else columns.labels, log)
    if ticker is not None and columns.labels and not columns.dates and not options.order:
        _report_unread_dates(block, columns.labels[0], log)
    roles = Roles(columns.dates or columns.labels[:1], [], chosen)
    table = SeriesTable(
        frame, frozenset(np.array(names, object)[percent]), frozenset(fields), roles=roles
    )
    if not is_demand:
        return table
    wild = wild_quantities(
        values.T, np.arange(len(names)), names, lambda _, row: block.row_in_file(row)
    )
    return replace(table, wild=wild)


def _distinct(names: list[str], log: Log) -> list[str]:
    taken, distinct = set(names), []
    repeats: Counter[str] = Counter()
    for name in names:
        new = name
        while repeats[name] and new in taken:
            repeats[name] += 1
            new = f"{name} ({repeats[name]})"
        if new != name:
            log.warn(f"Several columns are named {quoted(name)}; the later ones were numbered.")
        repeats[name] = max(repeats[name], 1)
        taken.add(new)
        distinct.append(new)
    return distinct


def _dated(
    block: Block,
    columns: Columns,
    chosen: list[int],
    values: Floats,
    names: list[str],
    options: Options,
    log: Log,
) -> pd.DataFrame:
    """Read each series under its own date column, and match the series by date."""
    date_columns = columns.dates
    owners = date_owners(np.array(date_columns), np.array(chosen))
    used = np.unique(owners)
    stamps = read_dates(block, [date_columns[owner] for owner in used], columns.parts, options, log)
    frames = []
    for owner, dates in zip(used, stamps.T, strict=True):
        own = values if len(used) == 1 else values[:, owners == owner]
        keep = dated_rows(block, date_columns[owner], dates, own)
        own_names = [names[i] for i in np.flatnonzero(owners == owner)]
        frame = pd.DataFrame(own[keep], pd.DatetimeIndex(dates[keep]), own_names, copy=False)
        frames.append(one_row_a_date(frame, options.repeats, log))
    if len(frames) > 1:
        log.note("The table has several date columns, and its series were matched by date.")
    return side_by_side(frames)


def _row_labels(block: Block, columns: Columns) -> pd.Index:
    if not columns.labels:
        return pd.Index(block.body + 1)
    cells = block.grid.column(block.body, columns.labels[0])
    return pd.Index(cells.to_pandas(), dtype=str, name=block.headings[columns.labels[0]] or None)


def _report_unread_dates(block: Block, column: int, log: Log) -> None:
    """Warn where labels may be dates: if they run backwards, every return is wrong."""
    first = block.grid.cell(block.body[0], column)
    is_dated = names_dates(block.headings[column]) or re.search(r"\b(19|20)\d\d\b", first)
    if is_dated and first not in ("0", "1"):
        log.warn(
            Message(
                f"Labels such as {quoted(first)} were not read as dates, so the rows were taken "
                "to run oldest first. If they do not, set ",
                advise("order", "newest-first"),
                ".",
            )
        )


def _report_unused(block: Block, columns: list[int], log: Log) -> None:
    for column in columns:
        cells = block.grid.column(block.body, column)
        heading = block.headings[column]
        sentence = f"Left out column {quoted(heading) if heading else column + 1}"
        odd_numbers = matches(cells, r"\d[.,]\d|^-?\d+ ?\pL{1,3}$")
        if odd_numbers.any() and word(heading) not in SIDE_FIELDS:
            example = cells[int(np.argmax(odd_numbers))].as_py()
            log.warn(f"{sentence}: most of its cells are not numbers, as in {quoted(example)}.")
        else:
            log.note(f"{sentence}, which holds no series.")
