"""Where a portfolio's returns come from, which dates are used, and which assets may be held."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from ccp_core.catalogue.origin import Origin
from ccp_core.catalogue.portfolio import PORTFOLIO, Market
from ccp_core.catalogue.setting import SidebarGroup
from ccp_core.errors import InputError
from ccp_core.samples import stock_returns, synthetic_returns
from ccp_core.wording import counted, listed, percent
from ccp_dashboard import widgets
from ccp_dashboard.display import notice
from ccp_dashboard.handover import LimitOrigin, set_limit, want_limit
from ccp_dashboard.inputs.items import SidebarItem
from ccp_dashboard.inputs.portfolio.holdings import offer_as_holdings
from ccp_dashboard.inputs.portfolio.mandate import Bounds
from ccp_dashboard.jobs.waiting import in_worker
from ccp_dashboard.settings import DEFAULTS, SAMPLES
from ccp_dashboard.sources.files import MOST_ASSETS, Upload, read_assets
from ccp_dashboard.sources.own import own_data
from ccp_dashboard.sources.source import DataSource, Sample, show_corner
from ccp_dashboard.tab import action, this_tab

_DEMAND_NAME = re.compile(r"(?i)(?<![a-z])(demand|sales|orders)(?![a-z])")
_FEWEST_ROWS_TO_JUDGE = 10
_LARGE_MOVE = 0.02
_loaded: dict[str, Market] = {}


def _extent(market: Market, returns: str) -> str:
    parts = [counted(market.table.shape[1], "asset"), returns]
    if market.instance:
        parts.append("with its own covariance and settings")
    return " · ".join(parts)


def _adopt(market: Market, is_related: bool) -> list[str]:
    """Request a new limit for new data, or apply the paper's settings for an instance."""
    tab = this_tab()
    is_own_limit = tab["limit"] is not None and not tab.part(LimitOrigin).is_suggested
    if is_related and not market.instance:
        if not is_own_limit:
            want_limit(tab["method"])
        return []
    changed = clear_selection() + ([f"the loss limit ({tab['limit']:g}%)"] if is_own_limit else [])
    if tab["periods_per_year"] is not None:
        changed.append(f"the rows in a year ({tab['periods_per_year']:g})")
        tab["periods_per_year"] = None
    if not (instance := market.instance):
        want_limit(tab["method"])
        return changed
    set_limit(percent(-instance.min_return))
    own = {
        "alpha": ("α ({:g}%)", percent(instance.alpha)),
        "cap": ("the most in one asset ({:g}%)", percent(instance.max_weight)),
        "risk_aversion": ("the risk aversion ({:g})", float(instance.risk_aversion)),
    }
    for key, (words, value) in own.items():
        if tab[key] != value:
            changed.append(words.format(tab[key]))
        tab[key] = value
    return changed


def _query(upload: Upload, market: Market | None) -> bool:
    if looks_like_demand(upload, market):
        _offer_transport(upload)
    return offer_as_holdings(market)


def looks_like_demand(upload: Upload, market: Market | None) -> bool:
    """Guess whether an upload is demand from its numbers, or its name if it has too few."""
    if market is None or len(market.table) < _FEWEST_ROWS_TO_JUDGE:
        return any(_DEMAND_NAME.search(file.name) for file in upload.files)
    if not any(made.option == "kind" and made.value == "prices" for made in market.decisions):
        return False
    # Prices wander, but demand reverts to its mean, so the changes in demand over a long
    # stretch vary little more than those from one row to the next.
    moves = np.log1p(market.table.to_numpy()[-2000:, :100].clip(min=-0.999))
    levels, lag = moves.cumsum(axis=0), min(len(moves) // 4, 20)
    near, far = moves.var(axis=0), (levels[lag:] - levels[:-lag]).var(axis=0)
    comes_back = far < min(0.6, 3 / lag) * lag * near
    return bool(np.mean(comes_back & (np.sqrt(near) > _LARGE_MOVE)) > 0.5)


def _offer_transport(upload: Upload) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="other-model"):
        notice(
            "warning",
            f"{upload.title} looks like demand, not prices or returns, and a portfolio of it would "
            "mean nothing. The model “Transport or stock” says how much to supply.",
        )
        st.button(
            "Use as demand",
            type="primary",
            on_click=action(_move_to_transport),
            help="Change the model, and keep this upload as its data.",
        )


def _move_to_transport() -> None:
    own_data("demand").take_over(own_data("returns"))
    this_tab()["model"] = "transport"


@cache
def _synthetic() -> Market:
    return Market(synthetic_returns())


def _real() -> Market:
    """Load the real sample once per server, in a worker: importing skfolio takes seconds."""
    if "real" not in _loaded:
        _loaded["real"] = Market(in_worker("Loading the real sample", "real", stock_returns))
    return _loaded["real"]


_SAMPLES = {
    "synthetic": Sample(
        "Synthetic",
        "A made-up market with sectors, fat tails, and calm and rough spells.",
        _synthetic,
        Origin(reader="synthetic_returns"),
    )
}
if "real" in SAMPLES:
    _SAMPLES["real"] = Sample(
        "Real",
        "Real daily returns of 20 large US stocks, from the example data of the skfolio library. "
        "They are for trying things out, not for investing.",
        _real,
        Origin(reader="stock_returns"),
        credit="from skfolio",
    )


