"""The few controls of a portfolio that do more than their declarations say."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_core.catalogue.portfolio import PORTFOLIO, Market
from ccp_core.catalogue.portfolio_settings import (
    HOLDING_PERIOD,
    HORIZON,
    LIMIT,
    MAX_WEIGHT,
    SIMULATE,
    TRADING_COST,
)
from ccp_core.catalogue.setting import SidebarGroup, row_noun
from ccp_core.methods.own import method_named
from ccp_core.scenarios.chronology import UNDATED_YEAR, rows_in_year
from ccp_core.wording import counted, percent
from ccp_dashboard import widgets
from ccp_dashboard.handover import LimitOrigin, set_limit, want_limit
from ccp_dashboard.inputs.items import SidebarItem, ask_number
from ccp_dashboard.inputs.model_inputs import Parts
from ccp_dashboard.jobs.waiting import Unfinished, in_worker
from ccp_dashboard.settings import RANGES
from ccp_dashboard.tab import action, this_tab

_FALLBACK_LIMIT = 2.0
"""The loss limit, in percent, while none can be suggested."""
_FIRST_SIMULATED = 5000


def with_own_controls(
    declared: Sequence[SidebarItem], market: Market, *, has_holdings: bool
) -> list[SidebarItem]:
    """Return the declared items with these controls in place of theirs, and the amount's item."""
    tab, noun = this_tab(), row_noun(market.table.index)
    own: dict[str, Callable[[], object]] = {
        "limit": _ask_limit,
        "cap": _ask_cap,
        "horizon": partial(ask_number, PORTFOLIO, HORIZON, take=_set_horizon),
        "trading_cost": partial(
            ask_number, PORTFOLIO, TRADING_COST, take=partial(_set_cost, market)
        ),
        "holding_period": partial(_ask_holding_period, noun),
    }
    amount = f"amount {tab['amount']:,.0f}" if tab["amount"] else ""
    items = [
        SidebarItem("amount", SidebarGroup.TRADING, partial(_ask_amount, has_holdings), amount)
    ]
    for item in declared:
        if item.key == "simulate":
            continue  # It is drawn as S.
        items.append(item._replace(draw=own.get(item.key, item.draw)))
        if item.key == "holding_period" and (item.phrase or item.applies):
            spell = counted(round(_holding_rows()), noun)
            items[-1] = items[-1]._replace(phrase=f"held over {spell}")
    return items


def ask_scenarios(ask_rows: Callable[[], None]) -> None:
    """Draw S, beside the choice of where the scenarios come from."""
    tab = this_tab()

    def take(is_simulated: bool) -> None:
        tab["simulate"] = _FIRST_SIMULATED if is_simulated else None

    count, source = st.columns([1, 1], gap="xsmall")
    shown = widgets.control("simulate_switch", tab["simulate"] is not None, take)
    with count:
        if shown.value:
            _ask_simulated()
        else:
            ask_rows()
    source.selectbox(
        "From",
        (False, True),
        int(shown.value),
        format_func=lambda is_simulated: "Simulation" if is_simulated else "History",
        help=f"A simulation can have up to {SIMULATE.most:,} scenarios. {SIMULATE.help}",
        key=shown.key,
    )


def _ask_simulated() -> None:
    shown, allowed = widgets.setting_control("simulate"), RANGES["simulate"]
    st.number_input(
        "Scenarios, S",
        allowed.least,
        max(allowed.most, shown.first),
        shown.value,
        step=1000,
        help="How many to simulate. The rows that they are drawn from are under Scenarios.",
        key=shown.key,
    )


