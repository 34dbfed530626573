"""A portfolio's answer as series to plot. Returns and weights come out in percent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccp_core.arrays import Floats

MOST_BARS = 12
MOST_POINTS = 1200
_BINS = 48
_DUST = 5e-6
"""A smaller weight would be shown as 0.000%."""


@dataclass(frozen=True)
class Holdings:
    """The largest weights first. Past `MOST_BARS`, the last bar sums the rest."""

    names: list[str]
    percent: list[float]
    held: int
    assets: int


@dataclass(frozen=True)
class Histogram:
    centres: list[float]
    width: float
    within: list[int]
    breaches: list[int]
    limit: float


@dataclass(frozen=True)
class Timeline:
    """`when` holds ISO dates if `dated`, and otherwise row numbers from 1."""

    dated: bool
    when: list[str] | list[int]
    percent: list[float]
    breach_when: list[str] | list[int]
    breach_percent: list[float]
    limit: float


def holdings(assets: Sequence[str], x: Floats) -> Holdings:
    held = [i for i in np.argsort(-np.abs(x), kind="stable") if abs(x[i]) > _DUST]
    shown = held if len(held) <= MOST_BARS else held[: MOST_BARS - 1]
    names, percent = [str(assets[i]) for i in shown], [100 * float(x[i]) for i in shown]
    if rest := held[len(shown) :]:
        names.append(f"{len(rest):,} others")
        percent.append(100 * float(x[rest].sum()))
    return Holdings(names, percent, len(held), len(assets))


def histogram(percent: Floats, breached: NDArray[np.bool_], limit: float) -> Histogram:
    """Bins have an edge at the limit, so that no bar straddles it."""
    width = float(np.ptp(percent)) / _BINS or 0.01
    bins = np.floor((percent - limit) / width)
    # An optimum puts several scenarios on the limit, and rounding must not tip them over it.
    bins = np.where(breached, np.minimum(bins, -1), np.maximum(bins, 0))
    occupied, counts = np.unique(bins, return_counts=True)
    return Histogram(
        centres=(limit + (occupied + 0.5) * width).tolist(),
        width=width,
        within=(counts * (occupied >= 0)).tolist(),
        breaches=(counts * (occupied < 0)).tolist(),
        limit=limit,
    )


def timeline(
    index: pd.Index, percent: Floats, breached: NDArray[np.bool_], limit: float
) -> Timeline:
    def when(rows: NDArray[np.intp]) -> list[str] | list[int]:
        if isinstance(index, pd.DatetimeIndex):
            return index[rows].tz_localize(None).astype(str).tolist()
        return (rows + 1).tolist()

    rows = _extremes(percent)
    breaches = np.flatnonzero(breached)
    breaches = breaches[_extremes(percent[breaches])]
    return Timeline(
        dated=isinstance(index, pd.DatetimeIndex),
        when=when(rows),
        percent=percent[rows].round(4).tolist(),
        breach_when=when(breaches),
        breach_percent=percent[breaches].round(4).tolist(),
        limit=limit,
    )


def _extremes(values: Floats) -> NDArray[np.intp]:
    """At most `MOST_POINTS` rows that draw the same outline: each stretch's lowest and highest."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    length = -(-2 * len(values) // MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)
    starts = length * np.arange(len(stretches))
    return np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