class Selection(NamedTuple):
    """The chosen columns and ISO dates. None means all that the data have."""

    columns: tuple[str, ...] | None
    first_date: str | None
    last_date: str | None

    def columns_of(self, table: pd.DataFrame) -> pd.DataFrame:
        return table if self.columns is None else table[list(self.columns)]

    def applied_to(self, origin: Origin) -> Origin:
        """Return `origin` narrowed to this selection. A saved result's may be narrowed already."""
        first = max(filter(None, (origin.first_date, self.first_date)), default=None)
        last = min(filter(None, (origin.last_date, self.last_date)), default=None)
        columns = self.columns or origin.columns
        return replace(origin, columns=columns, first_date=first, last_date=last)


def selection_items(market: Market, *, has_holdings: bool) -> list[SidebarItem]:
    """Return the controls for the dates, and for the assets that may be held."""
    tab, index = this_tab(), market.table.index
    listed_assets = f"{counted(len(tab['assets']), 'asset')} may be held" if tab["assets"] else ""
    ask_owned = partial(
        widgets.checkbox,
        "Only what I own",
        "only_owned",
        help="The holdings may be kept, and nothing new is bought unless you list it above.",
    )
    owned = "only what I own" if tab["only_owned"] else ""
    return [
        SidebarItem(
            "assets", SidebarGroup.RULES, partial(_ask_assets, market.names), listed_assets
        ),
        SidebarItem("only_owned", SidebarGroup.RULES, ask_owned, owned, applies=has_holdings),
        *(
            SidebarItem(
                key,
                SidebarGroup.SCENARIOS,
                partial(_ask_date, f"Dates {word}", key, index, end),
                f"{word} {tab[key]}" if tab[key] else "",
                applies=market.is_dated,
            )
            for word, key, end in (("from", "first_date", 0), ("to", "last_date", -1))
        ),
    ]


def _ask_assets(columns: Sequence[str]) -> None:
    tab = this_tab()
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


def _ask_date(label: str, key: str, dates: pd.DatetimeIndex, end: int) -> None:
    """Draw a date field. Its setting is None at the data's own first or last date, `dates[end]`."""
    tab, whole, ends = this_tab(), dates[end].date(), (dates[0].date(), dates[-1].date())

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
        key=shown.key,
    )


def clear_selection() -> list[str]:
    """Reset the dates and assets, and name those that were set. “Only what I own” stays."""
    tab = this_tab()
    names = {"first_date": "the first date", "last_date": "the last date", "assets": "the assets"}
    were_set = [name for key, name in names.items() if tab[key]]
    tab.settings.update({key: DEFAULTS[key] for key in names})
    return were_set


def _chosen_dates() -> tuple[str | None, str | None]:
    first, last = this_tab()["first_date"], this_tab()["last_date"]
    return first and first.isoformat(), last and last.isoformat()


def within_dates(returns: pd.DataFrame) -> pd.DataFrame:
    first, last = _chosen_dates()
    if (first or last) and isinstance(returns.index, pd.DatetimeIndex):
        return returns.loc[first:last]
    return returns


def select(market: Market, values: Mapping[str, Any]) -> tuple[Selection, Bounds]:
    """Drop the assets that may not be held, or bound them to 0 if the mandate names them."""
    if len(within_dates(market.table)) < min(2, len(market.table)):
        raise InputError("The chosen dates hold fewer than two rows. Widen them under Scenarios.")
    columns, holdings, bounds = market.names, values["holdings"] or {}, values["bounds"]
    dates = _chosen_dates() if market.is_dated else (None, None)
    if (allowed := _allowed(holdings, columns)) is None:
        return Selection(None, *dates), bounds
    grouped = {name for group in values["groups"] for name in group.assets}
    named = {*holdings, *bounds, *grouped} - {values["benchmark"]}
    barred = sorted((named - allowed).intersection(columns))
    for name in barred:
        least, most = bounds.get(name, (None, None))
        if (least or 0) > 0 or (most or 0) < 0:
            raise InputError(
                f"The mandate's bounds need a position in {name}, which is not among the assets "
                "that may be held. Add it under Rules, or change its bounds."
            )
    needed = {*allowed, *barred, values["benchmark"]}
    kept = tuple(name for name in columns if name in needed)
    return Selection(kept, *dates), {**bounds, **dict.fromkeys(barred, (0.0, 0.0))}


def _allowed(holdings: Mapping[str, float], columns: Sequence[str]) -> set[str] | None:
    tab = this_tab()
    if unknown := [name for name in tab["assets"] if name not in columns]:
        raise InputError(
            f"The data do not have {listed(unknown)}. Open Rules, and take that out of the "
            "assets that may be held."
        )
    if tab["only_owned"] and holdings:
        return {*tab["assets"], *(name for name, weight in holdings.items() if weight)}
    return set(tab["assets"]) or None


MARKET = DataSource(
    name="returns",
    label="Your prices or returns",
    help=f"{PORTFOLIO.table_help} At most {MOST_ASSETS:,} assets.",
    reader=read_assets,
    samples=_SAMPLES,
    available=within_dates,
    extent=_extent,
    row_name="return",
    preview=lambda market, returns: show_corner(returns, "Returns, as solved", "{:.2%}"),
    adopt=_adopt,
    query=_query,
)