def suggest_limit(parts: Callable[[], Parts], identity: Hashable, selection: Hashable) -> None:
    """Suggest a limit if one is wanted, without the hold-out, which must stay unseen.

    One is wanted if there is none, or if the basis of the last suggestion has changed.
    """
    tab = this_tab()
    origin = tab.part(LimitOrigin)
    basis = tab["holdout"], tab["horizon"], tab["benchmark"], selection
    if tab["limit"] is None or (origin.is_suggested and basis != origin.basis):
        want_limit(tab["method"])
    origin.basis = basis
    if origin.wanted is None:
        return
    method, window = origin.wanted
    seen = parts().whole.subset(slice(window), covariance=None) if window else parts().training
    work = partial(ccp.suggest_limit, method=method, **seen.arguments())
    try:
        limit = in_worker("Choosing a loss limit", (identity, origin.wanted), work)
    except Unfinished as error:
        origin.wanted = None
        _fall_back()
        tab.tell("limit", f"The loss limit was left as it was. {error}")
        return
    set_limit(percent(-limit), seen=seen.splitter().size)
    origin.is_suggested = window is None


def _fall_back() -> None:
    tab = this_tab()
    if tab["limit"] is None:
        tab["limit"] = _FALLBACK_LIMIT


def _ask_limit() -> None:
    tab = this_tab()
    _fall_back()  # An error must not take the control away.
    shown = widgets.control("limit", tab["limit"], set_limit)
    limit, size = shown.value, max(abs(shown.value) or 1.0, 1e-9)
    row = st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall")
    row.number_input(
        LIMIT.title,
        value=limit,
        step=10.0 ** math.floor(math.log10(size / 2)) / 2,
        format="%g",
        help=LIMIT.help,
        key=shown.key,
    )
    row.button(
        "Suggest",
        on_click=action(lambda: want_limit(tab["method"])),
        help=f"Set a tight limit that {method_named(tab['method']).label} can meet here.",
    )
    if limit < 0:
        st.caption(f"A negative loss: this asks for a gain of at least {-limit:g}%.")


def _ask_cap() -> None:
    steps = [float(step) for step in range(1, 101)]
    widgets.stepped_slider(
        MAX_WEIGHT.label, "cap", steps, format_func="{:g}%".format, help=MAX_WEIGHT.help
    )


def _ask_amount(has_holdings: bool) -> None:
    widgets.number(
        "Amount",
        "amount",
        step=1000.0,
        format="%.0f",
        placeholder="Optional",
        help="The money invested, in any currency. Figures and downloads then show amounts.",
    )
    if not has_holdings:
        st.caption("Enter your holdings, above the answer, to cap turnover or count trading costs.")


def _set_cost(market: Market, cost: float) -> None:
    tab = this_tab()
    # The default holding period of 1 charges the cost every period, which few intend.
    if cost and not tab["trading_cost"] and tab["holding_period"] == 1:
        year = tab["periods_per_year"] or rows_in_year(market.table.index) or UNDATED_YEAR
        tab["holding_period"] = float(max(year / tab["horizon"], 1))
    tab["trading_cost"] = cost


def _holding_rows() -> float:
    """Return the holding period in rows. The tab, links and the library count it in horizons."""
    tab = this_tab()
    return round(tab["holding_period"] * tab["horizon"], 6)


def _ask_holding_period(noun: str) -> None:
    tab = this_tab()
    horizon, allowed = tab["horizon"], RANGES["holding_period"]

    def take(length: float) -> None:
        tab["holding_period"] = max(length / tab["horizon"], allowed.least)

    shown = widgets.control("holding_period", _holding_rows(), take, shape=horizon)
    st.number_input(
        f"{HOLDING_PERIOD.label}, {noun}s",
        allowed.least * horizon,
        max(allowed.most * horizon, shown.first),
        shown.value,
        step=1.0,
        format="%g",
        help=HOLDING_PERIOD.help,
        key=shown.key,
    )


def _set_horizon(horizon: int) -> None:
    """Change the horizon, and keep the holding period as long as it was."""
    tab, length = this_tab(), _holding_rows()
    if tab["trading_cost"] or tab["holding_period"] != 1:
        tab["holding_period"] = max(length / horizon, 1.0)
        if length < horizon:
            words = f"The holding period was {length:g} rows, and is now {horizon:,}"
            tab.tell("holding_period", f"{words}: it cannot be shorter than the horizon.")
    tab["horizon"] = horizon
