"""Keeping the settings in the address bar.

Streamlit's own binding is by widget, so it cannot know that S and the limit belong to the data.
"""

from pathlib import Path

import streamlit as st

from ccp_dashboard.link_settings import DEFAULTS, SETTINGS, link_to, values_in
from ccp_dashboard.state import apply_controls

_OF_THE_DATA = ("limit", "benchmark", "portfolio_scenarios", "transport_scenarios")

_address = st.components.v2.component(
    "ccp_address", js=Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
)


def load_controls() -> None:
    """Give every control its value, before any is drawn. A tab reads its link only once."""
    state = st.session_state
    if not state.get("link_read"):
        state.update(values_in(st.query_params.to_dict()), link_read=True)
    apply_controls()
    for key, default in DEFAULTS.items():
        if default is not None:
            state.setdefault(key, default)


def write_link() -> None:
    state = st.session_state
    values = {key: state.get(key) for key in DEFAULTS}
    for key in _OF_THE_DATA:
        # A link carries no upload, and needs no S that is all of the rows.
        if not state.get("on_sample", True) or values[key] == state.get(f"{key}_most"):
            values[key] = None
    # A new value each time, so that the script also runs after Streamlit has reset the address.
    run = state["link_writes"] = state.get("link_writes", 0) + 1
    names = [setting.name for setting in SETTINGS]
    _address(key="address", data={"names": names, "link": link_to(values), "run": run})
