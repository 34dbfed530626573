"""The data of a saved result: putting them in the tab, and the bar that names them."""

from typing import Any

import streamlit as st

import ccp_core as ccp
from ccp_core.reporting.export.source import source_name
from ccp_dashboard.shared.display.literal import markdown_literal
from ccp_dashboard.shared.sources.own import Restored, own_data
from ccp_dashboard.shared.tab.state import action


def restore_data(name: str, entry: ccp.StudyEntry, table: Any, *, same_rows: bool = True) -> None:
    """Put a saved result's data in the tab. `same_rows` is False if the rows were derived."""
    own, origin = own_data(name), entry.origin
    if origin and not entry.problem.is_dated and (origin.holdout_seed or not same_rows):
        origin = None  # The source would not give these rows in this order.
    own.restored = Restored(entry.name, table, origin, source_name(entry))
    own.settled = own.restored.identity  # Otherwise the new data would reset the limit.


def show_restored(name: str, restored: Restored, extent: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        title = markdown_literal(restored.title)
        st.markdown(f"Data of the saved result **{title}** · {extent}", width="stretch")
        st.button(
            "Back to my data",
            on_click=action(setattr, own_data(name), "restored", None),
            help="Use the upload or the sample again. The saved result stays on the Study page.",
        )
