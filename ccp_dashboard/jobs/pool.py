"""A fixed number of warm worker processes behind one queue."""

import contextlib
import logging
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, cast

from ccp_dashboard.jobs.job import Job, State, Task
from ccp_dashboard.jobs.turns import Schedule

# Workers run side by side, so BLAS threads would only fight each other.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _search_path() -> str:
    """Return the server's `sys.path` without entries relative to the current folder."""
    folders = [entry for entry in sys.path if Path(entry).is_absolute()]
    return os.pathsep.join(folders)


class WorkerProcess:
    """Starts a worker, and returns once it has imported `preload` or died trying."""

    def __init__(self, preload: Sequence[str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "ccp_dashboard.jobs.worker", *preload],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": _search_path()},
        )
        self._pipe = cast(IO[bytes], self._process.stdin)
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        if self.receive(timeout=None)[0] != "ready":
            self._messages.put(("died", None))

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, kind: str, payload: bytes | None = None) -> None:
        # A dead worker is reported by `receive`.
        with contextlib.suppress(OSError, ValueError):
            pickle.dump((kind, payload), self._pipe, pickle.HIGHEST_PROTOCOL)
            self._pipe.flush()

    def receive(self, timeout: float | None) -> tuple[str, Any]:
        """Return the worker's next message, or "died", or "silent" after `timeout`."""
        try:
            return self._messages.get(timeout=timeout)
        except queue.Empty:
            return "silent", None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._pipe.close()

    def _read(self) -> None:
        # A worker killed in mid-message leaves bytes on which pickle can raise anything.
        with cast(IO[bytes], self._process.stdout) as pipe, contextlib.suppress(Exception):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(("died", None))


STOP_GRACE = 0.4
"""Seconds that a task has to return after it is asked to stop, before it is killed."""
DIED = (
    "The solver's process ended unexpectedly; it may have run out of memory. "
    "Your data and settings are kept, so you can try again."
)
NOT_STARTED = "The server could not start this run; its log says why."

_log = logging.getLogger(__name__)


class Pool:
    """Runs jobs in `size` processes, each of which imports `preload` before it takes any."""

    def __init__(self, size: int, preload: Sequence[str] = ()) -> None:
        self._preload = preload
        self._schedule = Schedule(size)
        self._changed = threading.Condition()
        self._closed = False
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(size)]
        for thread in self._threads:
            thread.start()

    def submit(
        self, task: Task, *args: Any, time_limit: float, long: bool = False, spare: bool = False
    ) -> Job:
        """Queue a job. A `long` one never takes the worker that is kept for short jobs."""
        job = Job(time_limit, long or spare, spare)
        try:
            # On the caller's thread, because the page goes on to fill its problem's caches.
            job.call = pickle.dumps((task, args), pickle.HIGHEST_PROTOCOL)
        except Exception:
            _log.exception("A job could not be pickled")
            job.end(State.FAILED, error=NOT_STARTED)
            return job
        with self._changed:
            self._schedule.waiting.append(job)
            self._changed.notify_all()
        return job

    def stop(self, job: Job) -> None:
        """End a job within `STOP_GRACE` seconds, without waiting for it."""
        with self._changed:
            if not job.finished:
                job.stop_requested = True
            if job in self._schedule.waiting:
                self._schedule.waiting.remove(job)
                job.end(State.INTERRUPTED)

    def place_in_queue(self, job: Job) -> int:
        """Return 1 for the job that runs next, and 0 for one that waits for no other job."""
        with self._changed:
            return self._schedule.place(job)

    def has_queue(self) -> bool:
        """Return whether any job is waiting for another to end."""
        with self._changed:
            return any(map(self._schedule.place, self._schedule.waiting))

    def close(self) -> None:
        """Stop every job, and wait until the workers are gone."""
        with self._changed:
            self._closed = True
            for job in list(self._schedule.waiting):
                self.stop(job)
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        worker = self._warm(None)
        while job := self._next_job():
            worker = self._warm(worker)
            displaced = False
            try:
                displaced = worker is not None and self._run(job, worker)
            except Exception:
                _log.exception("A job could not be sent to its worker")
            self._release(job, displaced)
            worker = self._warm(worker)
        if worker:
            worker.kill()

    def _warm(self, worker: WorkerProcess | None) -> WorkerProcess | None:
        """Return `worker` if it is alive, or else a new one, or None if none can start."""
        if worker and worker.alive:
            return worker
        if worker:
            worker.kill()
        try:
            return None if self._closed else WorkerProcess(self._preload)
        except OSError:
            _log.exception("A worker could not be started")
            return None

    def _next_job(self) -> Job | None:
        with self._changed:
            while not self._closed:
                if job := self._schedule.start_next():
                    return job
                self._changed.wait()
            return None

    def _release(self, job: Job, displaced: bool) -> None:
        with self._changed:
            self._schedule.running.remove(job)
            if displaced and (job.stop_requested or self._closed):
                job.end(State.INTERRUPTED)
            elif displaced:
                self._schedule.put_back(job)
            elif not job.finished:
                job.end(State.FAILED, error=NOT_STARTED)
            self._changed.notify_all()

    def _run(self, job: Job, worker: WorkerProcess) -> bool:
        """Take `job` to its end, or return True if it had to make way for short jobs."""
        job.begin()
        worker.send("run", job.call)
        kill_at, displaced = math.inf, False
        while job.seconds < kill_at:
            if kill_at == math.inf:
                due = job.stop_requested or self._closed or job.seconds > job.time_limit
                with self._changed:
                    due = due or self._schedule.must_yield(job)
                    displaced = not (due or self._schedule.may_go_on(job))
                if due or displaced:
                    worker.send("stop")
                    kill_at = job.seconds + STOP_GRACE
            match worker.receive(timeout=0.02):
                case "progress", item:
                    job.progress.append(item)
                case "result", result:
                    if not displaced:
                        job.end(State.DONE, result=result)
                    return displaced
                case "error" | "refusal" as kind, message:
                    job.is_refused = kind == "refusal"
                    job.end(State.FAILED, error=message)
                    return False
                case "died", _:
                    worker.kill()
                    job.end(State.FAILED, error=DIED)
                    return False
        worker.kill()
        if not displaced:
            job.end(State.INTERRUPTED)
        return displaced
