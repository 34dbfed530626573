"""A transport or stock plan's words, tables and charts."""

import math
from typing import Any

import numpy as np

from ccp_core.allowance import allowance_of
from ccp_core.analysis import orders
from ccp_core.analysis.new_data.holdout import BreachRate
from ccp_core.arrays import Floats, Indices
from ccp_core.check import evaluate
from ccp_core.models.transport import Transport
from ccp_core.present.charts.figure import (
    LIMIT_COLOUR,
    MOST_POINTS,
    QUIET_COLOUR,
    Spec,
    axis,
    centred_note,
    keyed,
    limit_line,
    named_axis,
    panel,
    plotly_literal,
    row_axis,
    row_labels,
)
from ccp_core.present.charts.solution import Profile, named_bars
from ccp_core.present.description import (
    Description,
    Figure,
    Outcomes,
    aligned,
    figures_of,
    overlap_sentence,
    solution_table,
)
from ccp_core.present.table import Format, Table
from ccp_core.scenarios.chronology import period_of
from ccp_core.wording import columns, counted, significant

ORDER_TITLES = {
    "item": "Item",
    "quantity": "Quantity",
    "mean_demand": "Mean demand",
    "safety_stock": "Safety stock",
    "service_level": "Service level",
    "fill_rate": "Fill rate",
    "quantity_alone": "If planned alone",
    "cost": "Cost",
}
_ORDER_HINTS = {
    "item": "Click a heading to sort by it.",
    "quantity": "How much to have, before taking off what is in stock already.",
    "mean_demand": "The mean demand in one scenario.",
    "safety_stock": "The quantity less the mean demand.",
    "service_level": "The share of these scenarios in which its own demand is met in full.",
    "fill_rate": "The share of its demanded units that are supplied, over these scenarios.",
    "quantity_alone": "The quantity that would meet its own demand as often, ignoring the others.",
    "cost": "The cost of the whole quantity.",
}
_ORDER_FORMATS = {
    "quantity": Format.UNROUNDED,  # A rounded quantity might cover less than the report says.
    "mean_demand": Format.NUMBER,
    "safety_stock": Format.NUMBER,
    "service_level": Format.SHARE,
    "fill_rate": Format.SHARE,
    "quantity_alone": Format.NUMBER,
    "cost": Format.NUMBER,
}
_FIGURES = {
    "Total cost": "Each amount times its unit cost, summed. Without a cost table, a unit costs 1.",
    "Units supplied": "The total over all customers or items.",
    "Above mean demand": "The safety margin: how far supply exceeds the mean of total demand.",
    "Service level": "The share of scenarios in which every demand is met at once.",
}
_DUST = 1e-8
"""A route that carries less than this share of the largest amount is not drawn."""
_HOVER = "%{hovertext}<extra></extra>"


