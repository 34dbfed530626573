"""What a portfolio adds to any model's inputs: holdings, tables of rules, and a suggested limit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.portfolio.proposal import without_noise
from ccp_core.catalogue.origin import Dataset
from ccp_core.catalogue.portfolio import PORTFOLIO, Market
from ccp_core.catalogue.portfolio_settings import EXPECTED_RETURNS
from ccp_core.catalogue.setting import SidebarGroup
from ccp_core.errors import InputError
from ccp_core.export.entry import chosen_rows
from ccp_core.models.portfolio.mandate import CASH
from ccp_core.wording import counted
from ccp_dashboard.case import Case
from ccp_dashboard.display import notice
from ccp_dashboard.handover import set_limit
from ccp_dashboard.inputs.items import SidebarItem, in_force
from ccp_dashboard.inputs.model_inputs import ModelInputs
from ccp_dashboard.inputs.portfolio.controls import ask_scenarios, suggest_limit, with_own_controls
from ccp_dashboard.inputs.portfolio.expected_returns import (
    FORECASTS,
    ask_own_returns,
    chosen_returns,
    restore_returns,
    returns_item,
)
from ccp_dashboard.inputs.portfolio.holdings import (
    HOLDINGS,
    ask_holdings,
    has_positions,
    restore_holdings,
    usable_holdings,
)
from ccp_dashboard.inputs.portfolio.mandate import (
    BOUNDS,
    GROUPS,
    ask_bounds_and_groups,
    bounds_in,
    groups_in,
)
from ccp_dashboard.inputs.portfolio.market import (
    Selection,
    clear_selection,
    select,
    selection_items,
)
from ccp_dashboard.inputs.portfolio.shock import ask_shock, shock_text, typed_shock
from ccp_dashboard.inputs.portfolio.trades import restore_trades
from ccp_dashboard.settings import DEFAULTS, OPENING
from ccp_dashboard.sources.own import Data
from ccp_dashboard.sources.source import ask_data
from ccp_dashboard.tab import Part, this_tab

_MOST_SIMULATED_RETURNS = 10_000_000
"""The server holds them, and shares its memory among all tabs."""


class PortfolioInputs(ModelInputs):
    def ask_data(self) -> Data:
        """Draw the bars of the data, the holdings and the mandate's tables, in one line."""
        bars = st.container(horizontal=True, gap="xsmall", key="bars")
        remarks = st.container(gap="xsmall")
        with bars, st.container(gap="xsmall"):
            data = ask_data(self.source, remarks)
        with st.empty():  # Holds any waiting notice, so that later elements keep their places.
            for table in (HOLDINGS, BOUNDS, GROUPS, FORECASTS):
                table.read_file()
        market = _market(data)
        _drop_unknown_benchmark(market)
        with bars:
            ask_holdings(market, _assets(market))
            ask_bounds_and_groups(_assets(market))
            ask_own_returns(market.names)
        return data

    def ask_scenarios(self, data: Data) -> None:
        ask_scenarios(partial(super().ask_scenarios, data))

    def items(self, data: Data) -> list[SidebarItem]:
        return self._items(data, has_holdings=has_positions(_market(data)))

    def _items(self, data: Data, *, has_holdings: bool) -> list[SidebarItem]:
        declared = self.declared_items(data, {"holdings": {} if has_holdings else None})
        for place, item in enumerate(declared):
            if item.key == EXPECTED_RETURNS.argument:
                declared[place] = returns_item(item, _market(data), self.in_use(data)[0])
        return [
            *self._history_items(data),
            *with_own_controls(declared, _market(data), has_holdings=has_holdings),
            *selection_items(_market(data), has_holdings=has_holdings),
        ]

    def _history_items(self, data: Data) -> list[SidebarItem]:
        """Return the control for the rows in use, while S counts simulated scenarios instead."""
        tab, key = this_tab(), f"{self.name}_rows"
        if tab["simulate"] is None:
            return []
        phrase = f"simulated from {tab[key]:,} rows" if tab[key] else ""
        draw = partial(self.ask_rows, data, "Rows to simulate from")
        return [SidebarItem(key, SidebarGroup.SCENARIOS, draw, phrase)]

    def ask_case(self, data: Data) -> Case | None:
        tab, market = this_tab(), _market(data)
        assets = _assets(market)
        is_usable, holdings = usable_holdings(market, assets)
        if not is_usable:
            return None
        _lead_with_fewest_trades(has_holdings=holdings is not None)
        tables = {"bounds": bounds_in(BOUNDS.rows), "groups": groups_in(GROUPS.rows, assets)}
        values = in_force(PORTFOLIO, tables | {"holdings": holdings and holdings.weights})
        selection, values["bounds"] = select(market, values)
        data = _narrowed(data, selection, values)
        _check_cap(data, values)
        _check_size(data, values)
        returns = chosen_returns(market, self.in_use(data)[0], _market(data).names)
        if returns is None:
            return None
        values["expected_returns"] = returns

        unlimited = values | {"min_return": 0.0}
        with st.empty():  # Holds any waiting notice.
            parts = partial(self.parts, data, unlimited)
            suggest_limit(parts, self.identity(data, unlimited), selection)
        if not data.usable:
            return None
        case = self.case_of(data, values | {"min_return": -tab["limit"] / 100})
        assert isinstance(case.whole, ccp.Portfolio)
        if note := market.covariance_note(values):
            st.caption(note)
        if doubt := case.whole.cash_warning:
            notice("warning", doubt)
        if holdings is None:
            self._warn_of_what_needs_holdings(data)

        history = market.table if market.history is None else market.history
        shock, shock_error = typed_shock(case.whole.assets)
        has_counts, worth = bool(holdings and holdings.has_counts), holdings and holdings.value
        if has_counts and tab["amount"]:
            notice("warning", "The amount under Trading is not used, as the holdings count shares.")
        return replace(
            case,
            capital=worth if has_counts else tab["amount"] or worth,
            whole_shares=has_counts,
            prices=holdings.prices if holdings else market.last_prices,
            history=tab.remember("history", data.identity, lambda: selection.columns_of(history)),
            shock=shock,
            ask_shock=partial(ask_shock, shock_error),
        )

    def _warn_of_what_needs_holdings(self, data: Data) -> None:
        in_use = {item.key for item in self._items(data, has_holdings=False) if item.applies}
        waiting = [
            item.phrase
            for item in self._items(data, has_holdings=True)
            if item.phrase and item.applies and item.key not in in_use
        ]
        if waiting:
            notice("warning", f"Not in force until there are holdings: {', '.join(waiting)}.")

    def restore(self, entry: ccp.StudyEntry, whole: ccp.Problem) -> None:
        assert isinstance(whole, ccp.Portfolio)
        super().restore(entry, whole)
        tab, mandate = this_tab(), whole.mandate
        set_limit(tab["limit"])
        restore_returns(whole)
        BOUNDS.fill(mandate.bounds)
        GROUPS.fill(mandate.groups)
        amount = float(entry.capital) if entry.capital else None
        if entry.whole_shares:
            restore_holdings(_counts(entry), entry.prices)
            amount = None
        else:
            restore_holdings(mandate.holdings or {})
        tab.part(_Goal).is_settled, tab.part(_Goal).is_ours = mandate.holdings is not None, False
        _restore_selection(entry, whole)
        if entry.proposal and entry.proposal.typed:
            restore_trades(entry.proposal)
        tab.settings.update(amount=amount, only_owned=False, shock=shock_text(entry.shock))

    def saved_data(self, table: Any, arguments: dict[str, Any], entry: ccp.StudyEntry) -> Dataset:
        problem = entry.problem
        assert isinstance(problem, ccp.Portfolio)
        saved = super().saved_data(table, arguments, entry)
        return Market(
            saved.table,
            {name: saved.arguments[name] for name in ("covariance", "probabilities")},
            saved.notes,
            covariance_basis=(problem.benchmark, problem.horizon),
            last_prices=entry.prices,
            history=None if entry.history is None else entry.history.rename(columns=str),
        )


