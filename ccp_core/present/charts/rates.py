"""Breach rates on unseen scenarios, as dots with their intervals."""

from collections.abc import Sequence

from ccp_core.analysis.new_data.holdout import BreachRate, rate_text
from ccp_core.present.charts.figure import Spec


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
