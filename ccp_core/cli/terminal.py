"""Progress on standard error, answers on standard output, and Ctrl-C as a clean stop."""

import json
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from ccp_core.io.safe_text import printable

_QUIET_SECONDS = 0.5


@contextmanager
def progress_bar(label: str, total: int | None = None) -> Iterator[Any]:
    """A bar that appears only once the work has proved to be long."""
    interval = 0.1 if sys.stderr.isatty() else 2.0
    with tqdm(
        desc=label,
        total=total,
        unit=" steps",
        delay=_QUIET_SECONDS,
        mininterval=interval,
        miniters=1,
        leave=False,
        file=sys.stderr,
    ) as bar:
        yield bar


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, so the best answer so far is kept. The second one quits."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def on_interrupt(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


def print_lines(lines: Iterable[str]) -> None:
    print(printable("\n".join(lines)))


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(answer, indent=2, allow_nan=False))
