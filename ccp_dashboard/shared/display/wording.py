"""Numbers as the pages word them."""

from collections.abc import Sequence


def joined(items: Sequence[str]) -> str:
    """Join the items as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def queue_sentence(place: int) -> str:
    return f"The server is busy with other runs. Yours is number {place} in the queue."


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
