"""What the data's bar says and shows of a table."""

import math

import pandas as pd
import streamlit as st

from ccp_core.wording import counted
from ccp_dashboard.display import show_table

_ROWS, _COLUMNS = 6, 30


def rows_phrase(used: pd.DataFrame, available: int, noun: str) -> str:
    """Say how many of the `available` rows are `used`, and give their dates."""
    dated = isinstance(used.index, pd.DatetimeIndex)
    phrase = counted(available, noun)
    if len(used) < available:
        phrase = f"the {'latest' if dated else 'first'} {len(used):,} of {phrase}"
    if dated and len(used):
        phrase += f" · {used.index[0]:%b %Y} to {used.index[-1]:%b %Y}"
    return phrase


def show_corner(table: pd.DataFrame, caption: str, number: str, *, infinite: str = "∞") -> None:
    """Draw the last rows and first columns of `table`, with numbers in the format `number`."""
    corner = table.iloc[-_ROWS:, :_COLUMNS]
    if table.shape[1] > _COLUMNS:
        caption += f" (the last {len(corner)} rows of the first {_COLUMNS} columns)"
    elif len(table) > len(corner):
        caption += f" (the last {len(corner)} rows)"
    st.caption(f"{caption}:")

    def text(value: float) -> str:
        return infinite if value == math.inf else number.format(value)

    show_table(corner.to_html(float_format=text, border=0, index_names=False, escape=True))
