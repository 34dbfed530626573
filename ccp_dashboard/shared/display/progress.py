"""The headline and buttons of work that takes many solves."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import streamlit as st

from ccp_dashboard.shared.display.actions import Download, show_actions
from ccp_dashboard.shared.display.blocks import Tone, show_headline
from ccp_dashboard.shared.display.wording import duration, queue_sentence
from ccp_dashboard.shared.jobs.batch import Batch, Work
from ccp_dashboard.shared.jobs.job import Job
from ccp_dashboard.shared.jobs.session import shared_pool
from ccp_dashboard.shared.settings.linked import MOST_SECONDS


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
