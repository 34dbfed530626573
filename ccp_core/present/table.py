"""The one table, which the terminal, the pages, the report and the workbook each draw."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from ccp_core.wording import columns

Tone = Literal["error", "warning", "good", "info", "neutral"]

_FORMULA = re.compile(r"^(\s*[=+\-@＝＋－＠]|[\t\r])")


class Format(Enum):
    """Each number's format in Python, and in a spreadsheet. "" lets the column's sizes decide."""

    PERCENT = ("{:.2%}", "0.00%")
    FINE_PERCENT = ("{:.3%}", "0.000%")
    ROUGH_PERCENT = ("{:.1%}", "0.0%")
    WHOLE_PERCENT = ("{:.0%}", "0%")
    PERCENT_CHANGE = ("{:+.2%}", "+0.00%;-0.00%;0.00%")
    WHOLE = ("{:,.0f}", "#,##0")
    DECIMAL = ("{:,.2f}", "#,##0.00")
    PRECISE = ("{:,.5g}", "General")
    # These three suit numbers of any size.
    SHARE = ("{:.4g}%", "0.000%")
    NUMBER = ("{:,.6g}", "")
    UNROUNDED = ("{:,}", "")

    def __init__(self, pattern: str, spreadsheet: str) -> None:
        self.pattern, self.spreadsheet = pattern, spreadsheet

    def text(self, number: float) -> str:
        if self is Format.SHARE:
            return self.pattern.format(100 * number)
        if self is Format.NUMBER and abs(number) >= 1000:
            return f"{number:,.0f}"
        text = self.pattern.format(number)
        if self is Format.NUMBER or self is Format.UNROUNDED:
            return text
        if not text.strip("+-0.,%"):  # What rounds to zero has no sign.
            text = text.lstrip("+-")
        return "−" + text[1:] if text.startswith("-") else text


@dataclass(frozen=True)
class Cell:
    """A cell that a page decorates. It shows a badge, a dot, the text and an aside, in turn."""

    text: str = ""
    colour: str = ""
    """The dot's colour."""
    badge: str = ""
    tone: Tone = "neutral"
    """The badge's tone."""
    hint: str = ""
    """The badge's tooltip."""
    aside: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """A titled table. The columns of ``cells`` that have no format hold words or dates."""

    title: str
    cells: pd.DataFrame
    formats: Mapping[Any, Format] = field(default_factory=dict)
    note: str = ""
    headings: Mapping[Any, str | Cell] = field(default_factory=dict)
    """What people call a column, where ``cells`` has the name that CSV and JSON use."""
    hints: Mapping[Any, str] = field(default_factory=dict)
    """What a column means."""
    has_total: bool = False
    """Whether the last row sums the others."""
    charted: tuple[str, ...] = ()
    """The columns that a chart would show against the first."""
    is_curve: bool = False
    """Whether that first column is a scale, and not a list of names."""

    @classmethod
    def of_rows(
        cls,
        title: str,
        headings: Sequence[str | Cell] | Mapping[str, str],
        rows: Iterable[Sequence[str | Cell]],
        *,
        words: Collection[int] = (0,),
    ) -> "Table":
        """Make a table of cells that are already written. A short row is filled with dashes.

        ``headings`` may map each heading to its hint. The columns at the places ``words`` are
        aligned as words, and the others as numbers.
        """
        places = range(len(headings))
        filled = [[*row, *[None] * (len(places) - len(row))] for row in rows]
        return cls(
            title,
            pd.DataFrame(filled, columns=places, dtype=object),
            {place: Format.NUMBER for place in places if place not in words},
            headings=dict(enumerate(headings)),
            hints=dict(enumerate(headings.values())) if isinstance(headings, Mapping) else {},
        )

    @property
    def holds_words(self) -> list[bool]:
        """Whether each column holds words or dates, and not numbers."""
        return [column not in self.formats for column in self.cells.columns]

    @cached_property
    def csv(self) -> str:
        """The cells as CSV. It is kept, since a page offers it again with every redraw."""
        return csv_text(self.cells)

    def heading(self, column: Hashable) -> str | Cell:
        return self.headings.get(column, str(column))

    def rows(self, most: int | None = None) -> list[list[Any]]:
        """Return up to ``most`` rows as they are written, followed by any total."""
        cells = self.cells
        if most is not None and self.left_out(most):
            cells = cells.iloc[[*range(most), *([-1] if self.has_total else [])]]
        formats = [self.formats.get(column) for column in cells.columns]
        return [list(map(_written, row, formats)) for row in cells.to_numpy(dtype=object).tolist()]

    def left_out(self, most: int) -> int:
        return max(len(self.cells) - self.has_total - most, 0)

    def lines(self, without: tuple[str, ...] = ()) -> list[str]:
        """Format for a terminal, leaving out columns whose names start with ``without``."""
        kept = [column for column in self.cells.columns if not str(column).startswith(without)]
        rows = [
            [_plain(name), *(_plain(text).replace("−", "-") for text in texts)]
            for name, *texts in replace(self, cells=self.cells[kept]).rows()
        ]
        headings = [_plain(self.heading(column)) for column in kept[1:]]
        table = columns([[self.title, *headings], *rows]) if rows else []
        return [*table, *filter(None, [self.note]), ""]


def _plain(cell: str | Cell) -> str:
    return cell if isinstance(cell, str) else " ".join(filter(None, [cell.badge, cell.text]))


def row_label(label: Any) -> str:
    """Return a scenario's date or name."""
    if isinstance(label, pd.Timestamp):
        return f"{label:%Y-%m-%d}" if label == label.normalize() else f"{label:%Y-%m-%d %H:%M}"
    return str(label)


def csv_text(cells: pd.DataFrame) -> str:
    """Return CSV, with an apostrophe before text that a spreadsheet would take for a formula."""
    return cells.map(_defused).rename(columns=_defused).to_csv(index=False, lineterminator="\n")


def _written(cell: Any, number_format: Format | None) -> str | Cell:
    if isinstance(cell, str | Cell):
        return cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if pd.isna(cell):
        return "–"
    return row_label(cell) if number_format is None else number_format.text(cell)


def _defused(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
