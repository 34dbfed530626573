"""Who runs next: first come, first served, but long jobs never hold every worker."""

from ccp_dashboard.jobs.job import Job

SHORT_SECONDS = 3.0
"""A job that runs for longer counts as long."""


class Schedule:
    """The waiting and running jobs of a pool of `size` workers. The pool locks it."""

    def __init__(self, size: int) -> None:
        self.waiting: list[Job] = []
        self.running: set[Job] = set()
        self._size = size

    def start_next(self) -> Job | None:
        job = min(filter(self._may_start, self.waiting), key=lambda job: job.spare, default=None)
        if job:
            self.waiting.remove(job)
            self.running.add(job)
        return job

    def may_go_on(self, job: Job) -> bool:
        """Return False if a running job turns out long and no place for a long one is free."""
        if job.long or job.seconds < SHORT_SECONDS:
            return True
        job.long = self._long_places() > 0
        return job.long

    def must_yield(self, job: Job) -> bool:
        """Return whether a running spare job is in the way of a waiting job."""
        is_wanted = any(not other.spare and self._may_start(other) for other in self.waiting)
        return job.spare and is_wanted and len(self.running) >= self._size

    def put_back(self, job: Job) -> None:
        """Queue a displaced job to start again, in its turn among the long jobs."""
        job.restart_as_long()
        self.waiting.append(job)

    def place(self, job: Job) -> int:
        """Return 1 for the job that runs next, and 0 for one that waits for no other job."""
        if job not in self.waiting:
            return 0
        free, long_places = self._size - len(self.running), self._long_places()
        ahead = [other for other in self.waiting[: self.waiting.index(job)] if not other.spare]
        free += sum(other.spare for other in self.running)
        long_ahead = sum(other.long for other in ahead)
        if job.long:
            return max(0, len(ahead) + 1 - free, long_ahead + 1 - long_places)
        overtaken = max(0, long_ahead - long_places)
        return max(0, len(ahead) - overtaken + 1 - free)

    def _may_start(self, job: Job) -> bool:
        if job.spare:
            return len(self.running) < max(1, self._size - 1)
        return not job.long or self._long_places() > 0

    def _long_places(self) -> int:
        held = sum(job.long and not job.spare for job in self.running)
        return max(1, self._size - 1) - held
