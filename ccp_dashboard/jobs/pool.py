"""A fixed number of warm worker processes behind one first-come, first-served queue."""

import logging
import math
import pickle
import threading
from collections import deque
from collections.abc import Sequence
from typing import Any

from ccp_dashboard.jobs.job import Job, State, Task
from ccp_dashboard.jobs.process import WorkerProcess

STOP_GRACE = 0.4
"""Seconds that a task has to return after it is asked to stop, before it is killed."""
DIED = (
    "The solver's process ended unexpectedly; it may have run out of memory. "
    "Your data and settings are kept, so you can solve again."
)
NOT_STARTED = "The server could not start this run; its log has why."

_log = logging.getLogger(__name__)


class Pool:
    """Runs jobs in `size` processes, each of which imports `preload` before it takes any."""

    def __init__(self, size: int, preload: Sequence[str] = ()) -> None:
        self._preload = preload
        self._queue: deque[Job] = deque()
        self._changed = threading.Condition()
        self._running = 0
        self._closed = False
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(size)]
        for thread in self._threads:
            thread.start()

    def submit(self, task: Task, *args: Any, time_limit: float) -> Job:
        job = Job(task, args, time_limit)
        with self._changed:
            self._queue.append(job)
            self._changed.notify()
        return job

    def stop(self, job: Job) -> None:
        """End a job within `STOP_GRACE` seconds, without waiting for it."""
        with self._changed:
            if not job.finished:
                job.stop_requested = True
            if job in self._queue:
                self._queue.remove(job)
                job.end(State.INTERRUPTED)

    def place_in_queue(self, job: Job) -> int:
        """1 for the job that runs next; 0 for one that waits for no other job."""
        with self._changed:
            if job not in self._queue:
                return 0
            free = len(self._threads) - self._running
            return max(0, self._queue.index(job) + 1 - free)

    def close(self) -> None:
        """Stop every job, and wait until the workers are gone."""
        with self._changed:
            self._closed = True
            for job in list(self._queue):
                self.stop(job)
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        worker = self._warm(None)
        while job := self._next_job():
            worker = self._warm(worker)
            try:
                if worker:
                    self._run(job, worker)
            except Exception:
                _log.exception("A job could not be sent to its worker")
            if not job.finished:
                job.end(State.FAILED, error=NOT_STARTED)
            with self._changed:
                self._running -= 1
            worker = self._warm(worker)
        if worker:
            worker.kill()

    def _warm(self, worker: WorkerProcess | None) -> WorkerProcess | None:
        """The same worker if it lives, else a new one, or None if the system refuses one."""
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
            self._changed.wait_for(lambda: self._queue or self._closed)
            if self._closed:
                return None
            self._running += 1
            return self._queue.popleft()

    def _run(self, job: Job, worker: WorkerProcess) -> None:
        job.begin()
        worker.send("run", pickle.dumps((job.task, job.args), pickle.HIGHEST_PROTOCOL))
        kill_at = math.inf
        while job.seconds < kill_at:
            due = job.stop_requested or self._closed or job.seconds > job.time_limit
            if due and kill_at == math.inf:
                worker.send("stop")
                kill_at = job.seconds + STOP_GRACE
            match worker.receive(timeout=0.02):
                case "progress", item:
                    job.progress.append(item)
                case "result", result:
                    return job.end(State.DONE, result=result)
                case "error", message:
                    return job.end(State.FAILED, error=message)
                case "died", _:
                    worker.kill()
                    return job.end(State.FAILED, error=DIED)
        worker.kill()
        return job.end(State.INTERRUPTED)
