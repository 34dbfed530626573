"""Getting Ctrl-C past a solver library and to the caller.

Python raises ``KeyboardInterrupt`` in the next Python code that the main thread runs. During a
solve, that code is one of the library's callbacks, where the exception is swallowed or taken for a
solver failure.
"""

import queue
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import FrameType
from typing import TypeVar

from ccp_core.arrays import Floats
from ccp_core.backends.program import Progress
from ccp_core.clock import Clock

_Value = TypeVar("_Value")
_Report = tuple[Floats | None, float]

_POLL_SECONDS = 0.1
"""On Windows a signal does not end a wait, so no wait is longer than this."""


@contextmanager
def interrupt_deferred(clock: Clock) -> Iterator[None]:
    """Let Ctrl-C cancel the clock, and raise it when the library has returned.

    This is cheaper than ``off_main_thread``, and suits a library that polls the clock often from a
    callback.
    """
    previous = signal.getsignal(signal.SIGINT)
    if not (_on_main_thread() and callable(previous)):
        yield
        return
    raised: list[BaseException] = []

    def on_interrupt(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except BaseException as error:
            if raised:
                raise  # A second Ctrl-C breaks into a user's callback that does not return.
            raised.append(error)
            clock.cancel()

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is on_interrupt:  # The user's handler may set another.
            signal.signal(signal.SIGINT, previous)
        if raised:
            raise raised[0]


def off_main_thread(
    work: Callable[[Progress | None], _Value], clock: Clock, progress: Progress | None
) -> _Value:
    """Call ``work(progress)`` on another thread. On Ctrl-C, cancel the clock and wait for it.

    This is for a library that takes over the signal on the main thread, or that can go long
    without a callback. ``progress`` still runs on the caller's thread, while the library waits.
    """
    if not _on_main_thread():
        return work(progress)
    reports: queue.SimpleQueue[_Report | None] = queue.SimpleQueue()
    handled, abandoned = threading.Semaphore(0), threading.Event()

    def relay(values: Floats | None, bound: float) -> None:
        if not abandoned.is_set():
            reports.put((values, bound))
            handled.acquire()

    with ThreadPoolExecutor(1) as thread:
        try:
            future = thread.submit(work, None if progress is None else relay)
            future.add_done_callback(lambda _: reports.put(None))
            while (report := _next_report(reports)) is not None:
                if progress is not None:
                    progress(*report)
                handled.release()
        except BaseException:
            clock.cancel()
            abandoned.set()
            handled.release()
            raise
    return future.result()


def _next_report(reports: queue.SimpleQueue[_Report | None]) -> _Report | None:
    while True:
        with suppress(queue.Empty):
            return reports.get(timeout=_POLL_SECONDS)


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
