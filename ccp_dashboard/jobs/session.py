"""Each browser tab's jobs on the server's one pool."""

import os
from collections.abc import Hashable
from typing import Any

import streamlit as st
from threadpoolctl import threadpool_limits

from ccp_dashboard.jobs.job import Job, Task
from ccp_dashboard.jobs.pool import Pool


@st.cache_resource(show_spinner=False)
def shared_pool() -> Pool:
    """The pool, started on first use. CCP_WORKERS sets its size."""
    asked = os.environ.get("CCP_WORKERS", "")
    # With two, a new request need not wait for the one that it cancels.
    default = min(max(2, (os.cpu_count() or 1) - 1), 4)
    size = max(1, int(asked)) if asked.isdecimal() else default
    # After each of the pages' small products, idle BLAS threads would spin on the workers' cores.
    threadpool_limits(1)
    return Pool(size, preload=["ccp_dashboard.solving.task"])


def ensure_job(name: str, request: Hashable, task: Task, *args: Any, time_limit: float) -> Job:
    """This tab's job called `name`. A `request` unlike the last one cancels it and starts anew."""
    jobs = _jobs()
    if name not in jobs or jobs[name][0] != request:
        forget_job(name)
        job = shared_pool().submit(task, *args, time_limit=time_limit)
        jobs[name] = request, job
        _stopped_with_tab()[name] = job
    return jobs[name][1]


def forget_job(name: str) -> None:
    """Cancel this tab's job called `name`, so that even the same request runs again."""
    if entry := _jobs().pop(name, None):
        shared_pool().stop(entry[1])


def _jobs() -> dict[str, tuple[Hashable, Job]]:
    return st.session_state.setdefault("jobs", {})


def _stop_all(jobs: dict[str, Job]) -> None:
    for job in list(jobs.values()):
        shared_pool().stop(job)


@st.cache_resource(scope="session", on_release=_stop_all, show_spinner=False)
def _stopped_with_tab() -> dict[str, Job]:
    """Streamlit releases a session-scoped resource as soon as its tab disconnects."""
    return {}
