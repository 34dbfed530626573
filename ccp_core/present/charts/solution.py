"""The charts of solutions that suit any model: their values, and how they fare in scenarios."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccp_core.analysis.new_data.holdout import BreachRate, rate_text
from ccp_core.arrays import Floats
from ccp_core.present.charts.figure import (
    LIMIT_COLOUR,
    Spec,
    axis,
    limit_line,
    named_axis,
    panel,
    plotly_literal,
)

_BINS = 48
_DUST = 1e-5
"""A value below this share of the largest one counts as unused."""


class Profile(NamedTuple):
    """A solution as one number for each of ``names``."""

    names: Sequence[str]
    values: Floats
    plural: str
    measure: str
    keeps_order: bool = False
    """Whether a chart must show the names in this order, and not from the largest value."""


def named_bars(names: Sequence[str], values: Sequence[float], colour: str, hover: str) -> Spec:
    """Return bars for a ``named_axis``. In ``hover``, ``%{hovertext}`` is the name."""
    return {
        "type": "bar",
        "x": list(range(len(values))),
        "y": values,
        "marker": {"color": colour, "line": {"width": 0}},
        "hovertext": [plotly_literal(name) for name in names],
        "hovertemplate": f"{hover}<extra></extra>",
    }


def bars_panel(title: str, hint: str, bars: list[Spec], profile: Profile, **layout: object) -> Spec:
    """Draw ``named_bars`` on the axes of ``profile``."""
    names = named_axis(profile.names, profile.plural) | {"showgrid": False}
    return panel(title, hint, bars, xaxis=names, yaxis=axis(profile.measure), **layout)


def values_panel(title: str, profile: Profile, colour: str) -> Spec:
    bars = named_bars(profile.names, profile.values.tolist(), colour, "%{hovertext}: %{y:,.4~r}")
    return bars_panel(title, f"Each bar is one of the {profile.plural}.", [bars], profile)


def side_by_side(
    profiles: Sequence[Profile], most: int, *, where_they_differ: bool = False
) -> tuple[Profile, int]:
    """Return a profile with a row of values for each of ``profiles``, and how many names are used.

    It has only the ``most`` names with the largest values, or with the largest differences. The
    profiles are of one model, but may come from different data.
    """
    first = profiles[0]
    if all(profile.names == first.names for profile in profiles):
        names, values = first.names, np.array([profile.values for profile in profiles])
    else:
        by_name = [dict(zip(own.names, own.values, strict=True)) for own in profiles]
        names = list(dict.fromkeys(name for own in by_name for name in own))
        values = np.array([[own.get(name, 0.0) for name in names] for own in by_name])
    size = np.abs(values).max(axis=0)
    # Size breaks ties, so that a single solution shows its largest values.
    interest = np.ptp(values, axis=0) + 1e-4 * size if where_they_differ else size
    used = np.flatnonzero(size >= _DUST * size.max())
    shown = used[np.argsort(-interest[used], kind="stable")[:most]]
    shown = np.sort(shown) if first.keeps_order else shown[np.argsort(-size[shown], kind="stable")]
    return first._replace(names=[names[i] for i in shown], values=values[:, shown]), len(used)


def histogram_panel(
    values: Floats,
    breached: NDArray[np.bool_],
    colour: str,
    *,
    limit: float = 0.0,
    title: str,
    measure: str,
    period: str,
    value: str = "%{x:.2f}%",
) -> Spec:
    """Draw the values, with no bar across the limit. `value` is Plotly's template for one."""
    width = float(np.ptp(values)) / _BINS or 0.01
    bins = np.floor((values - limit) / width)
    # An optimum puts several scenarios on the limit, and rounding must not tip them over it.
    bins = np.where(breached, np.minimum(bins, -1), np.maximum(bins, 0))
    occupied, counts = np.unique(bins, return_counts=True)

    def bars(is_drawn: NDArray[np.bool_], fill: str) -> Spec:
        return {
            "type": "bar",
            "x": (limit + (occupied + 0.5) * width).tolist(),
            "y": (counts * is_drawn).tolist(),
            "width": 0.9 * width,
            "marker": {"color": fill, "line": {"width": 0}},
            "hovertemplate": f"%{{y}} {period}s near {value}<extra></extra>",
        }

    # Above the plot, where neither a bar nor the edge can hide it.
    label = {"text": "limit", "x": limit, "yref": "paper", "y": 1, "yanchor": "bottom"}
    return panel(
        title,
        "How often each value occurs. Those left of the limit are breaches.",
        [bars(occupied >= 0, colour), bars(occupied < 0, LIMIT_COLOUR)],
        xaxis=axis(measure, showgrid=False),
        yaxis=axis(f"Number of {period}s"),
        barmode="stack",
        shapes=[limit_line("x", limit)],
        annotations=[{**label, "showarrow": False, "font": {"color": LIMIT_COLOUR}}],
        margin={"t": 22},
    )


def rate_dots(places: Sequence[float], rates: Sequence[BreachRate | None], colour: str) -> Spec:
    """Draw the rates in percent, with their intervals. A place with no rate is left out."""
    known = [(place, rate) for place, rate in zip(places, rates, strict=True) if rate]
    return {
        "x": [place for place, _ in known],
        "y": [100 * rate.rate for _, rate in known],
        "error_y": {
            "array": [100 * (rate.upper - rate.rate) for _, rate in known],
            "arrayminus": [100 * (rate.rate - rate.lower) for _, rate in known],
            "color": colour,
            "thickness": 1.5,
        },
        "mode": "markers",
        "marker": {"color": colour, "size": 9},
        "hovertext": [f"{r.breaches:,} of {r.scenarios:,}: {rate_text(r)}" for _, r in known],
        "hoverinfo": "text",
    }
