"""Sort cells into empty, missing, number, date and text by their look alone."""

import unicodedata
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ccp_core.arrays import Mask
from ccp_core.reading.cells.spellings import DATE_PATTERN, MISSING_PATTERN, NUMBER_PATTERN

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
