"""How a value is spread over the scenarios, with those below a limit marked as breaches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.present.charts.figure import (
    LIMIT_COLOUR,
    Spec,
    axis,
    limit_line,
    named_axis,
    panel,
    plotly_literal,
)
from ccp_core.problem import Problem

_BINS = 48


@dataclass(frozen=True)
class Histogram:
    centres: list[float]
    width: float
    within: list[int]
    breaches: list[int]
    limit: float


def histogram(values: Floats, breached: NDArray[np.bool_], limit: float) -> Histogram:
    """Bin the values, with an edge at the limit so that no bar straddles it."""
    width = float(np.ptp(values)) / _BINS or 0.01
    bins = np.floor((values - limit) / width)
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


def histogram_panel(
    histogram: Histogram,
    colour: str,
    *,
    title: str,
    measure: str,
    period: str,
    value: str = "%{x:.2f}%",
) -> Spec:
    """Draw a histogram. `value` is Plotly's hover template for a value."""

    def bars(counts: list[int], fill: str) -> Spec:
        return {
            "type": "bar",
            "x": histogram.centres,
            "y": counts,
            "width": 0.9 * histogram.width,
            "marker": {"color": fill, "line": {"width": 0}},
            "hovertemplate": f"%{{y}} {period}s near {value}<extra></extra>",
        }

    # Above the plot, where neither a bar nor the edge can hide it.
    label = {"text": "limit", "x": histogram.limit, "yref": "paper", "y": 1, "yanchor": "bottom"}
    return panel(
        title,
        "How often each value occurs. Those left of the limit are breaches.",
        [bars(histogram.within, colour), bars(histogram.breaches, LIMIT_COLOUR)],
        xaxis=axis(measure, showgrid=False),
        yaxis=axis(f"Number of {period}s"),
        barmode="stack",
        shapes=[limit_line("x", histogram.limit)],
        annotations=[{**label, "showarrow": False, "font": {"color": LIMIT_COLOUR}}],
        margin={"t": 22},
    )


def values_panel(
    names: Sequence[str], values: Floats, colour: str, *, title: str, plural: str, measure: str
) -> Spec:
    """Draw a bar for each name."""
    bars = {
        "type": "bar",
        "x": list(range(values.size)),
        "y": values.ravel().tolist(),
        "marker": {"color": colour, "line": {"width": 0}},
        "hovertext": [plotly_literal(name) for name in names],
        "hovertemplate": "%{hovertext}: %{y:,.4~r}<extra></extra>",
    }
    return panel(
        title,
        f"Each bar is one of the {plural}.",
        [bars],
        xaxis=named_axis(names, plural) | {"showgrid": False},
        yaxis=axis(measure),
    )


def slack_panel(problem: Problem, x: Floats, colour: str, period: str) -> Spec:
    """Draw how far the scenarios are from a breach."""
    slack = -problem.excess(x).max(axis=1)
    return histogram_panel(
        histogram(slack, evaluate(problem, x).violated, 0.0),
        colour,
        title="Slack in each scenario",
        measure="Slack under the tightest limit",
        period=period,
        value="%{x:,.3~r}",
    )
