"""Data that come from a study. They stand in for the upload or sample, which stays in the tab."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import streamlit as st

from ccp_core.io.export.entry import Origin
from ccp_dashboard.display.literal import markdown_literal


@dataclass(frozen=True, eq=False)
class Restored:
    title: str
    table: Any
    origin: Origin | None
    identity: Hashable = field(default_factory=uuid4)


def restore_data(name: str, restored: Restored) -> None:
    """For the table called `name`."""
    st.session_state[f"{name}_restored"] = restored


def restored_data(name: str) -> Restored | None:
    return st.session_state.get(f"{name}_restored")


def drop_restored(name: str) -> None:
    st.session_state.pop(f"{name}_restored", None)


def show_restored(name: str, restored: Restored, extent: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        title = markdown_literal(restored.title)
        st.markdown(f"Data of the saved result **{title}** · {extent}", width="stretch")
        st.button(
            "Back to my data",
            on_click=drop_restored,
            args=(name,),
            help="Use the upload or the sample again. The saved result stays on the Study page.",
        )
