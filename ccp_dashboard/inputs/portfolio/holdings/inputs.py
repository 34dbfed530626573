"""The bar in which holdings are entered, and what the page must say about them."""

import re
from collections.abc import Sequence

import streamlit as st

from ccp_core.models.portfolio.mandate import CASH
from ccp_core.reading.positions import Positions
from ccp_core.wording import listed
from ccp_dashboard import widgets
from ccp_dashboard.display import notice
from ccp_dashboard.inputs.portfolio.holdings.table import (
    HOLDINGS,
    UNITS,
    Reading,
    column_config,
    leave_out,
    typed_positions,
)
from ccp_dashboard.inputs.portfolio.holdings.trading import ask_trading
from ccp_dashboard.inputs.portfolio.market import Market
from ccp_dashboard.inputs.portfolio.selection import ask_selection, is_dated
from ccp_dashboard.sources.files import File, Upload
from ccp_dashboard.sources.own import own_data
from ccp_dashboard.tab import action, this_tab

_OWN_LINE = """<style>
.st-key-bars > :nth-child(2) { flex-basis: 100% !important; order: 1; }
</style>"""
_POSITIONS = re.compile(rb"(?i)position|holding|\b(quantity|qty|shares|weight|market value)\b")
_LARGEST_POSITIONS_FILE = 2**20


def ask_holdings(market: Market, columns: Sequence[str], assets: Sequence[str]) -> None:
    """Draw the Holdings bar, and its controls if open. `assets` are `columns` plus any cash."""
    expander = st.expander("**Holdings**, assets and dates", key="holdings", on_change="rerun")
    if not expander.open:
        return
    reading = this_tab().part(Reading)
    with expander:
        st.html(_OWN_LINE)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            _ask_unit(reading)
            st.caption("Double-click a cell to fill it, or paste rows.", width="stretch")
            names = [name for name in columns if name != this_tab()["benchmark"]]
            equal = Positions({name: 1 / len(names) for name in names})
            st.button(
                "Equal weights",
                on_click=action(HOLDINGS.fill, equal),
                help="Fill the table with the same share of every asset.",
            )
            st.button(
                "Clear the holdings",
                on_click=action(HOLDINGS.fill, HOLDINGS.blank),
                help="Empty the table.",
            )
        HOLDINGS.ask(assets, column_config(reading.unit, has_prices=market.last_prices is not None))
        ask_trading(market)
        ask_selection(market, columns)


def _ask_unit(reading: Reading) -> None:
    shown = widgets.control("holdings_unit", reading.unit, reading.choose)
    st.segmented_control(
        "What you hold today, as",
        list(UNITS),
        default=shown.value,
        required=True,
        format_func=UNITS.__getitem__,
        help="What the table's numbers are. Shares are valued at the last price in the data.",
        key=shown.key,
    )


def usable_positions(columns: Sequence[str], assets: Sequence[str]) -> Positions | None:
    """Return the positions, or show an error and return None if they name an unknown asset."""
    positions, tab = typed_positions(columns), this_tab()
    _show_doubts(tab.part(Reading), positions)
    unknown = [name for name in positions.sizes if name not in assets]
    if not unknown:
        return positions
    with st.container(horizontal=True, vertical_alignment="center", key="query-holdings"):
        if unknown == [CASH]:
            notice("error", "The holdings include cash, which is not allowed in the sidebar.")
            allow = action(tab.__setitem__, "cash_return", 0.0)
            st.button("Allow cash", type="primary", on_click=allow, help="At a return of 0.")
        else:
            unknown = [name for name in unknown if name != CASH]
            notice(
                "error",
                f"The holdings name {listed(unknown)}, which the data do not have. Upload data "
                "with those names, or correct them under Holdings.",
            )
        st.button(
            "Leave out of the holdings",
            on_click=action(leave_out, positions, unknown),
            help="Go on with the other positions. The figures then ignore these.",
        )
    return None


def _show_doubts(reading: Reading, positions: Positions) -> None:
    if HOLDINGS.error and not st.session_state.get("holdings"):  # If open, the bar shows it.
        notice("error", HOLDINGS.error)
    if reading.warnings and positions.sizes:
        notice("warning", "\n".join(f"Holdings: {warning}" for warning in reading.warnings))
    if reading.doubt and positions.sizes:
        with st.container(horizontal=True, vertical_alignment="center", key="query-unit"):
            notice("warning", f"Holdings: {reading.doubt}")
            for label, unit in (("They are amounts", "amounts"), ("They are shares", "shares")):
                hint = "You can change this under Holdings."
                st.button(label, on_click=action(reading.choose, unit), help=hint)


def offer_as_holdings(upload: Upload, market: Market | None) -> bool:
    """Offer to use a file that seems to list positions as holdings. Return True if offered."""
    files = upload.files
    if market is not None and is_dated(market):  # Only an unused file can be positions.
        files = tuple(file for file in files if file.digest in own_data("returns").unreadable)
    small = [file for file in files if len(file.content) <= _LARGEST_POSITIONS_FILE]
    found = [file for file in small if _POSITIONS.search(file.name.encode() + _first_line(file))]
    if len(found) != 1:
        return False
    with st.container(horizontal=True, vertical_alignment="center", key="query-positions"):
        notice("info", f"{found[0].name} may list what you hold, and not prices or returns.")
        st.button(
            "Use as holdings",
            type="primary",
            on_click=action(_move_to_holdings, found[0]),
            help="Take it out of the data, and fill the table of holdings from it.",
        )
    return True


def _first_line(file: File) -> bytes:
    return b" " + file.content[:500].partition(b"\n")[0]


def _move_to_holdings(file: File) -> None:
    own_data("returns").remove(file)
    HOLDINGS.take_file(file)
