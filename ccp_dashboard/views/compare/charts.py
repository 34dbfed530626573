"""The charts of a comparison."""

from collections.abc import Mapping

from ccp_core.present.charts.figure import (
    Spec,
    axis,
    limit_line,
    log_ticks,
    named_axis,
    panel,
    plotly_literal,
)
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.charts.trace import Allowed, TraceSeries, TraceUnits
from ccp_dashboard.views.compare.chart_data import Finish, SideBySide, label_sides


def quality_panel(finishes: Mapping[str, Finish]) -> Spec:
    sides = label_sides(finishes)
    dots = [
        {
            "x": [finish.seconds],
            "y": [finish.percent_behind],
            "mode": "markers+text",
            "text": [METHOD_STYLES[method].label if sides[method] else ""],
            "textposition": "bottom center" if sides[method] < 0 else "top center",
            "cliponaxis": False,
            "marker": {"color": METHOD_STYLES[method].colour, "size": 12},
            "hovertemplate": _hover(method, "%{y:.2f}% behind, in %{x:.3~g} s"),
        }
        for method, finish in finishes.items()
    ]
    worst = max([0.1, *(finish.percent_behind for finish in finishes.values())])
    return panel(
        "Quality against time",
        "Each method's final answer. Lower is better, and further left is faster.",
        dots,
        xaxis=_time_axis([finish.seconds for finish in finishes.values()]),
        yaxis=axis("% behind the best", range=[-0.2 * worst, 1.2 * worst]),
    )


def trace_panels(
    traces: Mapping[str, TraceSeries], allowed: Allowed, units: TraceUnits
) -> list[Spec]:
    def lines(field: str) -> list[Spec]:
        return [
            {
                "x": series.seconds,
                "y": getattr(series, field),
                "mode": "lines+markers" if len(series.steps) <= 20 else "lines",
                "marker": {"size": 5},
                "line": {"color": METHOD_STYLES[method].colour, "width": 1.6},
                "hovertemplate": _hover(method, "%{y:,.6~g} after %{x:.3~g} s"),
            }
            for method, series in traces.items()
        ]

    time = _time_axis([seconds for series in traces.values() for seconds in series.seconds])
    return [
        panel(
            "Objective along the way",
            f"Each step's objective; {units.better} is better. A step with too many breaches is "
            "no answer.",
            lines("objective"),
            xaxis=time,
            yaxis=axis(units.objective, nticks=6, automargin=True),
        ),
        panel(
            f"{allowed.title(units)} ({allowed.text()} allowed)",
            "A step meets the limit once it is on or below the dashed line.",
            lines("violations"),
            xaxis=time,
            yaxis=axis(allowed.measure(units), rangemode="tozero"),
            shapes=[limit_line("y", allowed.levels[0])],
        ),
    ]


def solutions_panel(solutions: SideBySide) -> Spec:
    bars = [
        {
            "type": "bar",
            "x": list(range(len(values))),
            "y": values,
            "marker": {"color": METHOD_STYLES[method].colour, "line": {"width": 0}},
            "hovertext": [plotly_literal(name) for name in solutions.names],
            "hovertemplate": _hover(method, "%{hovertext}, %{y:,.4~r}"),
        }
        for method, values in solutions.values.items()
    ]
    title, shown = "Solutions side by side", len(solutions.names)
    if shown < solutions.total:
        title += f": the {shown} of {solutions.total:,} {solutions.plural} that differ most"
    return panel(
        title,
        "What each method chose. Whatever no method uses is left out.",
        bars,
        xaxis=named_axis(solutions.names, solutions.plural) | {"showgrid": False},
        yaxis=axis(solutions.measure),
        barmode="group",
    )


def _time_axis(seconds: list[float]) -> Spec:
    return axis("Seconds (log scale)", type="log", **log_ticks(seconds) | {"tickformat": "~g"})


def _hover(method: str, text: str) -> str:
    return f"{METHOD_STYLES[method].label}: {text}<extra></extra>"
