"""Which of the data's dates are used, and which of its assets may be held."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.catalogue.origin import Origin
from ccp_core.errors import InputError
from ccp_core.wording import listed
from ccp_dashboard import widgets
from ccp_dashboard.inputs.portfolio.market import Market
from ccp_dashboard.settings import DEFAULTS
from ccp_dashboard.tab import this_tab

_DATE_WIDTH = 130


class Selection(NamedTuple):
    """The chosen columns and ISO dates. None means all that the data have."""

    columns: tuple[str, ...] | None
    first_date: str | None
    last_date: str | None

    def applied_to(self, origin: Origin) -> Origin:
        """Return `origin` narrowed to this selection. A saved result's may be narrowed already."""
        first = max(filter(None, (origin.first_date, self.first_date)), default=None)
        last = min(filter(None, (origin.last_date, self.last_date)), default=None)
        columns = self.columns or origin.columns
        return replace(origin, columns=columns, first_date=first, last_date=last)


def is_dated(market: Market) -> bool:
    return isinstance(market.returns.index, pd.DatetimeIndex)


def ask_selection(market: Market, columns: Sequence[str]) -> None:
    tab = this_tab()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if is_dated(market):
            ends = market.returns.index[0].date(), market.returns.index[-1].date()
            _ask_date("Dates from", "first_date", ends[0], ends)
            _ask_date("Dates to", "last_date", ends[1], ends)
        choices = tuple(dict.fromkeys([*columns, *tab["assets"]]))
        shown = widgets.setting_control("assets", shape=choices)
        st.multiselect(
            "May also be bought" if tab["only_owned"] else "Assets that may be held",
            choices,
            shown.value,
            placeholder="Nothing else" if tab["only_owned"] else "All",
            help="A holding that may not be held is sold.",
            key=shown.key,
        )
        widgets.checkbox(
            "Only what I own",
            "only_owned",
            help="The holdings may be kept, and nothing new is bought unless you list it here.",
        )


def _ask_date(label: str, key: str, whole: date, ends: tuple[date, date]) -> None:
    """Draw a date field. Its setting is None at `whole`, the data's own first or last date."""
    tab = this_tab()

    def take(day: date) -> None:
        tab[key] = None if day == whole else day

    shown = widgets.control(key, tab[key] or whole, take, shape=ends)
    st.date_input(
        label,
        shown.value,
        min(ends[0], shown.first),
        max(ends[1], shown.first),
        format="YYYY-MM-DD",
        help="The scenarios come from these dates. The stress table always uses all of them.",
        width=_DATE_WIDTH,
        key=shown.key,
    )


def clear_selection() -> list[str]:
    """Reset the dates and assets, and name those that were set. “Only what I own” stays."""
    tab = this_tab()
    names = {"first_date": "the first date", "last_date": "the last date", "assets": "the assets"}
    were_set = [name for key, name in names.items() if tab[key]]
    tab.settings.update({key: DEFAULTS[key] for key in names})
    return were_set


def chosen_dates() -> tuple[str | None, str | None]:
    first, last = this_tab()["first_date"], this_tab()["last_date"]
    return first and first.isoformat(), last and last.isoformat()


def within_dates(returns: pd.DataFrame) -> pd.DataFrame:
    first, last = chosen_dates()
    if (first or last) and isinstance(returns.index, pd.DatetimeIndex):
        return returns.loc[first:last]
    return returns


def narrowed(
    mandate: ccp.Mandate, columns: Sequence[str], benchmark: str | None
) -> tuple[ccp.Mandate, Selection]:
    """Drop the assets that may not be held, or bound them to 0 if the mandate names them."""
    allowed = _allowed(mandate.holdings or {}, columns)
    if allowed is None:
        return mandate, Selection(None, *chosen_dates())
    grouped = {name for group in mandate.groups for name in group.assets}
    named = {*(mandate.holdings or {}), *mandate.bounds, *grouped} - {benchmark}
    barred = sorted((named - allowed).intersection(columns))
    for name in barred:
        least, most = mandate.bounds.get(name, (None, None))
        if (least or 0) > 0 or (most or 0) < 0:
            raise InputError(
                f"The mandate's bounds need a position in {name}, which is not among the assets "
                "that may be held. Add it under Holdings, or change its bounds."
            )
    needed = {*allowed, *barred, benchmark}
    kept = tuple(name for name in columns if name in needed)
    bounds = {**mandate.bounds, **dict.fromkeys(barred, (0.0, 0.0))}
    return replace(mandate, bounds=bounds), Selection(kept, *chosen_dates())


def _allowed(holdings: Mapping[str, float], columns: Sequence[str]) -> set[str] | None:
    tab = this_tab()
    if unknown := [name for name in tab["assets"] if name not in columns]:
        raise InputError(
            f"The data do not have {listed(unknown)}. Open Holdings, and take that out of the "
            "assets that may be held."
        )
    if tab["only_owned"] and holdings:
        return {*tab["assets"], *(name for name, weight in holdings.items() if weight)}
    return set(tab["assets"]) or None
