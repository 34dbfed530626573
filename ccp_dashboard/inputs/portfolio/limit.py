"""The loss limit's control, and the suggestion that fills it."""

import math
from collections.abc import Callable, Hashable
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_core.catalogue.portfolio_settings import LIMIT
from ccp_core.wording import percent
from ccp_dashboard import widgets
from ccp_dashboard.answers.holdout import Parts
from ccp_dashboard.display import notice
from ccp_dashboard.handover import LimitOrigin, set_limit, want_limit
from ccp_dashboard.jobs.waiting import Unfinished, in_worker
from ccp_dashboard.tab import action, this_tab

_FALLBACK = 2.0


def follow_basis(basis: Hashable) -> None:
    """Request a new limit when `basis` changes, unless the user chose the present one."""
    tab = this_tab()
    origin = tab.part(LimitOrigin)
    if tab["limit"] is None or (origin.is_suggested and basis != origin.basis):
        want_limit(tab["method"])
    origin.basis = basis


def suggest_if_wanted(parts: Callable[[], Parts[ccp.Portfolio]], identity: Hashable) -> None:
    """Suggest a limit if one was requested, without the hold-out, which must stay unseen."""
    origin = this_tab().part(LimitOrigin)
    if origin.wanted is None:
        return
    method, window = origin.wanted
    seen = parts().whole.subset(slice(window), covariance=None) if window else parts().training
    work = partial(ccp.suggest_limit, method=method, **seen.arguments())
    try:
        limit = in_worker("Choosing a loss limit", (identity, origin.wanted), work)
    except Unfinished as error:
        origin.wanted = None
        notice("warning", f"The loss limit was left as it was. {error}")
        return
    set_limit(percent(-limit), seen=seen.n_scenarios)
    origin.is_suggested = window is None


def ask_limit() -> float:
    """Draw the loss limit and return it in percent. It stays as other controls change."""
    tab = this_tab()
    if tab["limit"] is None:
        tab["limit"] = _FALLBACK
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
        help="Set a tight limit that these settings and this method can meet.",
    )
    if limit < 0:
        st.caption(f"A negative loss: this asks for a gain of at least {-limit:g}%.")
    return limit
