"""The loss limit's control, and the suggestion that fills it."""

import math
from collections.abc import Callable, Hashable
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_dashboard.display.blocks import notice
from ccp_dashboard.jobs.waiting import Unfinished, in_worker
from ccp_dashboard.solving.settings import chosen_method
from ccp_dashboard.state import kept, percent, replaced

_FALLBACK = 2.0


def follow_data(*, is_new: bool, basis: Hashable) -> None:
    """New data get a new limit. So does a new `basis`, unless the user chose the present limit."""
    state = st.session_state
    is_suggested = state.get("limit") == state.get("suggested_limit")
    if (replaced("limit_basis", basis) and is_suggested) or is_new or "limit" not in state:
        state["limit_wanted_for"] = chosen_method()


def suggest_if_wanted(training: Callable[[], ccp.Portfolio], identity: Hashable) -> None:
    """The suggestion sees only the `training` part, so that the hold-out stays a fair test."""
    state = st.session_state
    if method := state.get("limit_wanted_for"):
        work = partial(ccp.suggest_limit, method=method, **training()._arguments(slice(None)))
        try:
            limit = in_worker("Choosing a loss limit", (identity, method), work)
            state["limit"] = state["suggested_limit"] = percent(-limit)
        except Unfinished as error:
            notice("warning", f"The loss limit was left as it was. {error}")
        state["limit_wanted_for"] = None


def ask_limit() -> float:
    """In percent. It stays put while other controls change."""
    size = max(abs(st.session_state.setdefault("limit", _FALLBACK)) or 1.0, 1e-9)
    row = st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall")
    limit = row.number_input(
        "Loss limit, %",
        step=10.0 ** math.floor(math.log10(size / 2)) / 2,
        format="%g",
        help="A breach is a loss beyond this in one period, or trailing a benchmark by more. "
        "It is −R in the paper, so a negative limit asks for a gain.",
        on_change=partial(st.session_state.pop, "limit_wanted_for", None),  # The user's wins.
        **kept("limit"),
    )
    row.button(
        "Suggest",
        on_click=want_limit,
        args=(chosen_method(),),
        help="Set a tight limit that these settings and this method can meet.",
    )
    if limit < 0:
        st.caption(f"A negative loss: this asks for a gain of at least {-limit:g}%.")
    return limit


def want_limit(method: str) -> None:
    st.session_state["limit_wanted_for"] = method
    st.rerun()  # The whole page, even when the button is inside a fragment.
