"""One table within a grid: its titles, header and body."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ccp_core.arrays import Indices
from ccp_core.errors import InputError
from ccp_core.reading.advice import Message
from ccp_core.reading.cells.grid import DATE, EMPTY, NUMBER, TEXT, BadCell, Grid, Types
from ccp_core.reading.decisions import quoted
from ccp_core.reading.layout.vocabulary import NAME_WORDS, names_dates, word

_TOP_ROWS = 30


def date_owners(dates: Indices, values: Indices) -> Indices:
    """Return the date column that each column of values belongs to, usually the one to its left."""
    dates_follow = values[0] < dates[0] and values[-1] < dates[-1]
    return np.maximum(np.searchsorted(dates, values) - (not dates_follow), 0)


@dataclass(frozen=True)
class Block:
    """One table within a grid, as row numbers from 0.

    ``skipped`` are the filled rows around and inside it that are neither header nor data.
    """

    grid: Grid
    header: list[int]
    body: Indices
    skipped: Indices

    @cached_property
    def types(self) -> Types:
        """Return the types of the body's cells."""
        return self.grid.types[self.body]

    @cached_property
    def size(self) -> int:
        """Return the count of numbers in the body."""
        return int((self.types == NUMBER).sum())

    @cached_property
    def has_dates(self) -> bool:
        """Return whether some column is mostly written dates."""
        return bool(2 * (self.types == DATE).sum(axis=0).max() > len(self.body))

    @cached_property
    def titles(self) -> list[str]:
        """Return the lines of text above the table."""
        return [
            self.grid.line(row) for row in self.skipped[self.skipped < self.body[0]][-_TOP_ROWS:]
        ]

    @cached_property
    def levels(self) -> list[list[str]]:
        """Return the cells of each header row, placed over their columns."""
        levels = [[" ".join(cell.split()) for cell in self.grid.row(row)] for row in self.header]
        if self._lacks_corner():
            return [["", *levels[0][:-1]]]
        return [self._over_values(level) for level in levels]

    @cached_property
    def headings(self) -> list[str]:
        """Return each column's lowest filled header cell."""
        cells = zip([""] * self.types.shape[1], *self.levels, strict=True)
        return [next(filter(None, reversed(column)), "") for column in cells]

    def bad_cell(self, row: int, column: int, problem: str) -> InputError:
        """Return the error that names a cell by its row in the file, its column and its value."""
        heading = self.headings[column]
        across, down = ("Column", "row") if self.grid.transposed else ("Row", "column")
        place = f"{across} {row + 1}, {down} {quoted(heading) if heading else column + 1}"
        cell = self.grid.cell(row, column)
        shown = quoted(cell) if cell else "the empty cell"
        return InputError(Message(f"{place}: {shown} ", problem, "."))

    def row_in_file(self, place: int) -> str:
        """Name the row at this place in the body, which is a column of a file that was turned."""
        return f"{'column' if self.grid.transposed else 'row'} {self.body[place] + 1}"

    @contextmanager
    def locating(self, positions: Indices) -> Iterator[None]:
        """Report a parser's bad cell, given where the parsed cells lie in the grid's text."""
        try:
            yield
        except BadCell as bad:
            order = "F" if self.grid.by_column else "C"
            row, column = np.unravel_index(positions[bad.position], self.grid.types.shape, order)  # type: ignore[call-overload]
            raise self.bad_cell(int(row), int(column), bad.problem) from None

    def _over_values(self, level: list[str]) -> list[str]:
        """Copy each name that stands over an asset's dates to the columns of its values."""
        top = self.types[:_TOP_ROWS]
        dates, values = (np.flatnonzero((top == wanted).any(axis=0)) for wanted in (DATE, NUMBER))
        if len(dates) < 2 or not len(values) or any(level[column] for column in values):
            return level
        names = list(level)
        for column, owner in zip(values, dates[date_owners(dates, values)], strict=True):
            names[column] = "" if names_dates(level[owner]) else level[owner]
        return names

    def _lacks_corner(self) -> bool:
        """Return whether the header lacks a cell over the row labels, as from R or pandas."""
        widths = self.grid.widths
        if widths is None or len(self.header) != 1:
            return False
        width = widths[self.header[0]]
        if not (widths[self.body] == width + 1).all() or (self.types[:, width] == EMPTY).all():
            return False
        first_column = self.grid.column(self.body[:3], 0).to_pylist()
        counts = first_column in (["0", "1", "2"], ["1", "2", "3"])
        is_coded = all(cell.isdigit() and len(cell) in (6, 8) for cell in first_column)
        corner = self.grid.cell(self.header[0], 0)
        is_labels = counts or is_coded or np.isin(self.types[:, 0], (DATE, TEXT)).all()
        return bool(is_labels and not names_dates(corner) and word(corner) not in NAME_WORDS)


JOINT = "/"
"""The separator between the keys of one series, as in 'North/Mug'."""
BLANK = "(blank)"


def codes_of(block: Block, column: int) -> tuple[Indices, pd.Index]:
    """Return a number for each row's label, and the labels in order of first appearance."""
    encoded = block.grid.column(block.body, column).dictionary_encode()
    labels = pd.Index(encoded.dictionary.to_pandas(), dtype=str)
    return encoded.indices.to_numpy().astype(np.intp), labels


def paired(left: Indices, right: Indices) -> Indices:
    """Return a number for each distinct pair, in order of first appearance."""
    return pd.factorize(left * (right.max() + 1) + right)[0]


def count_of(codes: Indices) -> int:
    return int(codes.max()) + 1


def joint_codes(block: Block, columns: Sequence[int]) -> tuple[Indices, pd.Index]:
    """Return codes and labels for the combinations of these columns. An empty key is ``BLANK``."""
    each = [codes_of(block, column) for column in columns]
    codes = np.zeros(len(block.body), np.intp)
    for own, _ in each:
        codes = paired(codes, own)
    first_rows = np.empty(count_of(codes), np.intp)
    first_rows[codes[::-1]] = np.arange(len(codes))[::-1]
    keys = zip(*(labels[own[first_rows]].tolist() for own, labels in each), strict=True)
    names = [JOINT.join(key or BLANK for key in parts) for parts in keys]
    if len(set(names)) < len(names):  # The keys ('a/b', 'c') and ('a', 'b/c') would collide.
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    title = JOINT.join(block.headings[column] for column in columns) if len(columns) > 1 else None
    return codes, pd.Index(names, dtype=str, name=title)
