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


def tracked(
    items: Iterable[_Item], label: str, unit: str, total: int | None, *, shown: bool
) -> Iterator[_Item]:
    """Yield the items, and count them in a bar if it is to be ``shown``."""
    if not shown:
        yield from items
        return
    with progress_bar(label, unit, total) as bar:
        for item in items:
            bar.update()
            yield item


@contextmanager
def tracked_once(label: str, unit: str, *, shown: bool) -> Iterator[None]:
    """Show a bar of one step, for work that has no smaller ones to report."""
    if not shown:
        yield
        return
    with progress_bar(label, unit, 1) as bar:
        yield
        bar.update()


@contextmanager
def tracking(
    callback: _Callback[_Item], label: str, unit: str, *, shown: bool
) -> Iterator[_Callback[_Item]]:
    """Provide a callback that counts its calls in a bar, and then calls the user's own."""
    if not shown:
        yield callback
        return

    def advance(item: _Item) -> object:
        bar.update()
        return None if callback is None else callback(item)

    with progress_bar(label, unit) as bar:
        yield advance
