"""One piece of background work, as the page that asked for it sees it."""

import threading
import time
from collections.abc import Callable
from enum import Enum, auto
from typing import Any

Task = Callable[..., Any]
"""A module-level function, called in a worker as ``task(*args, report=..., stop=...)``.

``report(item)`` appends a picklable item to the job's ``progress``. ``stop`` is an Event: once it
is set, the task should return what it has, or its process is killed.
"""


def call_plainly(work: Callable[[], Any], **_channels: Any) -> Any:
    """Run `work` as a task that reports no progress and ignores a request to stop."""
    return work()


class State(Enum):
    QUEUED = auto()
    RUNNING = auto()
    DONE = auto()
    """The task returned ``result``."""
    INTERRUPTED = auto()
    """It was stopped or ran out of time, and did not return. Only ``progress`` is left."""
    FAILED = auto()
    """The task raised or its process died; ``error`` is the message for the user."""


class Job:
    """A job that one pool thread writes and the page reads. ``state`` is written last."""

    def __init__(self, time_limit: float, long: bool = False, spare: bool = False) -> None:
        self.call = b""
        """The task and its arguments, pickled."""
        self.time_limit = time_limit
        self.long = long
        """Whether the job is expected, or has turned out, to take more than a few seconds."""
        self.spare = spare
        """Whether the job ends early, with what it has, when another needs its worker."""
        self.state = State.QUEUED
        self.progress: list[Any] = []
        self.result: Any = None
        self.error = ""
        self.is_refused = False
        """Whether the error says that the method does not take the problem."""
        self.stop_requested = False
        self._started: float | None = None
        self._ended: float | None = None
        self._finished = threading.Event()

    @property
    def finished(self) -> bool:
        return self._finished.is_set()

    @property
    def seconds(self) -> float:
        """Time spent in a worker, without the wait in the queue."""
        if self._started is None:
            return 0.0
        return (self._ended or time.monotonic()) - self._started

    def wait(self, timeout: float | None) -> bool:
        """Block until the job ends or `timeout` seconds pass, and say whether it ended."""
        return self._finished.wait(timeout)

    def begin(self) -> None:
        self._started = time.monotonic()
        self.state = State.RUNNING

    def restart_as_long(self) -> None:
        self.long, self.progress, self._started = True, [], None
        self.state = State.QUEUED

    def end(self, state: State, *, result: Any = None, error: str = "") -> None:
        self._ended = time.monotonic()
        self.call = b""
        self.result, self.error = result, error
        self.state = state
        self._finished.set()
