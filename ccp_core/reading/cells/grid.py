"""A rectangle of text cells: the one form that every file format is brought into."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa

from ccp_core.arrays import Indices, Mask
from ccp_core.reading.cells.types import EMPTY, Types, matches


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
