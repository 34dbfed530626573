"""Dates that are spread over several columns: year and month, or day and time."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ccp_core.arrays import Indices
from ccp_core.reading.cells.dates import plain_numbers
from ccp_core.reading.cells.spellings import CLOCK_PATTERN, MONTHS
from ccp_core.reading.cells.types import DATE, TEXT, matches
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.vocabulary import PART_WORDS, word

_JOINTS = {
    "month": "-",
    "day": "-",
    "week": "-W",
    "quarter": "-Q",
    "hour": " ",
    "clock": " ",
    "hhmmss": " ",
}
_LARGEST = {"month": 12, "day": 31, "week": 53, "quarter": 4, "hour": 24}
_WITHIN_YEAR = (("month", "day", "hour"), ("month", "day"), ("week",), ("month",), ("quarter",))
"""The parts that complete a year, finest first."""


class DatePart(NamedTuple):
    kind: str
    column: int


def date_parts(
    block: Block, column: int, marked: list[int], unused: frozenset[int]
) -> list[DatePart]:
    """Return the columns that complete a date column.

    ``marked`` holds the columns that the user gave with it.
    """
    is_year = bool(matches(block.grid.column(block.body[:1], column), r"^\d{4}$")[0])
    if marked:
        return _as_marked(block, marked, is_year)
    found: dict[str, int] = {}
    for other, heading in enumerate(block.headings):
        kind = PART_WORDS.get(word(heading), "")
        if kind in _LARGEST and other not in unused and _fits(block, other, kind):
            found.setdefault(kind, other)
    if is_year:
        kinds = next((kinds for kinds in _WITHIN_YEAR if set(kinds) <= set(found)), ())
        return [DatePart(kind, found[kind]) for kind in kinds]
    following = column + 1
    if following < len(block.headings) and following not in unused and _is_clock(block, following):
        return [DatePart("clock", following)]
    if following < len(block.headings) and following not in unused and _is_hhmmss(block, following):
        return [DatePart("hhmmss", following)]
    # HR is a ticker too, so there must be several rows to a day.
    days = block.grid.column(block.body, column)
    if "hour" in found and block.types[0, column] == DATE and len(days.unique()) < len(days):
        return [] if ":" in days[0].as_py() else [DatePart("hour", found["hour"])]
    return []


def with_parts(cells: pa.Array, block: Block, rows: Indices, parts: list[DatePart]) -> pa.Array:
    """Return the dates in ``cells``, joined with their parts from other columns."""

    def joined(left: pa.Array, right: pa.Array | str, joint: str) -> pa.Array:
        right = pa.scalar(right, left.type) if isinstance(right, str) else right
        return pc.binary_join_element_wise(left, right, pa.scalar(joint, left.type))

    for kind, column in parts:
        part = block.grid.column(rows, column)
        if kind in ("week", "quarter"):
            part = pc.replace_substring_regex(part, r"^\D+", "")
        if kind == "hhmmss":
            part = pc.replace_substring_regex(part, r"^(..)(..)", r"\1:\2:")
        if kind in ("week", "hour"):
            part = pc.utf8_lpad(part, 2, "0")
        cells = joined(cells, joined(part, "00", ":") if kind == "hour" else part, _JOINTS[kind])
    return cells


def _as_marked(block: Block, marked: list[int], is_year: bool) -> list[DatePart]:
    in_turn = iter(("month", "day") if is_year else ())
    kinds = [PART_WORDS.get(word(block.headings[column]), "") for column in marked]
    kinds = [kind if kind in _LARGEST else next(in_turn, "hour") for kind in kinds]
    return [
        DatePart("clock" if _is_clock(block, column) else kind, column)
        for kind, column in zip(kinds, marked, strict=True)
    ]


def _fits(block: Block, column: int, kind: str) -> bool:
    cells = block.grid.column(block.body, column).unique()
    cells = cells.filter(matches(cells, "."))
    if kind == "month" and all(word(cell) in MONTHS for cell in cells[:40].to_pylist()):
        return len(cells) > 0
    if kind in ("week", "quarter"):
        cells = pc.replace_substring_regex(cells, r"^\pL{1,7} ?", "")
    numbers = plain_numbers(cells)
    fits = len(numbers) > 0 and (numbers % 1 == 0).all() and numbers.max() <= _LARGEST[kind]
    # Weeks from 1 to 5 beside a month are those of that month.
    is_of_month = kind == "week" and "month" in {PART_WORDS.get(word(h)) for h in block.headings}
    return bool(fits and not (is_of_month and np.max(numbers) <= 6))


def _is_clock(block: Block, column: int) -> bool:
    if block.types[0, column] != TEXT:
        return False
    cells = block.grid.column(block.body, column).unique()
    return bool(matches(cells, f"(?i)^{CLOCK_PATTERN}$").all())


def _is_hhmmss(block: Block, column: int) -> bool:
    if word(block.headings[column]) != "time":
        return False
    cells = block.grid.column(block.body, column).unique()
    return bool(matches(cells, r"^[0-2]\d[0-5]\d[0-5]\d$").all())
