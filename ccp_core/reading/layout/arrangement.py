"""Read one block, whether it is wide or long: with one row for each date, asset and value."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ccp_core.errors import InputError
from ccp_core.reading.budget import check_shape
from ccp_core.reading.cells.grid import EMPTY
from ccp_core.reading.decisions import Log, quoted, row_name
from ccp_core.reading.layout.block import Block, codes_of, count_of, joint_codes
from ccp_core.reading.layout.columns import Columns, assign_roles, main_date
from ccp_core.reading.layout.joining import one_row_a_date, settle_repeats
from ccp_core.reading.layout.marks import Marks, choose_field, chosen_series, find_marks
from ccp_core.reading.layout.outline import carrying, outline_of
from ccp_core.reading.layout.sections import framed
from ccp_core.reading.layout.series_table import Roles, SeriesTable, dated_rows
from ccp_core.reading.layout.values import read_dates, read_values
from ccp_core.reading.layout.vocabulary import (
    ASSET_WORDS,
    COUNTER_WORDS,
    ITEM_WORDS,
    SOURCE_WORDS,
    word,
)
from ccp_core.reading.layout.wide import read_wide
from ccp_core.reading.options import CHOICES, Options


@dataclass(frozen=True)
class Keys:
    """The columns that say where a value belongs. Without ``row``, values follow in order."""

    row: int | None
    series: list[int]


def find_keys(block: Block, columns: Columns, marks: Marks, declared: bool) -> Keys | None:
    """Return the key columns if the table is long, or was ``declared`` so."""
    dates = [main_date(block, columns.dates)] if columns.dates else []
    if marks.keys is not None:
        others = [column for column in columns.labels if column not in marks.keys]
        return Keys(next(iter(dates + others), None), marks.keys) if marks.keys else None
    labels = list(columns.labels)
    if declared or _is_full_cross(block, columns):
        labels += columns.values[:-1][: max(2 - len(labels) - len(columns.dates[:1]), 0)]
        labels.sort()
    if not labels:
        if declared:
            raise InputError("A long table needs a column of names beside its values.")
        return None
    codes = {column: codes_of(block, column)[0] for column in labels + dates}
    n_distinct = {column: count_of(codes[column]) for column in codes}
    named = [c for c in labels if word(block.headings[c]) in ASSET_WORDS | ITEM_WORDS]
    repeating = [c for c in labels if n_distinct[c] < len(block.body) or declared]
    if not columns.dates and len(labels) == 1:
        stacked = len(columns.values) == 1 and 2 * n_distinct[labels[0]] <= len(block.body)
        return Keys(None, labels) if declared or (stacked and named) else None
    sources = [c for c in labels if word(block.headings[c]) in SOURCE_WORDS]
    if not columns.dates and sources and named and word(block.headings[named[0]]) in ITEM_WORDS:
        return Keys(sources[0], named[:1])
    # Prefer a key headed as an asset or item, or else the last key that is not a row counter.
    repeating.sort(
        key=lambda c: (
            c not in named,
            word(block.headings[c]) in COUNTER_WORDS,
            c if c in named else -c,
        )
    )
    for series in repeating:
        row = dates[0] if dates else next(c for c in labels if c != series)
        n_pairs = len(pd.unique(codes[row] * n_distinct[series] + codes[series]))
        adds_rows = n_pairs > 1.1 * n_distinct[row] and n_pairs > 0.9 * len(block.body)
        if declared or adds_rows or (series in named and columns.dates):
            return Keys(row, [series])
    return None


def read_long(
    block: Block, columns: Columns, keys: Keys, marks: Marks, options: Options, log: Log
) -> SeriesTable:
    """Return the table's series, in the order in which their names first appear."""
    candidates = [column for column in columns.values if column not in (keys.row, *keys.series)]
    if not candidates:
        raise InputError("There are names, but no column of numbers beside them.")
    fields = [block.headings[column] or f"Column {column + 1}" for column in candidates]
    marked = [fields[i] for i, column in enumerate(candidates) if column in marks.field]
    chosen = choose_field(fields, marked[0] if marked else options.field, log)
    values, percent = read_values(block, [candidates[chosen]], options, log)
    series, names = joint_codes(block, keys.series)
    keep = ~np.isnan(values[:, 0]) | (block.types[:, keys.series] != EMPTY).any(axis=1)
    is_dated = keys.row in columns.dates
    for column in keys.series if keys.row is None or is_dated else [*keys.series, keys.row]:
        if (unnamed := keep & (block.types[:, column] == EMPTY)).any():
            raise block.bad_cell(block.body[np.argmax(unnamed)], column, "is not a name")
    if keys.row is None:
        rows = pd.Series(series).groupby(series).cumcount().to_numpy()
        index: pd.Index = pd.RangeIndex(1, rows.max() + 2)
    elif is_dated:
        stamps = read_dates(block, [keys.row], columns.parts, options, log)[:, 0]
        keep &= dated_rows(block, keys.row, stamps, values)
        rows, index = pd.factorize(pd.DatetimeIndex(stamps))
    else:
        rows, index = codes_of(block, keys.row)
    check_shape(len(index), len(names))
    cells = pd.DataFrame(values[keep], rows[keep] * len(names) + series[keep])
    cells = settle_repeats(
        cells,
        options.repeats,
        lambda cell, _: (
            f"{quoted(names[cell % len(names)])} at {row_name(index[cell // len(names)])}"
        ),
        log,
    )
    wide = np.full((len(index), len(names)), np.nan)
    wide.flat[cells.index.to_numpy()] = cells[0].to_numpy()
    frame = pd.DataFrame(wide, index, names, copy=False)
    frame = frame.loc[:, np.bincount(series[keep], minlength=len(names)) > 0]
    log.note("The table has one row for each value, and was spread into one column for each name.")
    return SeriesTable(
        one_row_a_date(frame, options.repeats, log) if is_dated else frame,
        frozenset(names if percent[0] else ()),
        frozenset({word(fields[chosen])}),
        roles=Roles([] if keys.row is None else [keys.row], keys.series, [candidates[chosen]]),
    )


