"""Find what separates the columns of a text table."""

import csv
import re

import pyarrow as pa

from ccp_core.reading.cells.types import DATE, NUMBER, classify
from ccp_core.reading.options import SEPARATORS

# In a near tie the rarer character wins: commas and spaces also occur inside numbers.
_PREFERENCE = ("tab", "semicolon", "pipe", "comma", "space")
_NEAR_TIE = 0.8
_SAMPLE_BYTES = 2**18
_SAMPLE_LINES = 60
_LINE_LENGTH = 600
_AFTER_DATE = re.compile(r"\d{4}-\d\d-\d\d(?: [\d:+-]{8,14})?([,;|\t])")


def detect_separator(data: bytes) -> str:
    """Return the name of the separator that puts the most digits into whole numbers and dates."""
    head = data[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")
    tail = data[-_SAMPLE_BYTES:].decode(errors="ignore").split("\n")
    head, tail = ([line[:_LINE_LENGTH] for line in part if line.strip()] for part in (head, tail))
    lines = head[:_SAMPLE_LINES] + tail[-_SAMPLE_LINES:]
    after_dates = {found and found[1] for found in map(_AFTER_DATE.match, head[1:_SAMPLE_LINES])}
    for name, character in SEPARATORS.items():
        if after_dates == {character}:  # the usual download, which needs no scoring
            return name
    present = [name for name in _PREFERENCE if any(SEPARATORS[name] in line for line in lines)]
    if any(_parts_names(lines, SEPARATORS[name]) for name in present if name != "space"):
        present = [name for name in present if name != "space"]
    unused = next((name for name in _PREFERENCE if name not in present), "tab")
    scores = _readable_digits(lines, list(dict.fromkeys([*present, unused])))
    best = next(name for name in scores if scores[name] >= _NEAR_TIE * max(scores.values()))
    if best in ("comma", "space"):
        return unused if _is_one_column(head[:_SAMPLE_LINES], SEPARATORS[best]) else best
    return best if scores[best] > scores[unused] else unused


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])


def _parts_names(lines: list[str], separator: str) -> bool:
    """Return whether the separator splits a header as it splits most lines.

    If so, spaces belong to names such as 'Depot 1'.
    """
    counts = [line.count(separator) for line in lines]
    usual = max(counts, key=counts.count)
    before_name = re.compile(rf"{re.escape(separator)} ?[^\W\d]")
    return any(before_name.search(line) for line in lines if line.count(separator) == usual)


def _types(cells: list[str]) -> list[int]:
    return classify(pa.array([cell.strip() for cell in cells], pa.large_string())).tolist()


def _readable_digits(lines: list[str], names: list[str]) -> dict[str, int]:
    """Count, for each separator, the digits that end up in cells that are numbers or dates."""
    cells = [(n, cell) for n in names for line in lines for cell in _split(line, SEPARATORS[n])]
    scores = dict.fromkeys(names, 0)
    for (name, cell), cell_type in zip(cells, _types([cell for _, cell in cells]), strict=True):
        if cell_type in (NUMBER, DATE):
            scores[name] += sum(map(str.isdigit, cell))
    return scores


def _is_one_column(lines: list[str], separator: str) -> bool:
    """Return whether lines such as 52,59 are single numbers and not pairs."""
    is_number = [cell_type == NUMBER for cell_type in _types(lines)]
    if True not in is_number:
        return False
    first = is_number.index(True)
    last = len(lines) - is_number[::-1].index(True)
    if any(separator in lines[i].strip() and not is_number[i] for i in range(first, last)):
        return False
    widths = {len(_split(line, separator)) for line in lines[first:last]}
    if first:
        return widths != {len(_split(lines[first - 1], separator))} or widths == {1}
    leading_zero = re.compile(rf"^-0{separator}\d|\d{separator}0\d")
    return len(widths) > 1 or any(leading_zero.search(line) for line in lines[first:last])
