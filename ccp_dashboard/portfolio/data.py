"""Where the returns come from, and a preview of how they were read."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.samples import synthetic_returns
from ccp_dashboard.reading import ask_overrides, choice_name, read_upload
from ccp_dashboard.text import markdown_literal, notice
from ccp_dashboard.upload import ask_upload

_NAME = "returns"
_PREVIEW_ROWS, _PREVIEW_ASSETS = 6, 30


@dataclass(frozen=True)
class Market:
    identity: Hashable
    returns: pd.DataFrame


@cache
def sample_market() -> Market:
    return Market("sample", synthetic_returns())


def ask_market() -> Market | None:
    """The upload in the sidebar, and its preview on the page. None if it cannot be read."""
    with st.sidebar:
        upload = ask_upload(
            _NAME,
            label="Your prices or returns",
            help="CSV, Excel or Parquet: a row for each date and a column for each asset, "
            "a long table, or a file for each asset.",
        )
    if upload is None:
        market = sample_market()
        with st.expander(f"**Synthetic sample** · {_extent(market.returns)}"):
            st.text("A made-up market with sectors, fat tails, and calm and rough spells.")
            _show_rows(market.returns)
        return market

    reading = read_upload(_NAME, upload, ccp.read_returns)
    title = f"**{markdown_literal(upload.title)}**"
    if reading.table is None:
        with st.container(border=True):
            st.markdown(f"{title} {'needs a choice' if reading.question else 'cannot be used'}")
            notice("warning" if reading.question else "error", reading.error)
            ask_overrides(_NAME, upload, reading)
        return None

    table = reading.table
    kinds = [f"read as {choice_name(d.value)}" for d in table.decisions if d.option == "kind"]
    summary = [title, *kinds, _extent(table.returns)]
    if count := len(table.warnings):
        summary.append(f":orange-badge[{count} warning{'s' * (count > 1)}]")
    with st.expander(" · ".join(summary), key="preview"):
        for warning in table.warnings:
            notice("warning", warning)
        st.text("\n".join(note for note in table.notes if note not in table.warnings))
        ask_overrides(_NAME, upload, reading)
        _show_rows(table.returns)
    return Market(reading.identity, table.returns)


def _extent(returns: pd.DataFrame) -> str:
    rows, assets = returns.shape
    extent = f"{assets:,} asset{'s' * (assets != 1)} · {rows:,} returns each"
    if rows and isinstance(returns.index, pd.DatetimeIndex):
        extent += f" · {returns.index[0]:%b %Y} to {returns.index[-1]:%b %Y}"
    return extent


def _show_rows(returns: pd.DataFrame) -> None:
    """A plain HTML table: Streamlit's grid would load a large script for a few hidden rows."""
    corner = returns.iloc[-_PREVIEW_ROWS:, :_PREVIEW_ASSETS]
    some = f", for the first {_PREVIEW_ASSETS} assets" * (returns.shape[1] > _PREVIEW_ASSETS)
    st.caption(f"The last returns, as the solver sees them{some}:")
    table = corner.to_html(float_format="{:.2%}".format, border=0, index_names=False, escape=True)
    st.html(f'<div class="ccp-table">{table}</div>')
