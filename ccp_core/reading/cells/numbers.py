"""Turn cells that look like numbers into floats, under one decimal mark."""

import contextlib
import string

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ccp_core.arrays import Floats, Indices, Mask
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.cells.grid import NUMBER, BadCell, classify, matches, refuse_first
from ccp_core.reading.cells.spellings import (
    CURRENCY_SIGNS,
    GROUP_MARKS,
    MINUS_SIGNS,
    digits_pattern,
)
from ccp_core.reading.decisions import Log, question, quoted
from ccp_core.reading.options import CHOICES

_AROUND_DIGITS = f"{CURRENCY_SIGNS}{MINUS_SIGNS}{GROUP_MARKS}{string.ascii_letters}łč+%()"
_OTHER_MARK = {".": ",", ",": "."}
_SAMPLE_CELLS = 20_000


def parse_numbers(cells: pa.Array, decimal: str) -> tuple[Floats, Mask]:
    """Return the values, and a mask of the cells with a percent sign, which are divided by 100."""
    if decimal == "." or not pc.any(pc.match_substring(cells, ".")).as_py():
        with contextlib.suppress(pa.ArrowInvalid):
            return _to_floats(cells, decimal), np.zeros(len(cells), bool)
    digits = pc.utf8_trim(cells, _AROUND_DIGITS)
    refuse_first(
        ~matches(digits, _well_formed(decimal)),
        Message(
            f"is not a number with '{decimal}' as its decimal mark. Correct it, or set ",
            advise("decimal"),
        ),
    )
    for mark in _OTHER_MARK[decimal] + GROUP_MARKS:
        if pc.any(pc.match_substring(digits, mark)).as_py():
            digits = pc.replace_substring(digits, mark, "")
    sign = np.where(matches(cells, rf"^\D*[{MINUS_SIGNS}(]|-$"), -1, 1)
    percent = pc.match_substring(cells, "%").to_numpy(zero_copy_only=False)
    return sign * _to_floats(digits, decimal) / np.where(percent, 100, 1), percent


def parse_number(text: str, decimal: str) -> float | None:
    """Return the value of one cell, or None if it is not a number."""
    cells = pa.array([text], pa.large_string())
    if classify(cells)[0] != NUMBER:
        return None
    try:
        values, _ = parse_numbers(cells, decimal)
    except BadCell:
        return None
    return float(values[0])


def detect_decimal(text: pa.Array, positions: Indices, separator: str | None, log: Log) -> str:
    """Return the decimal mark under which more cells are well formed.

    Numbers such as 1.234 and 1,234 fit both marks, and may raise a question.
    """
    for step in (len(positions) // _SAMPLE_CELLS + 1, 1):
        cells = text.take(positions[::step])
        marked = pc.utf8_trim(cells.filter(matches(cells, "[.,]")), _AROUND_DIGITS)
        dot, comma = (int(matches(marked, _well_formed(mark)).sum()) for mark in ".,")
        if dot != comma:
            return "." if dot > comma else ","
    doubtful = marked.filter(
        matches(marked, _well_formed(".")) & matches(marked, _well_formed(","))
    )
    if not len(doubtful):
        return "."
    example = doubtful[0].as_py()
    if separator == "," and "." in example:
        return "."
    # 989 beside 1.047 suggests thousands, and so does a semicolon, which goes with decimal commas.
    if separator == "," or ("." in example and separator != ";" and len(marked) == len(cells)):
        read = f"{quoted(example)} was read with '.' as the decimal mark."
        log.warn(Message(f"{read} If not, set ", advise("decimal"), "."))
        return "."
    raise question(
        f"In {quoted(example)} the mark may be a decimal mark or a thousands mark.",
        "decimal",
        CHOICES["decimal"],
    )


def _well_formed(decimal: str) -> str:
    return f"^{digits_pattern(decimal)}$"


def _to_floats(cells: pa.Array, decimal: str) -> Floats:
    pointed = cells if decimal == "." else pc.replace_substring(cells, ",", ".")
    # A failing cast is slow, so try it on a few cells first.
    pointed[:100].cast(pa.float64())
    return pointed.cast(pa.float64()).to_numpy()
