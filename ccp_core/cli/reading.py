"""The command-line flags that override how a file is read."""

import argparse
from typing import Any

from ccp_core.reading.options import CHOICES, SEVERAL_HEADINGS

_FORMAT_FLAGS = {
    "table": "the sheet or table to read, by name or by number from 1",
    "encoding": "text encoding, such as utf-8 or cp1252",
    "separator": "what separates the columns",
    "decimal": "the decimal mark, '.' or ','",
    "date_order": "order of day, month and year in dates such as 01/02/03",
    "header": "whether the first row holds the column names",
    "labels": "what the first column holds",
    "layout": "one column per series, one row per value, or one row per series",
    "date": "the column of dates, or its parts such as Year Month; a heading or a position from 1",
    "keys": "the columns that name each series, such as store item",
    "field": "the column of values, such as 'Adj Close' or Quantity",
    "columns": "use only these columns or series",
    "drop": "leave out these columns or series",
    "missing": "codes for a missing value, as in --missing='-99.99 -999', or 'none'",
    "repeats": "what to do where a series has several values on one date",
}
_OWN_FLAGS = {
    "table": {},
    "returns": {
        "kind": "what the numbers are; log returns must be declared",
        "order": "order of the rows in a table without dates",
        "history": "whether to keep assets or dates where assets start late or end early",
        "calendar": "whether a return may span a date on which a price is missing",
    },
    "demand": {
        "absent": "whether an item with no entry in a period sold nothing, or is not known",
        "period": "the period over which to add up the demand",
    },
}


def add_reading_flags(parser: argparse.ArgumentParser, reads: str = "returns") -> None:
    """Add one flag for each option of the reader of a "table", of "returns" or of "demand"."""
    group = parser.add_argument_group("reading files", "These flags override what is detected.")
    for option, text in (_FORMAT_FLAGS | _OWN_FLAGS[reads]).items():
        how: dict[str, Any] = {"choices": CHOICES.get(option)}
        if option == "header":
            how = {"action": argparse.BooleanOptionalAction}
        elif option in SEVERAL_HEADINGS:
            how = {"action": "extend", "nargs": "*" if option == "keys" else "+", "metavar": "NAME"}
        elif option == "decimal":
            how["metavar"] = "MARK"
        group.add_argument("--" + option.replace("_", "-"), help=text, **how)


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given, as keywords for the reader."""
    options = [*_FORMAT_FLAGS, *(option for flags in _OWN_FLAGS.values() for option in flags)]
    values = {option: getattr(args, option, None) for option in options}
    return {option: value for option, value in values.items() if value is not None}
