"""A portfolio's answer as tables: two cards on the first screen, and the evidence below."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape

import streamlit as st

from ccp_core.models.description import Briefing
from ccp_core.models.tables import Table
from ccp_core.reporting.html_table import html_table
from ccp_dashboard.models.portfolio.shock import ask_shock
from ccp_dashboard.shared.display.actions import Download, show_download
from ccp_dashboard.shared.display.blocks import heading, notice, remark, show_table

_MOST_ROWS, _MOST_BREACHES = 200, 2000
_ROWS_IN_VIEW, _TIGHT_ROWS_IN_VIEW = 7, 10


def show_cards(
    told: Briefing, downloads: Sequence[Download], pin_today: Callable[[], None]
) -> None:
    """Draw the risk figures beside the trades, or beside the weights if there are no trades."""
    if not told.tables:
        return
    risk, listed = told.tables["risk"], told.tables.get("trades") or told.tables["weights"]
    more = " · scroll for more" if len(listed.cells) > _TIGHT_ROWS_IN_VIEW else ""
    with st.container(horizontal=True, gap="xsmall", key="cards"):
        with _card("risk", risk.title, pin_today):
            _show_in_card(risk)
            _show_note(told.today)
        with _card("list", listed.title + more, lambda: _show_downloads(downloads)):
            _show_in_card(listed, bars="Weight" if "Weight" in listed.cells else "")
            _show_note(f"{told.cost} {listed.note}" if told.cost else "")


def _show_in_card(table: Table, bars: str = "") -> None:
    """Draw a table that the keyboard can scroll, with tighter rows if it is long."""
    kind = "ccp-table ccp-tight" if len(table.cells) > _ROWS_IN_VIEW else "ccp-table"
    content = html_table(table, _MOST_ROWS, bars=bars) if len(table.cells) else escape(table.note)
    st.html(f'<div class="{kind}" tabindex="0">{content}</div>')


def show_evidence(told: Briefing, shock_error: str) -> None:
    if not told.tables:
        return
    with st.container(border=True, gap="xsmall", key="contributions"):
        _show_part(told.tables["contributions"])
    with st.container(border=True, gap="xsmall", key="stress"):
        _show_part(told.tables["stress"])
        ask_shock()
        with st.empty():
            if shock_error:
                notice("error", shock_error)
    with st.expander("The breaches, one by one", key="breaches", on_change="rerun") as bar:
        if bar.open:  # Drawing the table while it is hidden would delay every answer.
            remark(told.tables["breaches"].note)
            show_table(html_table(told.tables["breaches"], _MOST_BREACHES))


@contextmanager
def _card(name: str, title: str, show_buttons: Callable[[], None]) -> Iterator[None]:
    with st.container(border=True, key=f"card-{name}"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            heading(title)
            show_buttons()
        yield


def _show_downloads(downloads: Sequence[Download]) -> None:
    for download in downloads:
        show_download(download, "tertiary")


def _show_part(table: Table) -> None:
    heading(table.title)
    show_table(html_table(table, _MOST_ROWS))
    remark(table.note)


def _show_note(text: str) -> None:
    if text:
        remark(text)