@dataclass
class _Goal(Part):
    of_model = "portfolio"

    is_settled: bool = False
    """Whether the goal for holdings has been chosen, by the page or by the user."""
    is_ours: bool = False


def _lead_with_fewest_trades(*, has_holdings: bool) -> None:
    """Set that goal when holdings first arrive, unless the user has said what they want."""
    tab = this_tab()
    goal = tab.part(_Goal)
    goal.is_ours &= tab["fewest_trades"]
    if goal.is_ours and not has_holdings:
        tab["fewest_trades"] = goal.is_ours = goal.is_settled = False
    if not has_holdings or goal.is_settled:
        return
    goal.is_settled = True
    has_aversion = tab["risk_aversion"] not in (DEFAULTS["risk_aversion"], OPENING["risk_aversion"])
    if not (has_aversion or tab["fewest_trades"] or "fewest_trades" in tab.opened_with):
        tab["fewest_trades"] = goal.is_ours = True


def _counts(entry: ccp.StudyEntry) -> dict[str, float]:
    """Return the shares that a saved result held, and its cash."""
    assert isinstance(entry.problem, ccp.Portfolio) and entry.capital and entry.prices is not None
    weights = pd.Series(entry.problem.mandate.holdings, dtype=float)
    shares = (weights * entry.capital / entry.prices.reindex(weights.index).fillna(1)).to_numpy()
    return dict(zip(weights.index, without_noise(shares, np.abs(shares)).tolist(), strict=True))


