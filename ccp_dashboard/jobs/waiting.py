"""Work that a page cannot go on without, done in a worker so that no other page waits for it."""

import time
from collections.abc import Callable, Hashable
from typing import TypeVar

import streamlit as st

from ccp_core.errors import CCPError
from ccp_dashboard.display import queue_sentence, show_waiting
from ccp_dashboard.jobs.batch import Work
from ccp_dashboard.jobs.job import State, call_plainly
from ccp_dashboard.jobs.session import ensure_job, forget_job, shared_pool
from ccp_dashboard.tab import give_way

T = TypeVar("T")

_JOB = "preparation"
_TIME_LIMIT = 180.0
_POLL_SECONDS = 0.4
_GIVE_WAY_SECONDS = 0.02


class Unfinished(CCPError):
    """The worker gave no value: it raised, died, was stopped or ran out of time."""


def in_worker(doing: str, request: Hashable, work: Callable[[], T], *, long: bool = False) -> T:
    """Run `work` in a worker, once per `request`, and return its value. It must pickle."""
    job = ensure_job(_JOB, request, call_plainly, work, time_limit=_TIME_LIMIT, long=long)
    status = st.empty()
    while not ends_within(job, _POLL_SECONDS):
        place = shared_pool().place_in_queue(job)
        with status:
            show_waiting(f"{doing}… {queue_sentence(place) if place else f'{job.seconds:.0f} s'}")
    status.empty()
    forget_job(_JOB)  # No `st` call follows, so the caller can store the value.
    if job.state is State.DONE:
        return job.result
    late = f"{doing} took more than {_TIME_LIMIT:.0f} s. Use fewer rows or columns."
    raise Unfinished(job.error or (f"{doing} was interrupted." if job.stop_requested else late))


def ends_within(work: Work, seconds: float) -> bool:
    """Wait for `work`, but give way at once to whatever the user does meanwhile."""
    deadline = time.monotonic() + seconds
    while not work.wait(_GIVE_WAY_SECONDS):
        give_way()
        if time.monotonic() >= deadline:
            return False
    return True


def stop_waiting() -> None:
    """Cancel the job that an interrupted run of the page waited for, if it is still there."""
    forget_job(_JOB)
