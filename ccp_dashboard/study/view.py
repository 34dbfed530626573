"""The body of the Study page."""

from collections.abc import Sequence

import streamlit as st

import ccp_core as ccp
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.page import PAGES
from ccp_dashboard.solving.case import Profile
from ccp_dashboard.study import charts, pins
from ccp_dashboard.study.restore import restore
from ccp_dashboard.study.table import case_of, facts, table_html
from ccp_dashboard.text import markdown_literal, notice, show_table


def show_study() -> None:
    last = pins.present()
    unpinned = [last] if last and not pins.is_pinned(last) else []
    entries = [*pins.pinned(), *unpinned]
    if len(entries) < 2:
        notice(
            "info",
            "To compare results, press Pin on the Solve page, change a setting, and pin again. "
            "Or open a study file in the sidebar.",
        )
    if not entries:
        st.page_link(PAGES["Solve"], label="Go to the Solve page", icon=":material/arrow_forward:")
        return
    show_table(table_html(entries, [facts(entry) for entry in entries]))
    for entry in entries:
        _show_entry(entry, is_pinned=entry not in unpinned)
    _show_solutions(entries)
    st.caption("Results last until this tab is closed or reloaded. The study file keeps them.")


def _show_solutions(entries: Sequence[ccp.StudyEntry]) -> None:
    by_measure: dict[str, dict[int, Profile]] = {}
    for position, entry in enumerate(entries):
        if entry.result.x is not None:
            profile = case_of(entry).profile(entry.result.x)
            by_measure.setdefault(profile.measure, {})[position] = profile
    panels = [charts.solutions_panel(charts.aligned(group)) for group in by_measure.values()]
    show_panels(panels, key="study-charts", height=14)


def _show_entry(entry: ccp.StudyEntry, *, is_pinned: bool) -> None:
    key = f"entry_{id(entry)}"
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        if is_pinned:
            st.text_input(
                "Name",
                entry.name,
                label_visibility="collapsed",
                help="What the table and the downloads call this result.",
                key=key,
                on_change=lambda: pins.rename(entry, st.session_state[key]),
            )
            if st.button("Open in Solve", key=f"{key}_open", help="Restore its data and settings."):
                restore(entry)
            remove = "Take it out of the study."
            st.button("Remove", on_click=pins.unpin, args=(entry,), key=f"{key}_out", help=remove)
        else:
            name = markdown_literal(entry.name)
            st.markdown(f"**{name}** is the present result, and is not pinned.", width="stretch")
            pins.show_pin_button(ready=True)
