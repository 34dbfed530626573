"""Where a portfolio's returns come from."""

from functools import cache

import streamlit as st

from ccp_core.catalogue.origin import Origin
from ccp_core.catalogue.portfolio import PORTFOLIO
from ccp_core.samples import stock_returns, synthetic_returns
from ccp_core.wording import counted, percent
from ccp_dashboard.display import notice
from ccp_dashboard.handover import LimitOrigin, set_limit, want_limit
from ccp_dashboard.inputs.portfolio.holdings.inputs import offer_as_holdings
from ccp_dashboard.inputs.portfolio.market import (
    MOST_ASSETS,
    Market,
    looks_like_demand,
    read_market,
)
from ccp_dashboard.inputs.portfolio.selection import clear_selection, within_dates
from ccp_dashboard.jobs.waiting import in_worker
from ccp_dashboard.settings import SAMPLES
from ccp_dashboard.sources.files import Upload
from ccp_dashboard.sources.own import own_data
from ccp_dashboard.sources.preview import show_corner
from ccp_dashboard.sources.source import DataSource, Sample
from ccp_dashboard.tab import action, this_tab


def _extent(market: Market, returns: str) -> str:
    parts = [counted(market.returns.shape[1], "asset"), returns]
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
    if not (instance := market.instance):
        want_limit(tab["method"])
        return changed
    set_limit(percent(-instance.min_return))
    own = {
        "alpha": ("α ({:g}%)", percent(instance.alpha)),
        "max_weight": ("the most in one asset ({:g}%)", percent(instance.max_weight)),
        "risk_aversion": ("the risk aversion ({:g})", float(instance.risk_aversion)),
    }
    for key, (words, value) in own.items():
        if tab[key] != value:
            changed.append(words.format(tab[key]))
        tab[key] = value
    return changed


def _query_model(upload: Upload, market: Market | None) -> None:
    if not looks_like_demand(upload, market):
        return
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


_loaded: dict[str, Market] = {}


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

MARKET = DataSource(
    name="returns",
    label="Your prices or returns",
    help=f"{PORTFOLIO.table_help} At most {MOST_ASSETS:,} assets.",
    reader=read_market,
    library_reader=lambda market: None if market.instance else "read_returns",
    samples=_SAMPLES,
    scenarios=lambda market: within_dates(market.returns),
    extent=_extent,
    row_name="return",
    preview=lambda market, returns: show_corner(returns, "Returns, as solved", "{:.2%}"),
    adopt=_adopt,
    query_model=_query_model,
    query_files=offer_as_holdings,
)
