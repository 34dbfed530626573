"""The mandate's controls. They are drawn only while open, to keep the page light."""

from collections.abc import Sequence

import streamlit as st

from ccp_dashboard.portfolio.mandate.values import BOUNDS, GROUPS, HOLDINGS, set_mandate
from ccp_dashboard.state import kept

_FIELD_WIDTH = 215


def ask_mandate(columns: Sequence[str]) -> None:
    if st.session_state.get("benchmark") not in (None, *columns):
        st.session_state["benchmark"] = None
    expander = st.expander("**Mandate** · more rules", key="mandate", on_change="rerun")
    if not expander.open:
        return
    sections = {
        "Main rules": _ask_main_rules,
        "Bounds per asset": _ask_bounds,
        "Groups": _ask_groups,
        "Holdings and costs": _ask_holdings,
    }
    with expander:
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            section = st.segmented_control(
                "Part of the mandate",
                list(sections),
                default="Main rules",
                required=True,
                label_visibility="collapsed",
                help="Every part applies, whichever is on show.",
                **kept("mandate_section"),
            )
            st.button(
                "Clear the mandate",
                on_click=set_mandate,
                args=(None,),
                help="Empty all four parts, and go back to a plain long-only portfolio.",
            )
        sections[section or "Main rules"](columns)


def _ask_main_rules(columns: Sequence[str]) -> None:
    with st.container(horizontal=True):
        _ask_number(
            "Least in one asset, %",
            "min_weight",
            "Below 0 this allows short positions: −10 lets each asset go 10% short.",
        )
        _ask_number(
            "Most gross exposure, %",
            "max_gross",
            "Long plus short positions. 160 is a 130/30 portfolio.",
            least=100.0,
            step=10.0,
            optional=True,
        )
        _ask_number(
            "Least expected return, %",
            "min_expected_return",
            "Per period, before trading costs.",
            step=0.01,
            optional=True,
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Benchmark",
            columns,
            index=None,
            placeholder="None",
            help="This column is then not bought, and the loss limit is on trailing it.",
            width=_FIELD_WIDTH,
            **kept("benchmark"),
        )
        st.number_input(
            "Horizon, rows",
            min_value=1,
            help="Compound this many rows into one scenario: 10 for a 10-day limit on daily data. "
            "They do not overlap, so there are that many times fewer scenarios.",
            width=_FIELD_WIDTH,
            **kept("horizon"),
        )
        st.checkbox(
            "Shrink the covariance",
            help="Ledoit and Wolf's estimate, which is steadier with many assets and few rows.",
            **kept("shrinkage"),
        )


def _ask_bounds(columns: Sequence[str]) -> None:
    st.caption("Each row sets one asset’s own limits. Double-click a cell to fill it.")
    BOUNDS.ask(columns)


def _ask_groups(columns: Sequence[str]) -> None:
    st.caption("Limits on the total of several assets. Type their names between semicolons.")
    GROUPS.ask(columns)


def _ask_holdings(columns: Sequence[str]) -> None:
    st.caption("What you hold today. The three settings below apply once the table has a row.")
    HOLDINGS.ask(columns)
    with st.container(horizontal=True):
        _ask_number(
            "Most turnover, %",
            "max_turnover",
            "Purchases plus sales, in percent of the portfolio. Replacing all of it is 200.",
            least=0.0,
            step=10.0,
            optional=True,
        )
        _ask_number(
            "Trading cost, %",
            "trading_cost",
            "Of each amount bought or sold. It counts in the objective, not in the loss limit.",
            least=0.0,
            step=0.05,
        )
        _ask_number(
            "Periods until the next trade",
            "holding_period",
            "The cost is spread over this many periods: about 21 days, if you trade monthly.",
            least=1.0,
        )


def _ask_number(
    label: str,
    key: str,
    help: str,
    *,
    least: float | None = None,
    step: float = 1.0,
    optional: bool = False,
) -> None:
    st.number_input(
        label,
        min_value=least,
        value=None if optional else "min",
        step=step,
        format="%g",
        placeholder="No limit",
        help=help,
        width=_FIELD_WIDTH,
        **kept(key),
    )
