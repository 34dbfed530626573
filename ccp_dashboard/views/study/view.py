"""The body of the Study page."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_dashboard import pins, widgets
from ccp_dashboard.answers.case import Profile
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import markdown_literal, notice, show_table
from ccp_dashboard.inputs.choice import case_of
from ccp_dashboard.inputs.restore import restore
from ccp_dashboard.tab import action, this_tab
from ccp_dashboard.views.study import charts
from ccp_dashboard.views.study.colours import result_colours
from ccp_dashboard.views.study.table import table_html

_STEPS = {
    "1 · Pin": "Press Pin beside an answer on the Solve page. Change a setting, and pin again.",
    "2 · Compare": "The results stand here side by side, with their settings, risk and solutions.",
    "3 · Take away": "Download a workbook, a report, a script, or a study file to open later.",
}


def show_study() -> None:
    last = pins.latest()
    unpinned = [last] if last and not pins.is_pinned(last) else []
    entries = [*pins.pinned(), *unpinned]
    if not entries:
        _show_how_to_start()
        return
    if len(entries) == 1:
        notice("info", "To compare results, keep this one pinned and solve with another setting.")
    colours = result_colours([entry.result.method for entry in entries])
    show_table(table_html(entries, colours))
    for entry in entries:
        _show_entry(entry, is_pinned=entry not in unpinned)
    _show_solutions(entries, colours)
    st.caption("Results last until this tab is closed or reloaded. The study file keeps them.")


def _show_how_to_start() -> None:
    st.html('<h2 class="ccp-sentence">No result is pinned yet.</h2>')
    for column, (title, text) in zip(
        st.columns(len(_STEPS), border=True), _STEPS.items(), strict=True
    ):
        column.markdown(f"**{title}**\n\n{text}")
    st.button(
        "Go to the Solve page",
        type="primary",
        on_click=action(setattr, this_tab(), "destination", "Solve"),
        help="It opens on a solved sample.",
    )
    st.caption("Or open a saved study, in the sidebar.")


def _show_solutions(entries: Sequence[ccp.StudyEntry], colours: Sequence[str]) -> None:
    by_measure: dict[str, dict[int, Profile]] = {}
    for position, entry in enumerate(entries):
        if entry.x is not None:
            profile = case_of(entry).profile(entry.x)
            by_measure.setdefault(profile.measure, {})[position] = profile
    panels = [
        charts.solutions_panel(charts.aligned(group), colours) for group in by_measure.values()
    ]
    show_panels(panels, key="study-charts", height=14)


def _show_entry(entry: ccp.StudyEntry, *, is_pinned: bool) -> None:
    key = f"entry_{id(entry.result)}"  # Renaming makes a new entry, with the same result.
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        if is_pinned:
            name = widgets.control(key, entry.name, partial(pins.rename, entry.result))
            st.text_input(
                "Name",
                name.value,
                label_visibility="collapsed",
                help="What the table and the downloads call this result.",
                key=name.key,
            )
            st.button(
                "Open in Solve",
                on_click=action(restore, entry),
                key=f"{key}_open",
                help="Restore its data and settings.",
            )
            remove = "Take it out of the study."
            st.button(
                "Remove", on_click=action(pins.unpin, entry.result), key=f"{key}_out", help=remove
            )
        else:
            words = f"**{markdown_literal(entry.name)}** is the last result on Solve, not pinned."
            st.markdown(words, width="stretch")
            pins.show_pin_button(ready=True)
