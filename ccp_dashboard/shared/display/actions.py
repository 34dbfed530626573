"""The buttons beside a run: Stop, run again, and downloads."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_dashboard.shared.jobs.session import forget_job, stop_job
from ccp_dashboard.shared.tab.state import action

_BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel on Windows reads a CSV file in the local code page, and garbles names."""


class Download(NamedTuple):
    """A download. Empty `text` disables the button, and a function is called only on a click."""

    label: str
    file_name: str
    text: str | Callable[[], str]
    help: str


def show_actions(
    job: str,
    again: str,
    downloads: Sequence[Download],
    *,
    active: bool,
    background: str | None = None,
) -> DeltaGenerator:
    """Draw the buttons of the job or batch called `job`. `again` labels the one that reruns it.

    `background` names a follow-up job, which Stop ends instead of `job`.

    Returns the row, for any further buttons.
    """
    row = st.container(horizontal=True, gap="xsmall", width="content")
    with row:
        st.button(
            "Stop",
            icon=":material/stop_circle:",
            disabled=not (active or background),
            on_click=action(stop_job, background or job),
            help="End this now, and keep the best that has been found.",
            key="stop",
        )
        st.button(
            again,
            icon=":material/refresh:",
            disabled=active,
            on_click=action(forget_job, job),
            help="Run the same again, from the start.",
            key="again",
        )
        for download in downloads:
            show_download(download)
    return row


def show_download(download: Download, kind: Literal["secondary", "tertiary"] = "secondary") -> None:
    content = download.text
    if content and isinstance(content, str) and download.file_name.endswith(".csv"):
        content = _BYTE_ORDER_MARK + content
    st.download_button(
        download.label,
        content,
        download.file_name,
        icon=":material/download:",
        type=kind,
        disabled=not download.text,
        on_click="ignore",
        help=download.help,
        key=f"download-{download.file_name}",
    )
