"""Each browser tab's jobs on the server's one pool."""

import os
import threading
import time
from collections.abc import Callable, Container, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from threadpoolctl import threadpool_limits

from ccp_core.analysis.tasks import usable_cores
from ccp_dashboard.jobs.batch import Batch, Work
from ccp_dashboard.jobs.job import Job, Task
from ccp_dashboard.jobs.pool import Pool
from ccp_dashboard.tab import Part, this_tab

_WATCH_SECONDS = 0.5
_RECONNECT_SECONDS = 30.0
"""A browser doubles its wait after each try, so it needs this long to return from a 15 s outage."""
_ABANDONED_SECONDS = 120.0
"""Streamlit forgets a disconnected tab after this long."""


@dataclass
class _Jobs(Part):
    by_name: dict[str, tuple[Hashable, Work]] = field(default_factory=dict)
    """Each job or batch, with the request that it answers."""


@st.cache_resource(show_spinner=False)
def shared_pool() -> Pool:
    """Return the pool, which starts on first use. CCP_WORKERS sets its size."""
    asked = os.environ.get("CCP_WORKERS", "")
    # One worker is kept for short runs, and is idle most of the time.
    default = min(max(3, usable_cores()), 5)
    size = max(1, int(asked)) if asked.isdecimal() else default
    # After a page's small matrix products, idle BLAS threads would spin on the workers' cores.
    threadpool_limits(1)
    return Pool(
        size,
        preload=["ccp_dashboard.jobs.tasks", "ccp_dashboard.sources.files"],
    )


def ensure_job(
    name: str, request: Hashable, task: Task, *args: Any, time_limit: float, **kind: bool
) -> Job:
    """Return this tab's job called `name`, replacing it if `request` has changed.

    `kind` may say that it is `long` or `spare`.
    """
    pool = shared_pool()
    return _ensure(name, request, lambda: pool.submit(task, *args, time_limit=time_limit, **kind))


def ensure_batch(
    name: str,
    task: Task,
    calls: Mapping[Hashable, tuple[Any, ...]],
    *,
    time_limit: float,
    long: Container[Hashable] = (),
) -> Batch:
    """Return this tab's batch called `name`, reusing the calls that the last one completed."""
    _, last = _jobs().get(name, (None, None))
    done = last.completed() if isinstance(last, Batch) else {}
    return _ensure(
        name, tuple(calls), lambda: Batch(shared_pool(), task, calls, time_limit, done, long)
    )


def stop_job(name: str) -> None:
    """Stop this tab's job or batch called `name`, and keep what it has."""
    if entry := _jobs().get(name):
        _stop(entry[1], shared_pool())


def forget_job(name: str) -> None:
    """Cancel this tab's job or batch called `name`, so that even the same request runs again."""
    stop_job(name)
    _jobs().pop(name, None)


def yield_spare_jobs() -> None:
    """Cancel this tab's spare jobs. Any that is still wanted starts again."""
    for name, (_, work) in list(_jobs().items()):
        if isinstance(work, Job) and work.spare and not (work.finished or work.stop_requested):
            forget_job(name)


def _ensure(name: str, request: Hashable, start: Callable[[], Work]) -> Any:
    jobs = _jobs()
    if name not in jobs or jobs[name][0] != request:
        # A tab may hold only one worker. A job left by another page would also skew timings.
        for other in [other for other, (_, work) in jobs.items() if not work.finished]:
            forget_job(other)
        work = start()
        jobs[name] = request, work
        _end_with_tab(name, work)
    return jobs[name][1]


def _jobs() -> dict[str, tuple[Hashable, Work]]:
    return this_tab().part(_Jobs).by_name


def _stop(work: Work, pool: Pool) -> None:
    if isinstance(work, Batch):
        work.stop()
    else:
        pool.stop(work)


def _end_with_tab(name: str, work: Work) -> None:
    """Cancel the work once its tab has gone. A dropped connection looks the same, for a while."""
    context, jobs, pool = get_script_run_ctx(), _jobs(), shared_pool()
    assert context is not None
    is_connected = partial(Runtime.instance().is_active_session, context.session_id)

    def watch() -> None:
        if _outlives_tab(work, pool, is_connected):
            if jobs.get(name, (None, None))[1] is work:
                jobs.pop(name, None)  # If the tab does come back, the work starts again.
            _stop(work, pool)

    threading.Thread(target=watch, daemon=True).start()


def _outlives_tab(work: Work, pool: Pool, is_connected: Callable[[], bool]) -> bool:
    """Wait until the work ends, and return False, or until its tab has been away for too long."""
    last_seen = time.monotonic()
    while not work.wait(_WATCH_SECONDS):
        if is_connected():
            last_seen = time.monotonic()
        patience = _RECONNECT_SECONDS if pool.has_queue() else _ABANDONED_SECONDS
        if time.monotonic() - last_seen > patience:
            return True
    return False