class TransportDescription(Description[Transport]):
    leading_table = "order list"

    def __init__(self, problem: Transport) -> None:
        super().__init__(problem, "Total cost", "Falls short of demand", period=_period(problem))
        self.adjustment = f"{_lead_time_sentences(problem)} {self.adjustment}".strip()
        # With one source, the plan is only how much to have of each item.
        self._is_stock = len(problem.sources) == 1
        self._noun = "item" if self._is_stock else "customer"
        self.downloads = ("order list",) if self._is_stock else ("plan", "order list")

    def finding(self, x: Floats, expected: BreachRate | None = None) -> str:
        units, cost = float(x.sum()), self.problem.objective_value(x)
        whom = counted(len(self.problem.customers), self._noun)
        text = f"{'Stock' if self._is_stock else 'Supply'} {_amount(units)} units for {whom}"
        # Without a table of costs, a unit costs 1.
        return (
            f"{text}."
            if math.isclose(cost, units)
            else f"{text}, at a cost of {significant(cost)}."
        )

    def remark(self, x: Floats) -> str:
        """Say what planning each item on its own would give."""
        problem, noun = self.problem, self._noun
        if len(problem.customers) == 1:
            return ""
        alone, together = orders.each_alone(problem), float(x.sum())
        units = float(alone.quantities.sum())
        saving = 1 - units / together if together > 0 else 0.0
        fewer = f", {saving:.1%} fewer than this plan" if saving >= 5e-4 else ""
        only = "only " if alone.service_level < 1 - problem.alpha else ""
        return (
            f"Covering each {noun} on its own {100 * (1 - problem.alpha):g}% of the time takes "
            f"{_amount(units)} units{fewer}. That covers all {len(problem.customers):,} at once in "
            f"{only}{alone.service_level:.1%} of these {self.period}s."
        )

    def figures(self, x: Floats | None, capital: float | None = None) -> list[Figure]:
        if x is None:
            return figures_of(_FIGURES, None)
        seen = evaluate(self.problem, x)
        mean = np.average(self.problem.demand.sum(axis=1), weights=self.problem.probabilities)
        margin = f"{x.sum() / mean - 1:.1%}" if mean > 0 else "–"
        service = f"{1 - seen.violation_probability:.1%}"
        units = f"{x.sum():,.0f}" if self.problem.whole_units else significant(x.sum())
        return figures_of(_FIGURES, [significant(seen.objective), units, margin, service], fixed=2)

    def outcomes(self, x: Floats) -> Outcomes:
        return super().outcomes(x)._replace(name="largest shortfall", limit_name="none short")

    def profile(self, x: Floats) -> Profile:
        order, names = _customers_in_order(self.problem)
        supply = x.sum(axis=0)[order]
        return Profile(names, supply, f"{self._noun}s", "Units supplied", keeps_order=True)

    def tables(self, x: Floats, capital: float | None = None) -> dict[str, Table]:
        items = Table(
            "Order list",
            orders.order_list(self.problem, x),
            _ORDER_FORMATS,
            headings=ORDER_TITLES,
            hints=_ORDER_HINTS,
            charted=("quantity",),
        )
        routes = solution_table(orders.routes(self.problem, x), {"amount": Format.NUMBER})
        return {"order list": items, "plan": routes}

    def panels(self, x: Floats, colour: str, *, standalone: bool = False) -> list[Spec]:
        problem = self.problem
        panels = [_cover_panel(problem, x, f"{self._noun}s", colour)]
        if not self._is_stock:
            panels.append(_flows_panel(problem, x, colour))
        panels.append(_shortfalls_panel(problem, x, self.period))
        if problem.capacity is not None:
            panels.append(_capacity_panel(problem, problem.capacity, x, colour))
        return panels

    def json(self, x: Floats | None, capital: float | None = None) -> dict[str, Any]:
        if x is None:
            return dict.fromkeys(("supply", "flows", "items", "each_alone"))
        problem, alone = self.problem, orders.each_alone(self.problem)
        supply = orders.quantities(problem, x).tolist()
        return {
            "supply": dict(zip(problem.customers, supply, strict=True)),
            "flows": orders.routes(problem, x).to_dict("records"),
            "items": orders.order_list(problem, x).to_dict("records"),
            "each_alone": {
                "units": float(alone.quantities.sum()),
                "service_level": alone.service_level,
            },
        }

    def lines(self, x: Floats, capital: float | None = None) -> list[str]:
        table = orders.order_list(self.problem, x)
        texts = [[self._noun.capitalize(), *table.pop("item")]]
        for name, cells in table.items():
            write = "{:.1%}".format if name in orders.SHARES else _amount
            texts.append([ORDER_TITLES[str(name)], *map(write, cells)])
        lines = ["", *columns(zip(*texts, strict=True))]
        if self._is_stock:
            return lines
        routes = orders.routes(self.problem, x).to_numpy()
        return lines + aligned(
            (f"{source} -> {to}", f"{units:,.2f}") for source, to, units in routes
        )


def _period(problem: Transport) -> str:
    if problem.lead_time == 1:
        return period_of(problem.observed_index)
    unit = period_of(problem.periods)
    is_named = unit not in ("scenario", "period")
    return f"{problem.lead_time}-{unit} lead time" if is_named else "lead time"


def _lead_time_sentences(problem: Transport) -> str:
    if problem.lead_time == 1:
        return ""
    unit = period_of(problem.periods).replace("scenario", "row")
    each = f"Each scenario is the demand of {problem.lead_time:,} {unit}s in a row."
    if problem.overlap:
        return f"{each} {overlap_sentence(problem)}".strip()
    return (
        f"{each} They do not overlap, so the latest {len(problem.periods):,} {unit}s make "
        f"{counted(problem.n_scenarios, 'scenario')}."
    )


def _amount(units: float) -> str:
    return f"{units:,.2f}".removesuffix(".00") if abs(units) >= 1 else f"{units:.3g}"


def _customers_in_order(problem: Transport) -> tuple[Indices, list[str]]:
    """Return the customers' places and names: by cheapest source, then from the largest demand.

    The order depends only on the data, so customers keep their places when the plan changes.
    """
    order = np.lexsort((-problem.demand.mean(axis=0), problem.cost.argmin(axis=0)))
    return order, [problem.customers[j] for j in order]


