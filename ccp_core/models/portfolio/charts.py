"""The charts of a portfolio's answer."""

from ccp_core.models.charts.figure import LIMIT_COLOUR, Spec, axis, limit_line, panel
from ccp_core.models.portfolio.chart_data import Timeline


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
