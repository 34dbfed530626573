"""The controls that state a portfolio problem."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import ccp_core as ccp
from ccp_core.catalogue.portfolio import PORTFOLIO
from ccp_core.catalogue.portfolio_settings import CAPITAL, LIMIT, MAX_WEIGHT, RISK_AVERSION
from ccp_core.catalogue.registry import describe
from ccp_core.errors import CCPError
from ccp_core.models.portfolio.mandate import CASH
from ccp_core.reading.positions import Holdings, Positions
from ccp_core.wording import counted, significant
from ccp_dashboard import widgets
from ccp_dashboard.answers.portfolio import PortfolioCase
from ccp_dashboard.answers.shock import shock_text, typed_shock
from ccp_dashboard.display import joined, markdown_literal, notice, section
from ccp_dashboard.handover import set_limit
from ccp_dashboard.inputs.controls import (
    ask_alpha,
    ask_holdout,
    ask_scenarios,
    ask_setting,
    rows_noun,
)
from ccp_dashboard.inputs.portfolio.data import MARKET
from ccp_dashboard.inputs.portfolio.holdings.inputs import ask_holdings, usable_positions
from ccp_dashboard.inputs.portfolio.holdings.table import HOLDINGS, typed_positions, valued
from ccp_dashboard.inputs.portfolio.holdings.trading import (
    ask_goal,
    set_trading,
    waiting_for_holdings,
)
from ccp_dashboard.inputs.portfolio.limit import ask_limit, follow_basis, suggest_if_wanted
from ccp_dashboard.inputs.portfolio.mandate.inputs import ask_mandate
from ccp_dashboard.inputs.portfolio.mandate.values import (
    BOUNDS,
    GROUPS,
    rules_in_force,
    set_mandate,
)
from ccp_dashboard.inputs.portfolio.market import Market
from ccp_dashboard.inputs.portfolio.question import Settings, question_of
from ccp_dashboard.inputs.portfolio.selection import clear_selection, within_dates
from ccp_dashboard.inputs.portfolio.switches import ask_switches, set_switches
from ccp_dashboard.inputs.portfolio.tail import ask_tail_limits, set_tail_limits
from ccp_dashboard.inputs.view import ModelView
from ccp_dashboard.sources.restored import restore_data
from ccp_dashboard.sources.source import ask_data
from ccp_dashboard.tab import this_tab


def ask_portfolio() -> PortfolioCase | None:
    tab = this_tab()
    bars = st.container(horizontal=True, gap="xsmall", key="bars")
    remarks = st.container(gap="xsmall")
    with bars, st.container(gap="xsmall"):
        data = ask_data(MARKET, remarks)
    market, status = data.table, st.empty()
    columns = [str(name) for name in market.returns.columns]
    with status:
        for table in (HOLDINGS, BOUNDS, GROUPS):
            table.read_file()
    limit_slot, settings = _ask_sidebar(market, bool(typed_positions(columns).sizes))
    assets = columns if tab["cash_return"] is None else [*columns, CASH]
    with bars:
        ask_holdings(market, columns, assets)
        ask_mandate(columns, assets)
    with remarks:
        positions = usable_positions(columns, assets)
    if positions is None:
        _ask_limit_in(limit_slot)
        return None
    try:
        holdings = valued(positions, assets, market.last_prices) if positions.sizes else None
        question = question_of(market, settings, holdings, assets)
        follow_basis((settings.holdout, tab["horizon"], tab["benchmark"], question.selection))
        with status:
            suggest_if_wanted(lambda: question.parts(0.0), (data.identity, question.identity))
    except CCPError:
        _ask_limit_in(limit_slot)  # An error must not take the control away.
        raise
    limit = _ask_limit_in(limit_slot)
    if not data.usable:
        return None
    identity = (data.identity, question.identity, limit)
    parts = tab.remember("portfolio", identity, lambda: question.parts(limit))
    with status.container(gap="xsmall"):
        _show_rules(parts.whole, parts.training, holdings, len(columns))
    origin = data.origin_of(settings.scenarios, settings.holdout)
    shock, shock_error = typed_shock(parts.whole.assets)
    return PortfolioCase(
        parts.training,
        identity,
        holdout=parts.holdout,
        before_split=parts.whole,
        origin=origin and question.selection.applied_to(origin),
        notes=market.notes,
        source=data.title,
        capital=tab["capital"] or (holdings.value if holdings else None),
        prices=_prices(positions, market),
        history=tab.remember("history", (data.identity, question.selection), question.history),
        shock=shock,
        shock_error=shock_error,
    )


def _ask_limit_in(slot: DeltaGenerator) -> float:
    with slot:
        return ask_limit()


def _ask_sidebar(market: Market, has_holdings: bool) -> tuple[DeltaGenerator, Settings]:
    """Draw the sidebar, leaving a slot for the loss limit, which may depend on the rest."""
    with st.sidebar:
        section("Portfolio")
        fewest_trades = this_tab()["fewest_trades"]
        with st.empty():  # Always drawn, so that later elements keep their places.
            if has_holdings or fewest_trades:
                ask_goal()
        limit_slot = st.container()
        alpha = ask_alpha("the portfolio may lose more than the limit")
        cap = widgets.stepped_slider(
            MAX_WEIGHT.label,
            MAX_WEIGHT.argument,
            [float(step) for step in range(1, 101)],
            format_func="{:g}%".format,
            help=MAX_WEIGHT.help,
        )
        left, right = st.columns(2, gap="xsmall")
        with left:
            scenarios = ask_scenarios("returns", len(within_dates(market.returns)))
            holdout = ask_holdout()
        with right:
            is_idle = has_holdings and fewest_trades
            aversion = ask_setting(PORTFOLIO, RISK_AVERSION, step=0.5, disabled=is_idle)
            ask_setting(PORTFOLIO, CAPITAL, step=1000.0, format="%.0f", placeholder="Optional")
        ask_switches(scenarios, rows_noun(market.returns.index))
        ask_tail_limits()
    return limit_slot, Settings(alpha, cap, scenarios, aversion, holdout)


def _show_rules(
    whole: ccp.Portfolio, training: ccp.Portfolio, holdings: Holdings | None, columns: int
) -> None:
    rules, used = rules_in_force(whole), len(whole.arguments(slice(1))["returns"].columns)
    if used < columns:
        rules.insert(0, f"{used:,} of {counted(columns, 'asset')}")
    if holdings is not None:
        rules.insert(0, _holdings_phrase(holdings))
    if rules:
        st.caption(f"In force: {markdown_literal(' · '.join(rules))}")
    if adjustment := describe(training).adjustment:
        st.caption(adjustment)
    if doubt := whole.cash_warning:
        notice("warning", doubt)
    if holdings is None and (idle := waiting_for_holdings()):
        notice("warning", f"Not in force until there are holdings: {joined(idle)}.")


def _holdings_phrase(holdings: Holdings) -> str:
    phrase, capital = counted(len(holdings.weights), "holding"), this_tab()["capital"]
    if holdings.value is not None:
        phrase += f" worth {significant(holdings.value, 3)}"
    if holdings.value is not None and capital:
        phrase += f", scaled to the amount of {significant(capital, 3)}"
    return phrase


def _prices(positions: Positions, market: Market) -> pd.Series | None:
    if market.last_prices is None and not positions.prices:
        return None
    return pd.Series(positions.latest_prices(market.last_prices))


def _restore(entry: ccp.StudyEntry, whole: ccp.Portfolio) -> None:
    data, tab = whole.arguments(), this_tab()
    probabilities = data["probabilities"]
    if probabilities is not None and whole.horizon == 1:
        probabilities = pd.Series(probabilities, data["returns"].index)
    market = Market(
        data["returns"],
        entry.notes,
        covariance=data["covariance"],
        covariance_basis=(whole.benchmark, whole.horizon),
        last_prices=entry.prices,
        probabilities=probabilities,
        history=None if entry.history is None else entry.history.rename(columns=str),
    )
    restore_data(MARKET.name, entry, market, same_rows=whole.horizon == 1)
    clear_selection()
    set_mandate(whole)
    HOLDINGS.fill(Positions(whole.mandate.holdings or {}))
    set_trading(whole)
    set_switches(whole)
    set_tail_limits(whole)
    set_limit(LIMIT.to_page(whole.min_return))
    tab.settings.update(
        max_weight=MAX_WEIGHT.to_page(whole.max_weight),
        risk_aversion=RISK_AVERSION.to_page(whole.risk_aversion),
        capital=CAPITAL.to_page(entry.capital or None),
        only_owned=False,
        shock=shock_text(entry.shock),
    )


VIEW = ModelView(ask_portfolio, PortfolioCase, _restore)
