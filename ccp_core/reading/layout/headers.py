"""Find the rows that name a table's columns."""

import re

import numpy as np
import pyarrow as pa

from ccp_core.arrays import Floats, Indices
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.cells.types import EMPTY, NUMBER, TEXT
from ccp_core.reading.layout.bodies import column_profile
from ccp_core.reading.layout.vocabulary import (
    COUNTER_WORDS,
    NAME_WORDS,
    SOURCE_WORDS,
    key_kind,
    names_dates,
    word,
)

_MAX_LEVELS = 4
_ROWS_COMPARED = 20


def text_header(grid: Grid, above: Indices, body: Indices) -> list[int]:
    """Return the header rows among those ``above`` the body, top first. Empty if there are none."""
    numeric, dated = column_profile(grid.types[body])
    used = np.flatnonzero((grid.types[body] != EMPTY).any(axis=0))
    header: list[int] = []
    covered = False
    for row in above[::-1][:_MAX_LEVELS]:
        filled = grid.types[row] != EMPTY
        if covered and (filled.sum() < 2 or header[0] - row > 1):
            break
        over_numbers = int((filled & numeric).sum())
        is_title = filled.sum() == 1 and len(used) > 1 and filled[used[0]]
        over_dates = dated.sum() > 1 and filled[dated].all()  # each name over its own dates
        covers = (
            not is_title and (over_numbers > 0 or over_dates) and 4 * filled.sum() >= numeric.sum()
        )
        # R leaves out the heading over row names, which moves a lone name off its column.
        short = grid.widths is not None and grid.widths[row] == len(used) - 1 == 1 and dated.any()
        covered |= bool(covers or (short and not header and len(above) == 1))
        header.insert(0, int(row))
    if not covered:
        return []
    return header


def first_row_is_names(grid: Grid, body: Indices) -> bool | None:
    """Return whether a first row of whole numbers names the columns, or None if that is unclear."""
    if len(body) < 2:
        return False
    types = grid.types[body[: _ROWS_COMPARED + 1]]
    columns = np.flatnonzero(types[0] == NUMBER)
    cells = grid.row(body[0])
    names = [cells[column] for column in columns]
    if not names or len(set(names)) < len(names) or not all(map(_is_code, names)):
        return False
    left = int(np.argmax((types != EMPTY).any(axis=0)))
    corner = cells[left]
    if ((types[0] == TEXT) & (types[1:] == NUMBER).all(axis=0)).any():
        return True
    if key_kind(corner):
        return True
    if names_dates(corner) or word(corner) in NAME_WORDS | SOURCE_WORDS | COUNTER_WORDS - {
        "s",
        "t",
    }:
        return True
    if not corner and (types[1:, left] != EMPTY).all():
        return True
    first = np.array(names, float)
    below = _rough_values(grid, body[1 : _ROWS_COMPARED + 1], columns)
    counts_up = len(first) > 1 and (np.diff(first) == 1).all()
    counts_up = counts_up and not (np.diff(below[0]) == 1).all()
    if _distance(first, below) > (1 if counts_up else 2) and (counts_up or len(below) >= 5):
        return True
    if counts_up and first[0] <= 1 and (below % 1 != 0).mean() > 0.8 and types[0, left] == NUMBER:
        return True
    return None if counts_up and len(first) > 2 and types[0, left] == NUMBER else False


def _is_code(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 16


def _rough_values(grid: Grid, rows: Indices, columns: Indices) -> Floats:
    """Return approximate values, good enough to compare before the decimal mark is known."""
    cells: pa.Array = grid.text.take(grid.positions(rows, columns).ravel())
    found = (re.search(r"-?[0-9]{1,15}(\.[0-9]+)?", c.replace(",", ".")) for c in cells.to_pylist())
    return np.array([float(match[0]) if match else 0.0 for match in found]).reshape(len(rows), -1)


def _distance(first: Floats, below: Floats) -> float:
    """Return the first row's least distance from the rest in any column, measured in spreads."""
    centre = np.median(below, axis=0)
    spread = np.maximum(np.ptp(below, axis=0), 0.1 * np.abs(centre))
    return float((np.abs(first - centre) / np.maximum(spread, 1e-9)).min())
