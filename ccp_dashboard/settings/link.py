"""Keeping the settings in the address bar.

Streamlit's own binding is by widget, so it cannot know that S and the limit belong to the data.
"""

import streamlit as st

from ccp_dashboard.settings.address import write_address
from ccp_dashboard.settings.linked import DEFAULTS, SETTINGS, link_to, values_in
from ccp_dashboard.state import apply_controls

_OF_THE_DATA = ("limit", "benchmark", "portfolio_scenarios", "transport_scenarios")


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
    write_address([setting.name for setting in SETTINGS], link_to(values))
