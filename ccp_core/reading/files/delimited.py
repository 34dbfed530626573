"""Split CSV and its relatives into a grid. Lines may differ in length."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ccp_core.arrays import Indices
from ccp_core.errors import InputError
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.cells.types import classify, trimmed
from ccp_core.reading.decisions import Log
from ccp_core.reading.files.separators import detect_separator
from ccp_core.reading.limits import Budget, check_cells, check_shape
from ccp_core.reading.options import CHOICES, SEPARATORS, Options

_BATCH_BYTES = 2**22


def read_delimited(data: bytes, options: Options, budget: Budget, log: Log) -> Grid:
    """Split UTF-8 text, whose lines end in line feeds, into a grid."""
    check_shape(data.count(b"\n"), 1)
    name = options.separator or _declared_separator(data) or detect_separator(data)
    log.decide("separator", name, CHOICES["separator"])
    separator = SEPARATORS[name]
    if separator != " ":  # counting is far cheaper than splitting; quotes may hide separators
        check_cells(data.count(separator.encode()) - data.count(b'"'))
    pieces, width_pieces = [], []
    n_rows = n_columns = 0
    for batch in _batches(data):
        if len(batch) > 2 * _BATCH_BYTES:  # one enormous line: refuse before splitting it
            check_shape(1, batch[-_BATCH_BYTES:].rsplit(b"\n")[-1].count(separator.encode()))
        cells, widths = _split(batch, separator, n_rows)
        n_rows, n_columns = n_rows + len(widths), max(n_columns, int(widths.max()))
        check_shape(n_rows, n_columns)
        pieces.append(trimmed(cells))
        width_pieces.append(widths)
    budget.add_grid(n_rows, n_columns)
    text = pa.concat_arrays(
        [_padded(*piece, n_columns) for piece in zip(pieces, width_pieces, strict=True)]
    )
    del pieces
    types = classify(text, options.missing).reshape(n_rows, n_columns)
    return Grid(text, types, separator=separator, widths=np.concatenate(width_pieces))


def _declared_separator(data: bytes) -> str | None:
    """Return the separator that Excel's ``sep=;`` first line names."""
    declared = re.match(rb'"?sep=(.)', data)
    names = {character.encode(): name for name, character in SEPARATORS.items()}
    return names.get(declared[1]) if declared else None


def _batches(data: bytes) -> Iterator[bytes]:
    """Yield whole lines, a few megabytes at a time, without the last line feed."""
    start = 0
    while start < len(data):
        end = _line_end(data, start + _BATCH_BYTES)
        if data.count(b'"', start, end) % 2:  # a quoted cell runs over the line's end
            end = _line_end(data, max(end, data.find(b'"', end, end + _BATCH_BYTES)))
        yield data[start:end]
        start = end + 1


def _line_end(data: bytes, position: int) -> int:
    end = data.find(b"\n", position)
    return len(data) if end < 0 else end


def _split(batch: bytes, separator: str, rows_before: int) -> tuple[pa.Array, Indices]:
    """Return all the cells of these lines in one array, and the number of cells in each line."""
    text = batch.decode()
    if separator == " ":
        text = re.sub(r"(?m)^ +|(?<! ) +$", "", text.replace("\t", " "))
    if '"' not in text and separator != " ":
        lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
        split = pc.split_pattern(lines, separator)
        return split.flatten(), pc.list_value_length(split).to_numpy().astype(np.intp)
    rows = _quoted_rows(text + "\n", separator, rows_before)
    cells = pa.array(list(chain.from_iterable(rows)), pa.large_string())
    return cells, np.fromiter(map(len, rows), np.intp)


def _quoted_rows(text: str, separator: str, rows_before: int) -> list[list[str]]:
    # The lenient pass allows spaces after a closing quote, but would let an open quote
    # swallow the rest of the file, so it may not join lines.
    for strict in (True, False):
        reader = csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
        )
        rows: list[list[str]] = []
        try:
            for row in reader:
                if not strict and reader.line_num > len(rows) + 1:
                    break
                rows.append(row)
            else:
                return rows
        except csv.Error:
            continue
    raise InputError(f'Row {rows_before + len(rows) + 1} opens a quote (") and does not close it.')


def _padded(cells: pa.Array, widths: Indices, n_columns: int) -> pa.Array:
    if len(cells) == len(widths) * n_columns:
        return cells
    written = (np.arange(n_columns) < widths[:, None]).ravel()
    return cells.take(pa.array(written.cumsum() - 1, mask=~written)).fill_null("")
