"""A transport plan as series to plot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ccp_core.allowance import allowance_of
from ccp_core.arrays import Floats, Indices
from ccp_core.check import evaluate
from ccp_core.models.transport import Transport
from ccp_core.present.charts.figure import (
    LIMIT_COLOUR,
    QUIET_COLOUR,
    Spec,
    axis,
    centred_note,
    corner_key,
    limit_line,
    named_axis,
    panel,
    plotly_literal,
    row_labels,
)
from ccp_core.wording import counted, significant

MOST_POINTS = 1200
_DUST = 1e-8


@dataclass(frozen=True)
class Flows:
    """The routes in use. `source` and `customer` are positions in `sources` and `customers`."""

    sources: list[str]
    customers: list[str]
    source: list[int]
    customer: list[int]
    amount: list[float]


@dataclass(frozen=True)
class Cover:
    """Each customer's supply and range of demand."""

    names: list[str]
    supply: list[float]
    lowest: list[float]
    median: list[float]
    highest: list[float]


@dataclass(frozen=True)
class CapacityUse:
    """Each source's use of its capacity, from the fullest source down."""

    names: list[str]
    percent: list[float]
    full: int


@dataclass(frozen=True)
class Shortfalls:
    """The scenarios in breach, or the worst `MOST_POINTS` of them if there are more."""

    dated: bool
    when: list[str] | list[int]
    units: list[float]
    shortest: list[str]


def customer_order(problem: Transport) -> Indices:
    """Order the customers for display: by cheapest source, then from the largest demand.

    The order depends only on the data, so customers keep their places when the plan changes.
    """
    return np.lexsort((-problem.demand.mean(axis=0), problem.cost.argmin(axis=0)))


def flows(problem: Transport, x: Floats) -> Flows:
    order = customer_order(problem)
    grouped = x[:, order]
    source, customer = np.nonzero(in_use(grouped))
    return Flows(
        list(problem.sources),
        [problem.customers[j] for j in order],
        source.tolist(),
        customer.tolist(),
        grouped[source, customer].tolist(),
    )


def in_use(x: Floats) -> NDArray[np.bool_]:
    return x > _DUST * np.abs(x).max()


def cover(problem: Transport, x: Floats) -> Cover:
    supply = x.sum(axis=0)
    order = customer_order(problem)
    levels = np.quantile(problem.demand, [0, 0.5, 1], axis=0)
    if problem.probabilities is not None:
        levels[1] = allowance_of(0.5, problem.n_scenarios, problem.probabilities).quantile(
            problem.demand
        )
    lowest, median, highest = levels[:, order].tolist()
    names = [problem.customers[j] for j in order]
    return Cover(names, supply[order].tolist(), lowest, median, highest)


def capacity_use(problem: Transport, x: Floats) -> CapacityUse | None:
    if problem.capacity is None:
        return None
    percent = 100 * x.sum(axis=1) / np.where(problem.capacity > 0, problem.capacity, np.inf)
    order = np.argsort(-percent.round(3), kind="stable")
    names = [problem.sources[i] for i in order]
    return CapacityUse(names, percent[order].tolist(), int((percent > 99.99).sum()))


def shortfalls(problem: Transport, x: Floats) -> Shortfalls:
    rows = np.flatnonzero(evaluate(problem, x).violated)
    missing = np.maximum(problem.excess(x)[rows], 0)
    worst = np.sort(np.argsort(-missing.sum(axis=1))[:MOST_POINTS])
    return Shortfalls(
        problem.is_dated,
        row_labels(problem.index, rows[worst]),
        missing[worst].sum(axis=1).tolist(),
        [problem.customers[j] for j in missing[worst].argmax(axis=1)],
    )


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