def _restore_selection(entry: ccp.StudyEntry, whole: ccp.Portfolio) -> None:
    """Keep the choice of rows and assets, for any newer data that replace the saved ones."""
    tab, origin = this_tab(), entry.origin
    clear_selection()
    if origin is None or entry.history is None:
        return
    tab["assets"] = [name for name in origin.columns or () if name != whole.benchmark]
    if origin.first_date:
        tab["first_date"] = date.fromisoformat(origin.first_date)
    since = (
        entry.history.loc[origin.first_date : origin.last_date] if whole.is_dated else entry.history
    )
    if (rows := chosen_rows(entry)) and rows < len(since) and rows <= len(whole.periods):
        tab["returns_rows"] = rows


def _market(data: Data) -> Market:
    assert isinstance(data.dataset, Market)
    return data.dataset


def _assets(market: Market) -> list[str]:
    return market.names if this_tab()["cash_return"] is None else [*market.names, CASH]


def _drop_unknown_benchmark(market: Market) -> None:
    tab = this_tab()
    if (benchmark := tab["benchmark"]) not in (None, *market.names):
        tab["benchmark"] = None
        tab.tell("benchmark", f"The data have no column {benchmark!r}, so there is no benchmark.")


def _narrowed(data: Data, selection: Selection, values: Mapping[str, Any]) -> Data:
    """Return the data of the selected assets, with their own covariance if it still holds."""
    market = _market(data)
    table = selection.columns_of(market.table)
    covariance = market.covariance_for(table.columns, values)
    return replace(
        data,
        identity=(data.identity, selection),
        dataset=Market(table, {**market.arguments, "covariance": covariance}, market.notes),
        origin=data.origin and selection.applied_to(data.origin),
    )


def _check_cap(data: Data, values: Mapping[str, Any]) -> None:
    if values["cash_return"] is not None or values["bounds"]:
        return
    cap, assets = this_tab()["cap"], data.dataset.table.shape[1] - bool(values["benchmark"])
    if assets and cap * assets < 100 - 1e-9:
        raise InputError(
            f"With {counted(assets, 'asset')} and at most {cap:g}% in each, the weights cannot sum "
            "to 100%. Raise the cap, “Most in one asset” under Rules, to "
            f"{math.ceil(100 / assets)}% or more."
        )


def _check_size(data: Data, values: Mapping[str, Any]) -> None:
    assets = data.dataset.table.shape[1]
    if (values["simulate"] or 0) * assets > _MOST_SIMULATED_RETURNS:
        raise InputError(
            f"With {counted(assets, 'asset')}, this page can simulate at most "
            f"{_MOST_SIMULATED_RETURNS // assets:,} scenarios. Lower S, or choose fewer assets."
        )
