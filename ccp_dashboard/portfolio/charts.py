"""The charts of a portfolio's answer."""

from ccp_dashboard.charts.figure import LIMIT_COLOUR, Spec, axis, limit_line, panel
from ccp_dashboard.portfolio.chart_data import Histogram, Holdings, Timeline
from ccp_dashboard.text import plotly_literal

_LONGEST_NAME = 18
_FEWEST_ROWS = 6


def weights_panel(holdings: Holdings, colour: str) -> Spec:
    # Rows are numbers, so that Plotly reads no name as a date and merges no two.
    rows = list(range(len(holdings.names)))
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": holdings.percent,
        "y": rows,
        "marker": {"color": colour},
        "text": [f"{p:.1f}%" if p >= 0.05 else "&lt;0.1%" for p in holdings.percent],
        "textposition": "outside",
        "cliponaxis": False,
        "hovertext": [plotly_literal(name) for name in holdings.names],
        "hovertemplate": "%{hovertext}: %{x:.2f}%<extra></extra>",
    }
    return panel(
        f"Weights: {holdings.held:,} of {holdings.assets:,} assets held",
        "The share of the portfolio in each asset. The download lists them all.",
        [bars],
        xaxis=axis("% of the portfolio", range=[0, 1.22 * max(holdings.percent, default=1)]),
        yaxis={
            "tickvals": rows,
            "ticktext": [plotly_literal(_shortened(name)) for name in holdings.names],
            "range": [max(len(rows), _FEWEST_ROWS) - 0.5, -0.5],
            "ticklabelstandoff": 4,
            "showgrid": False,
            "automargin": True,
        },
        bargap=0.3,
    )


def histogram_panel(histogram: Histogram, period: str, colour: str) -> Spec:
    def bars(counts: list[int], fill: str) -> Spec:
        return {
            "type": "bar",
            "x": histogram.centres,
            "y": counts,
            "width": 0.9 * histogram.width,
            "marker": {"color": fill, "line": {"width": 0}},
            "hovertemplate": f"%{{y}} {period}s near %{{x:.2f}}%<extra></extra>",
        }

    # Above the plot, where neither a bar nor the edge can hide it.
    label = {"text": "limit", "x": histogram.limit, "yref": "paper", "y": 1, "yanchor": "bottom"}
    return panel(
        "Spread of returns",
        "How often each return occurs. Those left of the limit are breaches.",
        [bars(histogram.within, colour), bars(histogram.breaches, LIMIT_COLOUR)],
        xaxis=axis(f"Return, % per {period}", showgrid=False),
        yaxis=axis(f"Number of {period}s"),
        barmode="stack",
        shapes=[limit_line("x", histogram.limit)],
        annotations=[{**label, "showarrow": False, "font": {"color": LIMIT_COLOUR}}],
        margin={"t": 22},
    )


def timeline_panel(timeline: Timeline, period: str, colour: str) -> Spec:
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
    return panel(
        "When the breaches fall",
        "The portfolio's return through time. Each dot is a breach of the limit.",
        [returns, breaches],
        xaxis=axis("Date" if timeline.dated else "Scenario number", showgrid=False),
        yaxis=axis(f"Return, % per {period}"),
        shapes=[limit_line("y", timeline.limit)],
    )


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
