"""Opening a study file, and the four downloads."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_core.io.export.report import report_html
from ccp_core.io.export.snippet import needs_study
from ccp_core.io.export.study_file import study_bytes
from ccp_core.io.export.workbook import workbook_bytes
from ccp_dashboard.display.blocks import notice, section
from ccp_dashboard.jobs.waiting import in_worker
from ccp_dashboard.study.pins import pin, pinned, present

_Entries = Sequence[ccp.StudyEntry]


def script(entries: _Entries) -> str:
    study = ccp.Study(entries)
    return "\n\n".join(study.snippet(position) for position in range(len(entries)))


_DOWNLOADS: list[tuple[str, str, Callable[[_Entries], str | bytes], str]] = [
    ("Excel workbook", "study.xlsx", workbook_bytes, "The figures, solutions and every scenario."),
    ("HTML report", "study.html", report_html, "One page to send on. It needs no other file."),
    ("Python snippet", "study.py", script, "A script that solves the same again."),
    ("Study file", "study.ccp", study_bytes, "Data, settings and results, to open here later."),
]


def ask_study_file() -> None:
    """A file's results join the pinned ones."""
    state = st.session_state
    section("Open")
    file = st.file_uploader(
        "A saved study",
        help="A .ccp file from this page, the command line or the library. Its results are "
        "checked against its data, and join those that are pinned.",
        key=f"study_file_{state.get('studies_opened', 0)}",
    )
    if file is None:
        return
    try:
        work = partial(ccp.load_study, file.getvalue())
        pin(in_worker(f"Opening {file.name}", file.file_id, work).entries)
    except ccp.CCPError as error:
        notice("error", str(error))
        return
    state["studies_opened"] = state.get("studies_opened", 0) + 1  # Empties the uploader.
    st.rerun()


def show_downloads() -> None:
    section("Take away")
    last, scopes = present(), {}
    if pinned():
        scopes[f"All pinned ({len(pinned())})"] = list(pinned())
    if last:
        scopes["The present result"] = [last]
    scope = st.radio(
        "What to download",
        list(scopes) or ["No result yet"],
        disabled=not scopes,
        help="The present result is the last one on the Solve page.",
    )
    entries = scopes.get(scope, [])
    for label, file_name, write, hint in _DOWNLOADS:
        st.download_button(
            label,
            partial(write, entries),  # Written only on a click.
            file_name,
            icon=":material/download:",
            disabled=not entries,
            on_click="ignore",
            help=hint,
            width="stretch",
        )
    if any(map(needs_study, entries)):
        st.caption("The snippet reads the study file: keep the two in one folder.")
    elif any(entry.origin and entry.origin.files for entry in entries):
        st.caption("The snippet reads your data files: run it in their folder.")
