"""A briefing on a page: the cards of risk and of trades, and the evidence under them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape

import streamlit as st

from ccp_core.arrays import Floats
from ccp_core.present.description import Briefing
from ccp_core.present.table import Table
from ccp_dashboard.case import Case
from ccp_dashboard.display import heading, remark, show_table
from ccp_dashboard.runs import Download, show_download

_MOST_ROWS = 200
_MOST_BREACHES = 2000
_ROWS_IN_CARD = 7
_TIGHT_ROWS_IN_CARD = 10


def table_download(name: str, table: Table | None) -> Download:
    text = "" if table is None else table.csv
    return Download(f"Download {name}", f"{name.replace(' ', '-')}.csv", text, "As a CSV file.")


def show_cards(
    told: Briefing, files: Sequence[Download], pin_today: Callable[[], None], rounding: str = ""
) -> None:
    """Draw the risk figures beside the trades, or beside the weights if there are no trades."""
    if (listed := told.positions) is None:
        return

    def show_downloads() -> None:
        for download in files:
            show_download(download, "tertiary")

    more = " · scroll for more" if len(listed.cells) > _TIGHT_ROWS_IN_CARD else ""
    with st.container(horizontal=True, gap="xsmall", key="cards"):
        with _card("risk", told.tables["risk"].title, pin_today):
            _show_in_card(told.tables["risk"])
            if told.today:
                remark(told.today)
        with _card("list", listed.title + more, show_downloads):
            _show_in_card(listed, bars="Weight" if "Weight" in listed.cells else None)
            if told.cost:
                remark(f"{told.cost} {listed.note} {rounding}".strip())


@contextmanager
def _card(name: str, title: str, show_buttons: Callable[[], None]) -> Iterator[None]:
    with st.container(border=True, key=f"card-{name}"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            heading(title)
            show_buttons()
        yield


def _show_in_card(table: Table, bars: str | None = None) -> None:
    if table.cells.empty:
        st.html(f'<div class="ccp-table">{escape(table.note)}</div>')
    else:
        look = "ccp-tight" if len(table.cells) > _ROWS_IN_CARD else ""
        show_table(table, look=look, most=_MOST_ROWS, bars=bars)


def show_evidence(case: Case, x: Floats | None, told: Briefing) -> None:
    if not case.description.has_briefing:
        return
    with st.container(key="evidence", gap="xsmall"):
        if not (tables := told.tables):
            return
        remark("" if x is None else f"{case.description.remark(x)} {tables['risk'].note}".strip())
        with st.container(border=True, gap="xsmall", key="contributions"):
            _show_with_note(tables["contributions"])
        with st.container(border=True, gap="xsmall", key="stress"):
            _show_with_note(tables["stress"])
            if case.ask_shock:
                case.ask_shock()
        with st.expander("The breaches, one by one", key="breaches", on_change="rerun") as bar:
            if bar.open:  # Drawing the table while it is hidden would delay every answer.
                remark(tables["breaches"].note)
                show_table(tables["breaches"], most=_MOST_BREACHES)


def _show_with_note(table: Table) -> None:
    heading(table.title)
    show_table(table, most=_MOST_ROWS)
    remark(table.note)
