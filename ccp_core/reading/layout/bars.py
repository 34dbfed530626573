"""Tell open, high, low and close from four assets by their numbers, whatever their headings."""

from itertools import pairwise

import numpy as np

from ccp_core.arrays import Floats

_FEWEST_ROWS = 8
_WIDEST_RANGE = 4.5
"""The widest range from low to high, in typical moves of the close. Separate assets exceed it."""


def find_close(values: Floats, *, newest_first: bool) -> int | None:
    """Return the position of the close, or of an adjusted close, if there is exactly one bar."""
    values = values[::-1] if newest_first else values
    bars = []
    for start in range(values.shape[1] - 3):
        prices = values[:, start : start + 4]
        rows = (prices > 0).all(axis=1)
        if rows.sum() >= _FEWEST_ROWS and (close := _close_in(np.log(prices[rows]))) is not None:
            bars.append((start, start + close))
    if not bars or bars[-1][0] >= bars[0][0] + 4:  # Several assets need their names.
        return None
    start, close = bars[0]
    following = start + 4
    if following < values.shape[1] and _moves_alike(values[:, close], values[:, following]):
        return following
    return close


def jumps_like_volume(values: Floats) -> np.ndarray:
    """Return a mask of the columns of counts that jump about while others move like prices."""
    values = values[(values > 0).all(axis=1)]
    if len(values) < 2 * _FEWEST_ROWS:
        return np.zeros(values.shape[1], bool)
    moves = np.median(np.abs(np.diff(np.log(values), axis=0)), axis=0)
    return (values % 1 == 0).all(axis=0) & (moves > 0.15) & (moves > 8 * moves.min())


def _close_in(logs: Floats) -> int | None:
    for high, low in pairwise(range(4)):
        first, second = sorted({0, 1, 2, 3} - {high, low})
        # Vendors' opens often lie a little outside, so the close alone must lie within.
        inside = [
            np.mean((logs[:, low] <= logs[:, one]) & (logs[:, one] <= logs[:, high]))
            for one in (first, second)
        ]
        width = float(np.median(logs[:, high] - logs[:, low]))
        move = float(np.median(np.abs(np.diff(logs[:, first]))))
        gap = float(np.median(np.abs(logs[:, first] - logs[:, second])))
        if max(inside) >= 0.98 and gap < 2 * width < 2 * _WIDEST_RANGE * move:
            return _later_in_day(logs, first, second, is_second=second > low)
    return None


def _later_in_day(logs: Floats, first: int, second: int, *, is_second: bool) -> int:
    """Return which of the two columns is the close.

    An open lies near the previous close. If that does not settle it, ``is_second`` gives the usual
    order.
    """
    after_second = np.median(np.abs(logs[1:, first] - logs[:-1, second]))
    after_first = np.median(np.abs(logs[1:, second] - logs[:-1, first]))
    if min(after_second, after_first) < 0.5 * max(after_second, after_first):
        is_second = bool(after_second < after_first)
    return second if is_second else first


def _moves_alike(close: Floats, other: Floats) -> bool:
    rows = (close > 0) & (other > 0)
    if rows.sum() < _FEWEST_ROWS:
        return False
    own, theirs = np.diff(np.log(close[rows])), np.diff(np.log(other[rows]))
    return bool(np.median(np.abs(own - theirs)) < 0.05 * np.median(np.abs(own)))
