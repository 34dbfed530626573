"""Several jobs, one after another."""

import pickle
import threading
from collections.abc import Container, Hashable, Mapping
from typing import Any

from ccp_dashboard.jobs.job import Job, State, Task
from ccp_dashboard.jobs.pool import Pool


class Batch:
    """Runs `task` on each of `calls`' arguments, except those whose key is in `done`.

    Each call is a job of its own, so a crash costs only that one. Each joins the queue when the
    last has ended, so they do not compete for cores, and other people's jobs get their turn.
    `long` holds the keys of the calls that are known to be long.
    """

    def __init__(
        self,
        pool: Pool,
        task: Task,
        calls: Mapping[Hashable, tuple[Any, ...]],
        time_limit: float,
        done: Mapping[Hashable, Job],
        long: Container[Hashable] = (),
    ) -> None:
        self.jobs = {key: done[key] for key in calls if key in done}
        """The jobs that have been submitted so far."""
        self.stop_requested = False
        self._pool = pool
        self._long = long
        self._submitting = threading.Lock()
        self._finished = threading.Event()
        # The thread gets a copy of its own, because the page goes on to fill its problem's caches.
        arguments = pickle.loads(pickle.dumps(list(calls.values()), pickle.HIGHEST_PROTOCOL))
        copied = dict(zip(calls, arguments, strict=True))
        threading.Thread(target=self._run, args=(task, copied, time_limit), daemon=True).start()

    @property
    def finished(self) -> bool:
        return self._finished.is_set()

    def wait(self, timeout: float) -> bool:
        return self._finished.wait(timeout)

    def stop(self) -> None:
        """End the present job, and skip the rest."""
        with self._submitting:
            self.stop_requested = not self.finished or self.stop_requested
            for job in self.jobs.values():
                self._pool.stop(job)

    def completed(self) -> dict[Hashable, Job]:
        """Return the jobs that finished without being stopped."""
        jobs = self.jobs.copy().items()
        return {key: job for key, job in jobs if job.state is State.DONE and not job.stop_requested}

    def _run(
        self, task: Task, calls: Mapping[Hashable, tuple[Any, ...]], time_limit: float
    ) -> None:
        for key, args in calls.items():
            with self._submitting:
                if self.stop_requested:
                    break
                if key not in self.jobs:
                    self.jobs[key] = self._pool.submit(
                        task, *args, time_limit=time_limit, long=key in self._long
                    )
            self.jobs[key].wait(None)
        self._finished.set()


Work = Job | Batch
