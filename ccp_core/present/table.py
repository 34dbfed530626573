"""A table for display, which the terminal, dashboard, report and workbook each format."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

import pandas as pd

from ccp_core.wording import columns


class Format(Enum):
    """Each number's format in Python, and in a spreadsheet."""

    PERCENT = ("{:.2%}", "0.00%")
    FINE_PERCENT = ("{:.3%}", "0.000%")
    ROUGH_PERCENT = ("{:.1%}", "0.0%")
    PERCENT_CHANGE = ("{:+.2%}", "+0.00%;-0.00%;0.00%")
    WHOLE = ("{:,.0f}", "#,##0")
    DECIMAL = ("{:,.2f}", "#,##0.00")
    PRECISE = ("{:,.5g}", "General")

    def text(self, number: float) -> str:
        text = self.value[0].format(number)
        if not any(digit in text for digit in "123456789"):
            text = text.lstrip("+-")
        return "−" + text[1:] if text.startswith("-") else text

    @property
    def spreadsheet(self) -> str:
        return self.value[1]


@dataclass(frozen=True, eq=False)
class Table:
    """A titled table. The columns of ``cells`` that have no format hold text or dates."""

    title: str
    cells: pd.DataFrame
    formats: Mapping[str, Format] = field(default_factory=dict)
    note: str = ""
    has_total: bool = False
    """Whether the last row sums the others."""
    charted: tuple[str, ...] = ()
    """The columns that a chart would show against the first."""
    is_curve: bool = False
    """Whether that first column is a scale, and not a list of names."""

    def texts(self, most_rows: int | None = None) -> list[list[str]]:
        """Return the rows as text, up to ``most_rows`` of them, followed by any total."""
        cells = self.cells
        if most_rows is not None and self.left_out(most_rows):
            cells = cells.iloc[[*range(most_rows), *([-1] if self.has_total else [])]]
        formats = [self.formats.get(heading) for heading in cells.columns]
        return [list(map(_text, row, formats)) for row in cells.itertuples(index=False)]

    def left_out(self, most_rows: int) -> int:
        return max(len(self.cells) - self.has_total - most_rows, 0)

    def lines(self, without: tuple[str, ...] = ()) -> list[str]:
        """Format for a terminal, leaving out columns whose headings start with ``without``."""
        kept = [heading for heading in self.cells.columns if not heading.startswith(without)]
        rows = [
            [name, *(text.replace("−", "-") for text in texts)]
            for name, *texts in replace(self, cells=self.cells[kept]).texts()
        ]
        table = columns([[self.title, *kept[1:]], *rows]) if rows else []
        return [*table, *filter(None, [self.note]), ""]


def row_label(label: Any) -> str:
    """Return a scenario's date or name."""
    if isinstance(label, pd.Timestamp):
        return f"{label:%Y-%m-%d}" if label == label.normalize() else f"{label:%Y-%m-%d %H:%M}"
    return str(label)


def _text(cell: Any, number_format: Format | None) -> str:
    if pd.isna(cell):
        return "–"
    return row_label(cell) if number_format is None else number_format.text(cell)
