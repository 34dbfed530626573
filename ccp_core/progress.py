"""A progress bar on standard error, for long library calls and for the command line."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Callback = Callable[[_Item], object] | None


def progress_bar(label: str, unit: str, total: int | None = None, **options: Any) -> Any:
    """Return a tqdm bar. Its text form works in terminals and in notebooks alike."""
    from tqdm import tqdm

    return tqdm(desc=label, total=total, unit=f" {unit}", miniters=1, file=sys.stderr, **options)


@contextmanager
def _counter(
    label: str, unit: str, total: int | None, shown: bool
) -> Iterator[Callable[[], object]]:
    """Provide a function that counts one step, in a bar if it is to be ``shown``."""
    if not shown:
        yield lambda: None
        return
    with progress_bar(label, unit, total) as bar:
        yield bar.update


def tracked(
    items: Iterable[_Item], label: str, unit: str, total: int | None, *, shown: bool
) -> Iterator[_Item]:
    """Yield the items, and count them."""
    with _counter(label, unit, total, shown) as count:
        for item in items:
            count()
            yield item


@contextmanager
def tracked_once(label: str, unit: str, *, shown: bool) -> Iterator[None]:
    """Count one step, for work that has no smaller ones to report."""
    with _counter(label, unit, 1, shown) as count:
        yield
        count()


@contextmanager
def tracking(
    callback: _Callback[_Item], label: str, unit: str, *, shown: bool
) -> Iterator[_Callback[_Item]]:
    """Provide a callback that counts its calls, and then calls the user's own."""

    def advance(item: _Item) -> object:
        count()
        return None if callback is None else callback(item)

    with _counter(label, unit, None, shown) as count:
        yield advance if shown else callback
