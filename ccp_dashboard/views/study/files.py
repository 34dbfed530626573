"""Opening a study file, and the four downloads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_core.export.report import report_html
from ccp_core.export.snippet import needs_study
from ccp_core.export.study_file import study_bytes
from ccp_core.export.workbook import workbook_bytes
from ccp_dashboard import widgets
from ccp_dashboard.display import notice, section
from ccp_dashboard.jobs.waiting import in_worker
from ccp_dashboard.pins import Checks, checks_so_far, latest, pin, pinned
from ccp_dashboard.sources.files import File
from ccp_dashboard.tab import Part, this_tab
from ccp_dashboard.views.study.task import open_study

_Entries = Sequence[ccp.StudyEntry]
_PINNED, _LAST = "All pinned", "The last result on Solve"


def script(entries: _Entries) -> str:
    study = ccp.Study(entries)
    return "\n\n".join(study.snippet(position) for position in range(len(entries)))


_DOWNLOADS: list[tuple[str, str, Callable[[_Entries], str | bytes], str]] = [
    ("Excel workbook", "study.xlsx", workbook_bytes, "The figures, trades and charts."),
    ("HTML report", "study.html", report_html, "One page to send on. It needs no other file."),
    ("Python snippet", "study.py", script, "A script that solves the same again."),
    ("Study file", "study.ccp", study_bytes, "Data, settings and results, to open here later."),
]


@dataclass
class _Arrival(Part):
    unread: File | None = None
    error: str = ""


def ask_study_file() -> None:
    """Draw the upload for a study file, and pin the file's results."""
    arrival = this_tab().part(_Arrival)
    section("Open")
    widgets.drop_box(
        "A saved study",
        "study_file",
        lambda files: setattr(arrival, "unread", File(*files[0])),
        help="A .ccp file from this page, the command line or the library. Its results are "
        "checked against its data, and join those that are pinned.",
    )
    with st.empty():
        if file := arrival.unread:
            try:
                work = partial(open_study, file.content)
                pin(in_worker(f"Opening {file.name}", file.digest, work))
                arrival.error = ""
            except ccp.CCPError as error:
                arrival.error = f"{file.name}: {error}"
            arrival.unread = None
        if arrival.error:
            notice("error", arrival.error)


def _written(
    write: Callable[[_Entries], str | bytes], entries: _Entries, checks: Checks
) -> str | bytes:
    return write([checks.added_to(entry) for entry in entries])


def show_downloads() -> None:
    section("Take away")
    last, tab = latest(), this_tab()
    scopes = {_PINNED: list(pinned()), _LAST: [last] if last else []}
    scopes = {scope: entries for scope, entries in scopes.items() if entries}
    choices = list(scopes) or ["No result yet"]
    wanted = tab["download_scope"] if tab["download_scope"] in scopes else choices[0]
    choose = partial(tab.__setitem__, "download_scope")
    shown = widgets.control("download_scope", wanted, choose, shape=tuple(choices))
    st.radio(
        "What to download",
        choices,
        choices.index(wanted),
        disabled=not scopes,
        help="Each result is saved with its own data and settings.",
        key=shown.key,
    )
    entries = scopes.get(wanted, [])
    for label, file_name, write, hint in _DOWNLOADS:
        st.download_button(
            label,
            partial(_written, write, entries, checks_so_far()),  # Built only on a click.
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
