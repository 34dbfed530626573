"""Writing the address bar in place."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import streamlit as st

_address = st.components.v2.component(
    "ccp_address", js=Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
)


def write_address(names: Sequence[str], link: Mapping[str, str]) -> None:
    """Replace the parameters called `names` with `link`, and leave the others. Once in a run."""
    # A new value each time, so that the script also runs after Streamlit has reset the address.
    run = st.session_state["link_writes"] = st.session_state.get("link_writes", 0) + 1
    _address(key="address", data={"names": names, "link": link, "run": run})
