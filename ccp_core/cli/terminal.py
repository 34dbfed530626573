"""Progress on standard error, answers on standard output, and Ctrl-C as a clean stop."""

import argparse
import json
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd
from tqdm import tqdm

from ccp_core.analysis.new_data.folds import FoldStep
from ccp_core.progress import progress_bar
from ccp_core.result import Iteration

_QUIET_SECONDS = 0.5
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Work:
    """The progress bar and the stop signal of a running command."""

    bar: Any
    stop: threading.Event

    def advance(self, _: object = None) -> None:
        if self.bar.total is None or self.bar.n < self.bar.total:
            self.bar.update()

    def show_iteration(self, step: Iteration) -> None:
        best = "none yet" if step.best_objective is None else f"{step.best_objective:.6g}"
        self.bar.set_postfix_str(f"{step.phase}, best {best}", refresh=False)
        self.advance()

    def show_fold(self, step: FoldStep) -> None:
        part = "all scenarios" if step.fold is None else f"fold {step.fold + 1}"
        self.bar.set_postfix_str(f"margin {step.margin:.2g}, {part}", refresh=False)
        self.advance()


@contextmanager
def working(label: str, total: int | None = None) -> Iterator[Work]:
    """Show a progress bar if the work takes long. The first Ctrl-C keeps the best answer so far."""
    interval = 0.1 if sys.stderr.isatty() else 2.0
    bar = progress_bar(
        label, "steps", total, delay=_QUIET_SECONDS, mininterval=interval, leave=False
    )
    with bar, _stop_on_interrupt() as stop:
        yield Work(bar, stop)


@contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def on_interrupt(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt  # A second Ctrl-C quits.
        stop.set()

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


_LIBRARY_WARNINGS: list[str] = []
"""The library warnings that the running command has shown."""


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each of the library's warnings once, as a line without Python's file and source."""
    _LIBRARY_WARNINGS.clear()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        line = printable(" ".join(str(message).split()))
        if line not in _LIBRARY_WARNINGS:
            _LIBRARY_WARNINGS.append(line)
            tqdm.write(f"ccp: warning: {line}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def print_answer(
    args: argparse.Namespace, answer: dict[str, Any], lines: list[str], doubts: Sequence[str] = ()
) -> None:
    """Print the JSON object if ``--json`` was given, and else the lines and the object's notes.

    ``doubts`` are the notes that are warnings. They are printed before the answer.
    """
    if args.json:
        answer = {"warnings": [*doubts, *_LIBRARY_WARNINGS], **answer}
        print(json.dumps(answer, indent=2, allow_nan=False))
        return
    before = [*(f"Warning: {doubt}" for doubt in doubts), ""] if doubts else []
    after = [f"Note: {note}" for note in answer["notes"] if note not in doubts]
    print(printable("\n".join([*before, *lines, *after])))


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return the rows as JSON objects, with null for a missing value."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def table_text(table: pd.DataFrame, *, header: bool = True) -> str:
    def text(cell: Any) -> str:
        return "/" if pd.isna(cell) else f"{cell:.6g}" if isinstance(cell, float) else str(cell)

    return table.astype(object).map(text).to_string(index=False, header=header)


def printable(text: str) -> str:
    """Return the text without control characters, which a terminal would obey."""
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)
