"""Per-tab memory across reruns and pages."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

T = TypeVar("T")


def kept(key: str) -> dict[str, Any]:
    """Arguments that make a widget keep its value while hidden and on other pages."""
    return {"key": key, "persist_state": "session"}


def remember(name: str, inputs: Hashable, build: Callable[[], T]) -> T:
    """What `build` returned last time, unless `inputs` changed.

    Streamlit's caches would hash the data on every rerun, and share them between users.
    """
    entry = st.session_state.get(name)
    if entry is None or entry[0] != inputs:
        entry = st.session_state[name] = (inputs, build())
    return entry[1]


def changed(name: str, value: Hashable) -> bool:
    """Whether `value` differs from the one last seen under `name`."""
    differs = st.session_state.get(name) != value
    st.session_state[name] = value
    return differs


def replaced(name: str, value: Hashable) -> bool:
    """Like `changed`, but not at first sight, when settings may have come from a link."""
    seen_before = st.session_state.get(name) is not None
    return changed(name, value) and seen_before


def set_controls(**values: Any) -> None:
    """Give controls these values in the next run: one that is already drawn cannot be set."""
    st.session_state.setdefault("next_values", {}).update(values)


def apply_controls() -> None:
    """Call before any control is drawn."""
    st.session_state.update(st.session_state.pop("next_values", {}))


def percent(share: float) -> float:
    """100 × `share`, without the noise that makes 7% into 7.000000000000001."""
    return float(f"{100 * share:.15g}") + 0.0
