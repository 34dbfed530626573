"""Users' text, written so that spreadsheets and terminals show it and do not act on it."""

import re

import pandas as pd

_FORMULA = re.compile(r"^(\s*[=+\-@＝＋－＠]|[\t\r])")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def csv_text(table: pd.DataFrame) -> str:
    """Return the table as CSV, with an apostrophe before text that looks like a formula."""
    return table.map(_defused).rename(columns=_defused).to_csv(index=False, lineterminator="\n")


def printable(text: str) -> str:
    """Return the text without control characters, which a terminal would obey."""
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


def _defused(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
