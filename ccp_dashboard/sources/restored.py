"""A saved result that is open in the tab, and the way back to what the user had before."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import streamlit as st

import ccp_core as ccp
from ccp_core.export.source import source_name
from ccp_dashboard.display import markdown_literal
from ccp_dashboard.settings import data_name
from ccp_dashboard.sources.own import Restored, Settled, own_data
from ccp_dashboard.tab import Entries, Part, action, this_tab


class _Before(NamedTuple):
    model: str
    """The model that was on show, which need not be the saved result's."""
    entries: Entries
    data: str
    settled: Settled | None


@dataclass
class _Visit(Part):
    before: _Before | None = None


def set_aside(model: ccp.Model) -> None:
    """Keep all that the user has entered for this model, before a saved result takes its place."""
    tab, data = this_tab(), data_name(model)
    if (earlier := tab.part(_Visit).before) and own_data(earlier.data).restored:
        _go_back()
    before = _Before(tab["model"], tab.entries(model.name), data, own_data(data).settled)
    tab.part(_Visit).before = before


def restore_data(name: str, entry: ccp.StudyEntry, table: Any, *, same_rows: bool = True) -> None:
    """Put a saved result's data in the tab. `same_rows` is False if the rows were derived."""
    own, origin = own_data(name), entry.origin
    if origin and not entry.problem.is_dated and (origin.holdout_seed or not same_rows):
        origin = None  # The source would not give these rows in this order.
    own.restored = Restored(entry.name, table, origin, source_name(entry))
    own.settled = Settled(own.restored.identity, is_saved=True)


def show_restored(restored: Restored, extent: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        title = markdown_literal(restored.title)
        st.markdown(f"Data of the saved result **{title}** · {extent}", width="stretch")
        st.button(
            "Back to my data",
            on_click=action(_go_back),
            help="Return to your data and all your settings, as they were before you opened this. "
            "The saved result stays on the Study page.",
        )


def offer_own_settings(name: str) -> None:
    """Offer the way back once new data have replaced the saved result's, but not its settings."""
    visit = this_tab().part(_Visit)
    if visit.before is None or visit.before.data != name:
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown("These are your data, with the settings of a saved result.", width="stretch")
        st.button("Back to my settings", on_click=action(_go_back), help="As they were before.")
        st.button(
            "Keep these",
            on_click=action(setattr, visit, "before", None),
            help="Discard the settings that you had before.",
        )


def _go_back() -> None:
    tab = this_tab()
    visit = tab.part(_Visit)
    if before := visit.before:
        tab.put_back(before.entries)
        own = own_data(before.data)
        tab["model"], own.restored, own.settled = before.model, None, before.settled
        visit.before = None
