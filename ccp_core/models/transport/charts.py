"""The charts of a transport plan."""

from ccp_core.models.charts.figure import (
    LIMIT_COLOUR,
    QUIET_COLOUR,
    Spec,
    axis,
    centred_note,
    corner_key,
    limit_line,
    panel,
)
from ccp_core.models.charts.labels import named_axis, plotly_literal
from ccp_core.models.transport.chart_data import CapacityUse, Cover, Flows, Shortfalls
from ccp_core.wording import counted, significant

_HOVER = "%{hovertext}<extra></extra>"


def flows_panel(flows: Flows, colour: str) -> Spec:
    widest = min(22, max(6, 400 / len(flows.customers)))
    largest = max(flows.amount, default=1)
    dots = {
        "x": flows.customer,
        "y": flows.source,
        "mode": "markers",
        "marker": {
            "color": colour,
            "size": [max(2.5, widest * (units / largest) ** 0.5) for units in flows.amount],
            "line": {"width": 0},
            "opacity": 0.9,
        },
        "hovertext": [
            plotly_literal(
                f"{flows.sources[i]} → {flows.customers[j]}: {significant(units, 4)} units"
            )
            for i, j, units in zip(flows.source, flows.customer, flows.amount, strict=True)
        ],
        "hovertemplate": _HOVER,
    }
    return panel(
        f"Who ships to whom: {counted(len(flows.amount), 'route')}, sized by amount",
        "Each dot is a route in use, and its area is the amount.",
        [dots],
        xaxis=named_axis(flows.customers, "customers"),
        yaxis=named_axis(flows.sources, "sources", most=14, down=True),
    )


def cover_panel(cover: Cover, plural: str, colour: str) -> Spec:
    places = list(range(len(cover.names)))
    hover = {
        "hovertext": [
            f"{plotly_literal(name)}: supply {significant(supply, 4)}"
            f"<br>demand {low:,g} to {high:,g}"
            for name, supply, low, high in zip(
                cover.names, cover.supply, cover.lowest, cover.highest, strict=True
            )
        ],
        "hovertemplate": _HOVER,
    }
    ranges = {
        "type": "bar",
        "x": places,
        "base": cover.lowest,
        "y": [high - low for low, high in zip(cover.lowest, cover.highest, strict=True)],
        "marker": {"color": QUIET_COLOUR, "opacity": 0.35, "line": {"width": 0}},
    }
    size = 8 if len(places) <= 40 else 4

    def marks(values: list[float], **marker: object) -> Spec:
        return {"x": places, "y": values, "mode": "markers", "marker": {"size": size, **marker}}

    medians = marks(cover.median, symbol="line-ew", line={"color": QUIET_COLOUR, "width": 2})
    key = [("●", colour, "supply"), ("▮", QUIET_COLOUR, "demand: lowest, median, highest")]
    return panel(
        "Supply against demand",
        "Each bar spans the demand over all scenarios. Demand above the dot is not met.",
        [ranges | hover, medians | hover, marks(cover.supply, color=colour) | hover],
        xaxis=named_axis(cover.names, plural) | {"showgrid": False},
        yaxis=axis("Units", rangemode="tozero"),
        annotations=[corner_key(key)],
        margin={"t": 24},
    )


def capacity_panel(use: CapacityUse, colour: str) -> Spec:
    bars = {
        "type": "bar",
        "x": list(range(len(use.names))),
        "y": use.percent,
        "marker": {"color": colour, "line": {"width": 0}},
        "hovertext": [plotly_literal(name) for name in use.names],
        "hovertemplate": "%{hovertext}: %{y:.1f}%<extra></extra>",
    }
    return panel(
        f"Capacity use: {use.full:,} of {counted(len(use.names), 'source')} full",
        "How much of its capacity each source ships. More capacity helps only at a full one.",
        [bars],
        xaxis=named_axis(use.names, "sources") | {"showgrid": False},
        yaxis=axis("% of capacity", range=[0, 105]),
        shapes=[limit_line("y", 100)],
    )


def shortfalls_panel(shortfalls: Shortfalls, period: str) -> Spec:
    dots = {
        "x": shortfalls.when,
        "y": shortfalls.units,
        "mode": "markers",
        "marker": {"color": LIMIT_COLOUR, "size": 6},
        "hovertext": [plotly_literal(name) for name in shortfalls.shortest],
        "hovertemplate": "%{x}: %{y:,.4~r} units short<br>most of all %{hovertext}<extra></extra>",
    }
    some = bool(shortfalls.units)
    return panel(
        f"The {period}s in breach",
        "Each dot is a scenario in which some demand is not met, and its height is how much.",
        [dots],
        xaxis=axis("Date" if shortfalls.dated else "Scenario number", showgrid=False, visible=some),
        yaxis=axis("Units short, in total", rangemode="tozero", visible=some),
        annotations=[] if some else [centred_note("All demand is met in every scenario")],
    )
