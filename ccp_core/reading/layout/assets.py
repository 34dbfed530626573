"""Choose the columns of a wide table that are series: each asset once, and not its other fields."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.reading.advice import Advice, Message
from ccp_core.reading.cells.types import NUMBER
from ccp_core.reading.decisions import Log, question
from ccp_core.reading.layout.bars import find_close, jumps_like_volume
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.columns import Columns
from ccp_core.reading.layout.fields import choose_field
from ccp_core.reading.layout.marks import Marks, column_names
from ccp_core.reading.layout.names import names_and_fields, plain_names
from ccp_core.reading.layout.values import read_dates, read_values
from ccp_core.reading.layout.vocabulary import ADJUSTED_FIELDS, CLOSE_FIELDS, word
from ccp_core.reading.options import Options
from ccp_core.reading.wording import quoted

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