def _is_full_cross(block: Block, columns: Columns) -> bool:
    """Return whether two columns of codes hold every possible pair exactly once."""
    used = sorted(columns.dates + columns.labels + columns.values)
    if len(used) != 3 or used[2] not in columns.values or len(block.body) < 6:
        return False
    (left, left_labels), (right, right_labels) = (codes_of(block, column) for column in used[:2])
    if min(len(left_labels), len(right_labels)) < 2:
        return False
    n_pairs = len(pd.unique(left * len(right_labels) + right))
    are_codes = all(
        c not in columns.values or codes_of(block, c)[1].str.isdigit().all() for c in used[:2]
    )
    return are_codes and n_pairs == len(block.body) == len(left_labels) * len(right_labels)


def read_block(block: Block, ticker: str | None, options: Options, log: Log) -> SeriesTable:
    """Read the series of a block.

    ``ticker`` names the asset if the table does not. It is None for a table of other data.
    """
    block = framed(block, options, log)
    with carrying(outline_of(block)):
        marks = find_marks(block, options)
        columns = assign_roles(block, marks, options.labels, ticker is not None, log)
        check_has_values(columns)
        keys = _keys(block, columns, marks, options)
        layout = "long" if keys else "transposed" if block.grid.transposed else "wide"
        log.decide("layout", layout, CHOICES["layout"])
        if block.grid.transposed:
            log.note("The table has one row for each series, and was turned over.")
        if keys:
            table = read_long(block, columns, keys, marks, options, log)
        else:
            table = read_wide(block, columns, marks, ticker, options, log)
    return finished(table, block, marks, options)


def check_has_values(columns: Columns) -> None:
    if not columns.values:
        raise InputError("There are dates or labels, but no column of numbers beside them.")


def finished(table: SeriesTable, block: Block, marks: Marks, options: Options) -> SeriesTable:
    """Keep the series that the user chose, and attach the block's caption and outline."""
    headings = [cell for level in block.levels for cell in level if cell]
    found = marks.found
    if options.field and table.fields:  # It may be a part of a heading, as in 'ALFA.Close'.
        found |= {("field", options.field)}
    caption = " ".join([block.grid.sheet, *block.titles, *headings])
    table = replace(table, caption=caption, outline=outline_of(block, table.roles), found=found)
    return chosen_series(table, marks, options)


def _keys(block: Block, columns: Columns, marks: Marks, options: Options) -> Keys | None:
    if options.layout in (None, "long") and not block.grid.transposed:
        return find_keys(block, columns, marks, declared=options.layout == "long")
    if marks.keys:
        options.refuse("keys", because="they are for a table with one row for each value.")
    return None
