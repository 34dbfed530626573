"""A portfolio's answer as series to plot. Returns come out in percent."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccp_core.arrays import Floats
from ccp_core.present.charts.figure import LIMIT_COLOUR, Spec, axis, limit_line, panel, row_labels

MOST_POINTS = 1200


@dataclass(frozen=True)
class Timeline:
    """Returns through time. `when` holds ISO dates if `dated`, and else row numbers from 1."""

    dated: bool
    when: list[str] | list[int]
    percent: list[float]
    breach_when: list[str] | list[int]
    breach_percent: list[float]
    limit: float


def timeline(
    index: pd.Index, percent: Floats, breached: NDArray[np.bool_], limit: float
) -> Timeline:
    rows = _extremes(percent)
    breaches = np.flatnonzero(breached)
    breaches = breaches[_extremes(percent[breaches])]
    return Timeline(
        dated=isinstance(index, pd.DatetimeIndex),
        when=row_labels(index, rows),
        percent=percent[rows].round(4).tolist(),
        breach_when=row_labels(index, breaches),
        breach_percent=percent[breaches].round(4).tolist(),
        limit=limit,
    )


def _extremes(values: Floats) -> NDArray[np.intp]:
    """Thin to at most `MOST_POINTS` rows, keeping the lowest and highest of each stretch."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    length = -(-2 * len(values) // MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)
    starts = length * np.arange(len(stretches))
    return np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))


def timeline_panel(
    timeline: Timeline, measure: str, colour: str, second_limit: float | None = None
) -> Spec:
    hover = "%{x}: %{y:.2f}%<extra></extra>"
    returns = {
        "x": timeline.when,
        "y": timeline.percent,
        "mode": "lines",
        "line": {"color": colour, "width": 0.7},
        "opacity": 0.75,
        "hovertemplate": hover,
    }
    breaches = {
        "x": timeline.breach_when,
        "y": timeline.breach_percent,
        "mode": "markers",
        "marker": {"color": LIMIT_COLOUR, "size": 5},
        "hovertemplate": hover,
    }
    shapes = [limit_line("y", timeline.limit)]
    if second_limit is not None:
        shapes.append(limit_line("y", second_limit, "second limit"))
    return panel(
        "When the breaches fall",
        "The portfolio's return through time. Each dot is a breach of the limit.",
        [returns, breaches],
        xaxis=axis("Date" if timeline.dated else "Scenario number", showgrid=False),
        yaxis=axis(measure),
        shapes=shapes,
    )