def _cover_panel(problem: Transport, x: Floats, plural: str, colour: str) -> Spec:
    order, names = _customers_in_order(problem)
    levels = np.quantile(problem.demand, [0, 0.5, 1], axis=0)
    if problem.probabilities is not None:
        half = allowance_of(0.5, problem.n_scenarios, problem.probabilities)
        levels[1] = half.quantile(problem.demand)
    lowest, median, highest = levels[:, order].tolist()
    supply, places = x.sum(axis=0)[order].tolist(), list(range(len(names)))
    hover = {
        "hovertext": [
            f"{plotly_literal(name)}: supply {significant(units, 4)}"
            f"<br>demand {low:,g} to {high:,g}"
            for name, units, low, high in zip(names, supply, lowest, highest, strict=True)
        ],
        "hovertemplate": _HOVER,
    }
    ranges = {
        "type": "bar",
        "x": places,
        "base": lowest,
        "y": [high - low for low, high in zip(lowest, highest, strict=True)],
        "marker": {"color": QUIET_COLOUR, "opacity": 0.35, "line": {"width": 0}},
    }
    size = 8 if len(places) <= 40 else 4

    def marks(values: list[float], **marker: object) -> Spec:
        return {"x": places, "y": values, "mode": "markers", "marker": {"size": size, **marker}}

    medians = marks(median, symbol="line-ew", line={"color": QUIET_COLOUR, "width": 2})
    return panel(
        "Supply against demand",
        "Each bar spans the demand over all scenarios. Demand above the dot is not met.",
        [ranges | hover, medians | hover, marks(supply, color=colour) | hover],
        xaxis=named_axis(names, plural) | {"showgrid": False},
        yaxis=axis("Units", rangemode="tozero"),
        **keyed([("●", colour, "supply"), ("▮", QUIET_COLOUR, "demand: lowest, median, highest")]),
    )


def _flows_panel(problem: Transport, x: Floats, colour: str) -> Spec:
    order, customers = _customers_in_order(problem)
    flows = x[:, order]
    source, customer = np.nonzero(flows > _DUST * np.abs(flows).max())
    amounts = flows[source, customer].tolist()
    widest, largest = min(22, max(6, 400 / len(customers))), max(amounts, default=1)
    dots = {
        "x": customer.tolist(),
        "y": source.tolist(),
        "mode": "markers",
        "marker": {
            "color": colour,
            "size": [max(2.5, widest * (units / largest) ** 0.5) for units in amounts],
            "line": {"width": 0},
            "opacity": 0.9,
        },
        "hovertext": [
            plotly_literal(f"{problem.sources[i]} → {customers[j]}: {significant(units, 4)} units")
            for i, j, units in zip(source, customer, amounts, strict=True)
        ],
        "hovertemplate": _HOVER,
    }
    return panel(
        f"Who ships to whom: {counted(len(amounts), 'route')}, sized by amount",
        "Each dot is a route in use, and its area is the amount.",
        [dots],
        xaxis=named_axis(customers, "customers"),
        yaxis=named_axis(problem.sources, "sources", most=14, down=True),
    )


def _shortfalls_panel(problem: Transport, x: Floats, period: str) -> Spec:
    """Draw the scenarios in breach, or the worst of them if there are too many."""
    rows = np.flatnonzero(evaluate(problem, x).violated)
    missing = np.maximum(problem.excess(x)[rows], 0)
    worst = np.sort(np.argsort(-missing.sum(axis=1))[:MOST_POINTS])
    dots = {
        "x": row_labels(problem.index, rows[worst]),
        "y": missing[worst].sum(axis=1).tolist(),
        "mode": "markers",
        "marker": {"color": LIMIT_COLOUR, "size": 6},
        "hovertext": [plotly_literal(problem.customers[j]) for j in missing[worst].argmax(axis=1)],
        "hovertemplate": "%{x}: %{y:,.4~r} units short<br>most of all %{hovertext}<extra></extra>",
    }
    some = len(rows) > 0
    return panel(
        f"The {period}s in breach",
        "Each dot is a scenario in which some demand is not met, and its height is how much.",
        [dots],
        xaxis=row_axis(problem.index, visible=some),
        yaxis=axis("Units short, in total", rangemode="tozero", visible=some),
        annotations=[] if some else [centred_note("All demand is met in every scenario")],
    )


def _capacity_panel(problem: Transport, capacity: Floats, x: Floats, colour: str) -> Spec:
    percent = 100 * x.sum(axis=1) / np.where(capacity > 0, capacity, np.inf)
    order = np.argsort(-percent.round(3), kind="stable")
    names, full = [problem.sources[i] for i in order], int((percent > 99.99).sum())
    return panel(
        f"Capacity use: {full:,} of {counted(len(names), 'source')} full",
        "How much of its capacity each source ships. More capacity helps only at a full one.",
        [named_bars(names, percent[order].tolist(), colour, "%{hovertext}: %{y:.1f}%")],
        xaxis=named_axis(names, "sources") | {"showgrid": False},
        yaxis=axis("% of capacity", range=[0, 105]),
        shapes=[limit_line("y", 100)],
    )
