"""A rectangle of text cells, each sorted by its look. Every file format is brought into it."""

import unicodedata
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ccp_core.arrays import Indices, Mask
from ccp_core.reading.cells.spellings import (
    DATE_PATTERN,
    INFINITY_PATTERN,
    MISSING_PATTERN,
    NUMBER_PATTERN,
)


class BadCell(Exception):
    """The error of a parser, which knows only the cell's position among the cells it was given.

    The layout layer turns it into an input error with row, column and value.
    """

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(position, problem)
        self.position = position
        self.problem = problem


def refuse_first(bad: Mask, problem: str) -> None:
    """Raise for the first bad cell, if there is one."""
    if bad.any():
        raise BadCell(int(np.argmax(bad)), problem)


EMPTY, MISSING, NUMBER, DATE, TEXT = range(5)
Types = NDArray[np.uint8]

_PLAIN_NUMBER = r"^-?\d+[.,]?\d*([eE][+-]?\d+)?%?$"
_PATTERNS = (
    (DATE, r"^\d{4}-\d\d-\d\d$"),
    (DATE, DATE_PATTERN),
    (NUMBER, NUMBER_PATTERN),
    (MISSING, MISSING_PATTERN),
)
_PADDING = " \t\n\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def trimmed(cells: pa.Array) -> pa.Array:
    """Remove padding, Excel's ="..." wrapper and invisible differences from the cells."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring(cells, "\u00a0", " ")
        cells = _normalised(cells, r"\pM", "NFC")  # accents as separate characters
        cells = _normalised(cells, r"^[！-～]+$", "NFKC")  # full-width digits and letters
    cells = pc.utf8_trim(cells, _PADDING)
    if pc.any(pc.starts_with(cells, '="')).as_py():
        return pc.replace_substring_regex(cells, r'^="([^"]*)"$', r"\1")
    return cells


def _normalised(cells: pa.Array, pattern: str, form: Literal["NFC", "NFKC"]) -> pa.Array:
    found = pc.match_substring_regex(cells, pattern)
    if not pc.any(found).as_py():
        return cells
    plain = [unicodedata.normalize(form, cell) for cell in cells.filter(found).to_pylist()]
    return pc.replace_with_mask(cells, found, pa.array(plain, cells.type))


def matches(cells: pa.Array, pattern: str) -> Mask:
    """Return a mask of the cells that contain a match of a regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def classify(cells: pa.Array, missing: str | None = None) -> Types:
    """Return the type of each cell.

    ``missing`` lists further words for a missing value, separated by spaces.
    """
    types = np.full(len(cells), TEXT, np.uint8)
    types[pc.binary_length(cells).to_numpy() == 0] = EMPTY
    types[matches(cells, _PLAIN_NUMBER)] = NUMBER
    # The slower patterns are tried only on the cells that are still unclassified.
    rest = np.flatnonzero(types == TEXT)
    for cell_type, pattern in _PATTERNS:
        if not len(rest):
            break
        left = cells.take(rest)
        # Compiling a long pattern costs more than reading a small file.
        if cell_type == MISSING or matches(left, r"\d").any():
            found = matches(left, pattern)
            types[rest[found]] = cell_type
            rest = rest[~found]
    if missing and len(rest):
        words = pa.array(missing.split(), pa.large_string())
        types[rest[pc.is_in(cells.take(rest), words).to_numpy(zero_copy_only=False)]] = MISSING
    return types


@dataclass(frozen=True)
class Grid:
    """The cells of a sheet or a text file, kept in one Arrow array so that work is vectorised.

    Attributes
    ----------
    text
        Every cell, row after row, or column after column if ``by_column``.
    types
        The type of each cell, shape (n_rows, n_columns).
    stored
        Which cells of ``text`` the file held as numbers, so that no decimal mark is in doubt.
    widths
        How many cells each line of a text file had before padding.
    has_header
        Whether the format itself says that the first row holds names.
    transposed
        Whether the rows of this grid are the columns of the file.
    """

    text: pa.Array
    types: Types
    sheet: str = ""
    separator: str | None = None
    stored: Mask | None = None
    widths: Indices | None = None
    has_header: bool = False
    by_column: bool = False
    transposed: bool = False

    def positions(self, rows: Indices, columns: Indices) -> Indices:
        """Return the positions in ``text`` of the cells in these rows and columns."""
        n_rows, n_columns = self.types.shape
        if self.by_column:
            return rows[:, None] + columns * n_rows
        return rows[:, None] * n_columns + columns

    def column(self, rows: Indices, column: int) -> pa.Array:
        """Return the cells of one column in the given rows."""
        return self.text.take(self.positions(rows, np.array([column])).ravel())

    def row(self, row: int) -> list[str]:
        """Return all the cells of one row."""
        columns = np.arange(self.types.shape[1])
        return self.text.take(self.positions(np.array([row]), columns).ravel()).to_pylist()

    def line(self, row: int) -> str:
        """Return the filled cells of one row as a line of text."""
        columns = np.flatnonzero(self.types[row] != EMPTY)
        return " ".join(self.text.take(self.positions(np.array([row]), columns)[0]).to_pylist())

    def cell(self, row: int, column: int) -> str:
        """Return the text of one cell."""
        return self.column(np.array([row]), column)[0].as_py()

    def matching(self, among: Mask, pattern: str) -> Mask:
        """Return a mask of the cells in ``among`` that contain a match of a regular expression."""
        rows, columns = np.nonzero(among)
        order: Literal["C", "F"] = "F" if self.by_column else "C"
        cells = self.text.take(np.ravel_multi_index((rows, columns), among.shape, order=order))
        found = np.zeros(among.shape, bool)
        found[rows, columns] = matches(cells, pattern)
        return found

    def transpose(self) -> "Grid":
        """Return the same cells with rows and columns swapped."""
        return replace(
            self,
            types=self.types.T,
            widths=None,
            has_header=False,
            by_column=not self.by_column,
            transposed=not self.transposed,
        )


def with_infinity_missing(grid: Grid) -> Grid:
    """Mark the cells that say "infinite" as missing, since as text they look like a header."""
    infinite = grid.matching(grid.types == TEXT, INFINITY_PATTERN)
    if not infinite.any():
        return grid
    return replace(grid, types=np.where(infinite, MISSING, grid.types).astype(np.uint8))


def infinite_gaps(grid: Grid) -> Mask:
    """Return a mask of the missing cells that say "infinite"."""
    return grid.matching(grid.types == MISSING, INFINITY_PATTERN)
