"""Find the period to which each row of a long table belongs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ccp_core.arrays import Indices, Mask
from ccp_core.reading.cells.dates import decode_dates, plain_numbers
from ccp_core.reading.cells.types import DATE, NUMBER
from ccp_core.reading.decisions import Log
from ccp_core.reading.demand.headings import names_periods
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.columns import Columns, main_date
from ccp_core.reading.layout.keys import codes_of, count_of, joint_codes, paired
from ccp_core.reading.layout.marks import Marks, column_names
from ccp_core.reading.layout.values import read_dates
from ccp_core.reading.options import Options
from ccp_core.reading.wording import quoted
from ccp_core.wording import counted

_FEW_UNDATED = 0.02


@dataclass(frozen=True)
class Periods:
    """The period of each row. ``codes`` holds its place in ``index``, or -1 if it has none."""

    codes: Indices
    index: pd.Index
    columns: list[int]

    @classmethod
    def in_turn(cls, series: Indices) -> "Periods":
        """Number the values of each series in order, for a table that has no periods."""
        codes = pd.Series(series).groupby(series).cumcount().to_numpy().astype(np.intp)
        return cls(codes, pd.RangeIndex(1, codes.max() + 2), [])

    @property
    def has_times(self) -> bool:
        return isinstance(self.index, pd.DatetimeIndex) and not self.index.is_normalized

    def by_day(self) -> "Periods":
        codes, days = pd.factorize(pd.DatetimeIndex(self.index).normalize())
        return replace(self, codes=np.where(self.codes < 0, -1, codes[self.codes]), index=days)

    def for_series(self, series: Indices, period: str | None, log: Log) -> "Periods":
        """Keep the times of day for readings such as hourly load, and remove them from sales."""
        if not self.has_times:
            return self
        n_cells = count_of(paired(self.codes + 1, series))
        are_readings = n_cells > 0.98 * len(series) and 2 * n_cells > len(self.index) * count_of(
            series
        )
        if are_readings and period is None and is_evenly_spaced(self.index):
            return self
        log.note("The times of day were dropped.")
        return self.by_day()

    def placed(self, block: Block, is_filled: Mask, log: Log) -> Mask:
        """Return a mask of the filled rows that have a period.

        A very few rows may lack one, with a warning.
        """
        is_lost = is_filled & (self.codes < 0)
        if is_lost.any():
            kind = "date" if isinstance(self.index, pd.DatetimeIndex) else "period"
            first = block.body[np.argmax(is_lost)]
            if is_lost.sum() > _FEW_UNDATED * is_filled.sum():
                raise block.bad_cell(first, self.columns[0], f"is not a {kind}. Fill it in")
            log.warn(
                f"There is no {kind} in {counted(int(is_lost.sum()), 'line')}, such as row "
                f"{first + 1}. That demand is not counted until the {kind} is filled in."
            )
        return is_filled & ~is_lost


def is_evenly_spaced(stamps: pd.Index) -> bool:
    """Return whether most steps between these sorted times are the same."""
    _, counts = np.unique(np.diff(stamps.to_numpy()), return_counts=True)
    return len(stamps) < 3 or bool(counts.max() >= 0.6 * counts.sum())


def with_numbered_periods(block: Block, columns: Columns, marks: Marks) -> Columns:
    """Treat the marked date column as a label if it only numbers the periods."""
    if not marks.date or _holds_dates(block, marks.date[0]):
        return columns
    return Columns([], [marks.date[0], *columns.labels], columns.values, [])


def find_periods(
    block: Block, columns: Columns, marks: Marks, options: Options, log: Log
) -> Periods | None:
    """Return the period of each row, or None if no column gives it."""
    if columns.dates:
        column = main_date(block, columns.dates)
        stamps = read_dates(block, [column], columns.parts, options, log)[:, 0]
        codes, dates = pd.factorize(pd.DatetimeIndex(stamps), sort=True)
        return Periods(codes, dates, [column, *(part.column for part in columns.parts)])
    others = sorted({*columns.labels, *columns.values} - {*marks.field, *(marks.keys or ())})
    headed = [column for column in others if names_periods(block.headings[column])]
    counters = marks.date or [column for column in headed if column in columns.labels]
    if not counters:
        return None
    if len(counters) > 1 and not marks.date:
        counters = [main_date(block, counters)]
        log.note(f"The periods are those of column {quoted(column_names(block)[counters[0]])}.")
    return _labelled(block, counters)


def _labelled(block: Block, columns: list[int]) -> Periods:
    codes, labels = joint_codes(block, columns) if len(columns) > 1 else codes_of(block, columns[0])
    order = np.flatnonzero(labels != "")
    if labels[order].str.fullmatch(r"\d{1,15}").all():
        order = order[np.argsort(labels[order].astype(np.int64))]
    place = np.full(len(labels), -1)
    place[order] = np.arange(len(order))
    return Periods(place[codes], labels[order].rename(None), columns)


def _holds_dates(block: Block, column: int) -> bool:
    types = block.types[:, column]
    if 2 * (types == DATE).sum() > len(types):
        return True
    numbers = plain_numbers(block.grid.column(block.body[types == NUMBER][:1000], column))
    return len(numbers) > 0 and np.isnat(decode_dates(numbers)[0]).mean() < 0.2
