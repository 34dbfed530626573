"""The buttons beside a run: Stop, run again, and downloads."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_dashboard.display import Tone, duration, queue_sentence, show_headline
from ccp_dashboard.jobs.batch import Batch, Work
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.session import forget_job, shared_pool, stop_job
from ccp_dashboard.settings import MOST_SECONDS
from ccp_dashboard.tab import action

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


class Progress(NamedTuple):
    active: bool
    badge: str
    tone: Tone
    detail: str

    @property
    def complete(self) -> bool:
        return self.badge == "Finished"

    def note(self, when_complete: str) -> str:
        """Return the text for a place that has nothing to show."""
        return when_complete if self.complete else "Solving…" if self.active else "No result"


def progress_of(work: Work) -> Progress:
    """Return the progress. Call this before reading results, which are final once work ends."""
    active = not work.finished
    jobs: Iterable[Job] = work.jobs.copy().values() if isinstance(work, Batch) else [work]
    elapsed = duration(sum(job.seconds for job in jobs))
    if active and (place := max(map(shared_pool().place_in_queue, jobs), default=0)):
        return Progress(True, "Queued", "warning", queue_sentence(place))
    if active:
        return Progress(True, "Stopping" if work.stop_requested else "Running", "info", elapsed)
    if error := next((job.error for job in jobs if job.error), ""):
        return Progress(False, "Failed", "error", error)
    if work.stop_requested:
        return Progress(False, "Stopped", "warning", elapsed)
    if any(job.seconds > MOST_SECONDS for job in jobs):
        return Progress(False, "Time limit", "warning", f"cut short after {MOST_SECONDS:.0f} s")
    return Progress(False, "Finished", "neutral", elapsed)


def show_progress(
    job: str, now: Progress, sentence: str, done: str, meaning: str, downloads: Sequence[Download]
) -> None:
    """Draw the headline of `job`. `done` says how far it is, and `meaning` explains `sentence`."""
    with st.container(horizontal=True, key="headline"):
        detail = f"{done} · {now.detail}\n{meaning}"
        sentence = sentence or ("Solving…" if now.active else "This run ended with no result.")
        show_headline(sentence, now.badge, now.tone, detail, faded=False)
        show_actions(job, "Run again", downloads, active=now.active)
