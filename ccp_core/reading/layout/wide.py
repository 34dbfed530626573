"""Tables with one column for each series, under one date column, several, or none."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.cells.types import matches
from ccp_core.reading.decisions import Log
from ccp_core.reading.layout.assets import choose_series
from ccp_core.reading.layout.block import Block, date_owners
from ccp_core.reading.layout.columns import Columns
from ccp_core.reading.layout.joining import one_row_a_date, side_by_side
from ccp_core.reading.layout.marks import Marks
from ccp_core.reading.layout.outliers import wild_quantities
from ccp_core.reading.layout.table import Roles, Table, dated_rows
from ccp_core.reading.layout.values import read_dates, read_values
from ccp_core.reading.layout.vocabulary import SIDE_FIELDS, names_dates, word
from ccp_core.reading.options import Options
from ccp_core.reading.wording import quoted


def read_wide(
    block: Block,
    columns: Columns,
    marks: Marks,
    ticker: str | None,
    options: Options,
    log: Log,
    *,
    is_demand: bool = False,
) -> Table:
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
    table = Table(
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
