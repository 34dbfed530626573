"""The settings that apply once there are holdings: the goal, turnover and trading costs."""

from typing import Any

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.portfolio.risk import UNDATED_YEAR, rows_in_year
from ccp_core.catalogue.portfolio import PORTFOLIO
from ccp_core.catalogue.portfolio_settings import (
    FEWEST_TRADES,
    HOLDING_PERIOD,
    MAX_TURNOVER,
    TRADING_COST,
)
from ccp_dashboard import widgets
from ccp_dashboard.inputs.controls import ask_setting, rows_noun
from ccp_dashboard.inputs.portfolio.market import Market
from ccp_dashboard.settings import RANGES, as_percent, as_share
from ccp_dashboard.tab import this_tab

_FIELD_WIDTH = 215


def ask_goal() -> None:
    widgets.segments(
        FEWEST_TRADES.label,
        FEWEST_TRADES.argument,
        [False, True],
        format_func={False: "Best portfolio", True: "Fewest trades"}.get,
        width="stretch",
        help=FEWEST_TRADES.help,
    )


def ask_trading(market: Market) -> None:
    tab = this_tab()
    year = max((rows_in_year(market.returns.index) or UNDATED_YEAR) / tab["horizon"], 1)

    def take_cost(cost: float) -> None:
        # The default holding period of 1 charges the cost every period, which few intend.
        if cost and not tab["trading_cost"] and tab["holding_period"] == 1:
            tab["holding_period"] = float(year)
        tab["trading_cost"] = cost

    with st.container(horizontal=True):
        ask_setting(PORTFOLIO, MAX_TURNOVER, step=10.0, placeholder="No limit", width=_FIELD_WIDTH)
        ask_setting(PORTFOLIO, TRADING_COST, step=0.05, width=_FIELD_WIDTH, take=take_cost)
        if tab["trading_cost"]:
            _ask_holding_period(rows_noun(market.returns.index))


def _ask_holding_period(rows: str) -> None:
    """Ask for it in rows of the data. The tab, links and the library count it in horizons."""
    tab = this_tab()
    horizon, allowed = tab["horizon"], RANGES["holding_period"]

    def take(length: float) -> None:
        tab["holding_period"] = max(length / tab["horizon"], allowed.least)

    length = round(tab["holding_period"] * horizon, 6)
    shown = widgets.control("holding_period", length, take, shape=horizon)
    st.number_input(
        f"{HOLDING_PERIOD.label}, {rows}",
        allowed.least * horizon,
        max(allowed.most * horizon, shown.first),
        shown.value,
        step=1.0,
        format="%g",
        help=HOLDING_PERIOD.help,
        width=_FIELD_WIDTH,
        key=shown.key,
    )


def set_horizon(horizon: int) -> None:
    """Change the horizon, and keep the holding period as long as it was."""
    tab = this_tab()
    length = tab["holding_period"] * tab["horizon"]
    if tab["trading_cost"] or tab["holding_period"] != 1:
        tab["holding_period"] = max(length / horizon, 1.0)
        if length < horizon:
            words = f"The holding period was {length:g} rows, and is now {horizon:,}"
            tab.tell("holding_period", f"{words}: it cannot be shorter than the horizon.")
    tab["horizon"] = horizon


def trading_rules() -> dict[str, Any]:
    """Return the trading arguments of a `Mandate` that has holdings."""
    tab = this_tab()
    rules = {key: as_share(tab[key]) for key in ("max_turnover", "trading_cost")}
    return rules | ({"holding_period": tab["holding_period"]} if tab["trading_cost"] else {})


def waiting_for_holdings() -> list[str]:
    """Describe the settings that are set but have no effect without holdings."""
    tab = this_tab()
    settings = {
        f"the turnover cap of {tab['max_turnover'] or 0:g}%": tab["max_turnover"] is not None,
        f"the trading cost of {tab['trading_cost']:g}%": tab["trading_cost"],
        "the goal of the fewest trades": tab["fewest_trades"],
        "“Only what I own”": tab["only_owned"],
    }
    return [words for words, is_set in settings.items() if is_set]


def set_trading(problem: ccp.Portfolio) -> None:
    mandate = problem.mandate
    this_tab().settings.update(
        max_turnover=as_percent(mandate.max_turnover),
        trading_cost=as_percent(mandate.trading_cost),
        holding_period=float(mandate.holding_period),
        fewest_trades=problem.fewest_trades,
    )
