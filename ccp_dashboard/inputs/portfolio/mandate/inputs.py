"""The mandate's controls. They are drawn only while open, to keep the page light."""

from collections.abc import Sequence

import streamlit as st

from ccp_core.catalogue import portfolio_settings
from ccp_core.catalogue.portfolio import PORTFOLIO
from ccp_core.catalogue.setting import Setting
from ccp_dashboard import widgets
from ccp_dashboard.inputs.controls import ask_setting
from ccp_dashboard.inputs.portfolio.holdings.trading import set_horizon
from ccp_dashboard.inputs.portfolio.mandate.tables import column_config
from ccp_dashboard.inputs.portfolio.mandate.values import BOUNDS, GROUPS, set_mandate
from ccp_dashboard.tab import action, this_tab

_FIELD_WIDTH = 215
_OWN_LINE = "<style>.st-key-bars > :nth-child(3) { flex-basis: 100% !important; order: 2; }</style>"


def ask_mandate(columns: Sequence[str], assets: Sequence[str]) -> None:
    """Draw the Mandate bar. `assets` are the data's `columns` plus any cash."""
    tab = this_tab()
    if (benchmark := tab["benchmark"]) not in (None, *columns):
        tab["benchmark"] = None
        tab.tell("benchmark", f"The data have no column {benchmark!r}, so there is no benchmark.")
    expander = st.expander("**Mandate**", key="mandate", on_change="rerun")
    if not expander.open:
        return
    sections = {
        "Main rules": _ask_main_rules,
        "Bounds per asset": _ask_bounds,
        "Groups": _ask_groups,
    }
    with expander:
        st.html(_OWN_LINE)
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            section = widgets.segments(
                "Part of the mandate",
                "mandate_section",
                list(sections),
                label_visibility="collapsed",
                help="Every part applies, whichever is on show.",
            )
            st.button(
                "Clear the mandate",
                on_click=action(set_mandate, None),
                help="Empty all three parts, and go back to a plain long-only portfolio.",
            )
        sections[section](columns if section == "Main rules" else assets)


def _ask_main_rules(columns: Sequence[str]) -> None:
    with st.container(horizontal=True):
        _ask_number(portfolio_settings.MIN_WEIGHT)
        _ask_number(portfolio_settings.MAX_GROSS, step=10.0)
        _ask_number(portfolio_settings.MIN_EXPECTED_RETURN, step=0.01)
    with st.container(horizontal=True):
        _ask_number(portfolio_settings.MAX_ASSETS, step=1)
        _ask_number(portfolio_settings.MIN_POSITION)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _ask_benchmark(columns)
        ask_setting(PORTFOLIO, portfolio_settings.HORIZON, width=_FIELD_WIDTH, take=set_horizon)
        ask_setting(PORTFOLIO, portfolio_settings.SHRINKAGE)


def _ask_bounds(columns: Sequence[str]) -> None:
    st.caption("Each row sets one asset’s own limits. Double-click a cell to fill it.")
    BOUNDS.ask(columns, column_config())


def _ask_groups(columns: Sequence[str]) -> None:
    st.caption("Limits on the total of several assets. Type their names between semicolons.")
    GROUPS.ask(columns, column_config())


def _ask_number(setting: Setting, *, step: float = 1.0) -> None:
    ask_setting(PORTFOLIO, setting, step=step, placeholder="No limit", width=_FIELD_WIDTH)


def _ask_benchmark(columns: Sequence[str]) -> None:
    tab, choices = this_tab(), ("", *columns)
    shown = widgets.control(
        "benchmark",
        tab["benchmark"] or "",
        lambda name: tab.settings.update(benchmark=name or None),
        shape=choices,
    )
    st.selectbox(
        portfolio_settings.BENCHMARK.label,
        choices,
        choices.index(shown.value),
        format_func=lambda name: name or "No benchmark",
        help=portfolio_settings.BENCHMARK.help,
        width=_FIELD_WIDTH,
        key=shown.key,
    )
