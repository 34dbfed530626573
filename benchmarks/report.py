"""Timing, and printing figures as Markdown tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Figure:
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def timed(work: Callable[[], _Value], repeats: int = 1) -> tuple[float, _Value]:
    """Return the least wall time of ``repeats`` runs, and the last run's value."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), value


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print each row as soon as it is known."""
    print(_line(header), _line(["---"] * len(header)), sep="\n", flush=True)
    for row in rows:
        print(_line(row), flush=True)
    print()


def print_figures(figures: Iterable[Figure]) -> None:
    rows = ([f.what, f.measured, f.target, verdict(f.met)] for f in figures)
    print_table(["what", "measured", "target", ""], rows)


def verdict(is_met: bool | None) -> str:
    return "" if is_met is None else "met" if is_met else "MISSED"


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"
