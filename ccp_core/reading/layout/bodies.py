"""Find which rows of a section are data, below its titles and above its footers."""

import re

import numpy as np

from ccp_core.arrays import Indices, Mask
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.cells.types import DATE, EMPTY, MISSING, NUMBER, TEXT, Types
from ccp_core.reading.layout.vocabulary import SUMMARY_WORDS, names_dates, word

_MISTYPED_DATE = re.compile(r"\d\S*[-/.]\S*\d|(?:\D{0,4}\d){6}")
_MAX_MARGIN_ROWS = 200


def find_body(grid: Grid, rows: Indices) -> tuple[int, int]:
    """Return the start and stop, within the filled ``rows``, of the run of data rows.

    Whatever lies between the first data row and the last belongs to the body, so a bad cell
    there is reported and never taken for the end of the table.
    """
    types = grid.types[rows]
    numeric, dated = column_profile(types)
    has_date = (types[:, dated] == DATE).any(axis=1)
    hits = ((types == NUMBER) & numeric).sum(axis=1)
    misses = ((types == TEXT) & (numeric | dated)).sum(axis=1)
    gaps = ((types == MISSING) & numeric).any(axis=1) & (misses == 0)
    is_data = ((hits > 0) & (hits >= misses)) | gaps
    if dated.any():
        is_data = has_date | _mistyped_dates(grid, rows, (hits > 0) & ~has_date, dated)
    if not is_data.any():
        return 0, 0

    # Titles hold numbers too, so start from a full, clean row and walk up from there.
    filled = (types != EMPTY).sum(axis=1)
    typical = is_data & (misses == 0) & (filled >= np.median(filled[is_data]))
    start = int(np.argmax(typical if typical.any() else is_data))
    start = int(
        np.argmax((has_date & (hits > 0) & (misses == 0)) | (np.arange(len(rows)) == start))
    )
    while start and (is_data[start - 1] or _lost_its_date(grid, rows[:start], numeric, dated)):
        start -= 1
    stop = len(rows) - int(np.argmax(is_data[::-1]))
    while stop > start + 1 and not has_date[stop - 1]:
        if is_data[stop - 1] and not is_summary(grid, rows[stop - 1]):
            break
        stop -= 1
    return start, stop


def column_profile(types: Types) -> tuple[Mask, Mask]:
    """Return masks of the mostly numeric and the mostly dated columns, among rows with a number."""
    types = types[(types == NUMBER).any(axis=1)]
    numbers, dates, texts = ((types == wanted).sum(axis=0) for wanted in (NUMBER, DATE, TEXT))
    dated = (dates > numbers) & (dates >= texts) & (4 * dates >= len(types))
    if dated.any():  # the other date columns of a table with one for each asset may be short
        dated = (dates > numbers) & (dates >= texts)
    return (numbers > 0) & (numbers >= texts) & ~dated, dated


def is_summary(grid: Grid, row: int) -> bool:
    """Return whether a row starts with a word such as Total or Average."""
    column = int(np.argmax(grid.types[row] != EMPTY))
    own, above = (word(grid.cell(r, column)) for r in (row, max(row - 1, 0)))
    if own in ("max", "min") and grid.types[row - 1, column] == TEXT:
        return above in SUMMARY_WORDS  # In a list of names, Max may be a name.
    return own in SUMMARY_WORDS


def _lost_its_date(grid: Grid, above: Indices, numeric: Mask, dated: Mask) -> bool:
    """Return whether the last row ``above`` is data with an unreadable date, under the header."""
    types = grid.types[above[-1], numeric]
    if len(above) < 2 or not dated.any() or TEXT in types or NUMBER not in types:
        return False
    own, higher = (grid.cell(row, int(np.argmax(dated))) for row in above[:-3:-1])
    is_header = (grid.types[above[-2], numeric] == TEXT).all() and len(higher) < 20
    return bool(is_header and (names_dates(higher) or not higher) and not names_dates(own))


def _mistyped_dates(grid: Grid, rows: Indices, undated: Mask, dated: Mask) -> Mask:
    """Find the rows of numbers with a misspelt date, so that they are not left out as margins."""
    found = np.zeros(len(rows), bool)
    suspects = np.flatnonzero(undated)
    suspects = np.union1d(suspects[:_MAX_MARGIN_ROWS], suspects[-_MAX_MARGIN_ROWS:])
    cells = grid.column(rows[suspects], int(np.argmax(dated))).to_pylist()
    found[suspects] = [bool(_MISTYPED_DATE.match(cell[:40])) for cell in cells]
    return found
