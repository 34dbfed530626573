"""A transport plan in words, tables and JSON."""

import math
from typing import Any

import pandas as pd

from ccp_core.analysis import orders
from ccp_core.analysis.portfolio.risk import period_of
from ccp_core.arrays import Floats
from ccp_core.models.transport import Transport
from ccp_core.present.charts import transport
from ccp_core.present.charts.figure import Spec
from ccp_core.present.description import Description, Outcomes, aligned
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


class TransportDescription(Description[Transport]):
    goal = "service level"

    @property
    def is_stock(self) -> bool:
        """Whether there is one source, so that the plan is only how much to have of each item."""
        return len(self.problem.sources) == 1

    @property
    def noun(self) -> str:
        return "item" if self.is_stock else "customer"

    @property
    def period(self) -> str:
        if (length := self.problem.lead_time) == 1:
            return super().period
        unit = period_of(self.problem.periods)
        return "lead time" if unit in ("scenario", "period") else f"{length}-{unit} lead time"

    @property
    def adjustment(self) -> str:
        problem = self.problem
        if problem.lead_time == 1:
            return super().adjustment
        unit = period_of(problem.periods).replace("scenario", "row")
        return (
            f"Each scenario is the demand of {problem.lead_time:,} {unit}s in a row. They do not "
            f"overlap, so the latest {len(problem.periods):,} {unit}s make "
            f"{counted(problem.n_scenarios, 'scenario')}. {super().adjustment}"
        ).strip()

    def finding(self, x: Floats) -> str:
        units, cost = float(x.sum()), self.problem.objective_value(x)
        whom = counted(len(self.problem.customers), self.noun)
        text = f"{'Stock' if self.is_stock else 'Supply'} {_amount(units)} units for {whom}"
        # Without a table of costs, a unit costs 1.
        return (
            f"{text}."
            if math.isclose(cost, units)
            else f"{text}, at a cost of {significant(cost)}."
        )

    def outcomes(self, x: Floats) -> Outcomes:
        return super().outcomes(x)._replace(name="largest shortfall", limit_name="none short")

    def table(self, x: Floats, capital: float | None = None) -> pd.DataFrame:
        return orders.routes(self.problem, x)

    def short_table(self, x: Floats, capital: float | None = None) -> pd.DataFrame:
        return pd.DataFrame() if self.is_stock else self.table(x)

    def further_tables(self, x: Floats) -> dict[str, pd.DataFrame]:
        return {"Order list": orders.order_list(self.problem, x)}

    @property
    def download_names(self) -> list[str]:
        return ["order list"] if self.is_stock else ["plan", "order list"]

    def downloads(self, x: Floats, capital: float | None = None) -> list[pd.DataFrame]:
        by_item = orders.order_list(self.problem, x)
        return [by_item] if self.is_stock else [self.table(x), by_item]

    def remark(self, x: Floats) -> str:
        """Say what planning each item on its own would give."""
        problem, noun = self.problem, self.noun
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

    def panels(self, x: Floats, colour: str) -> list[Spec]:
        problem = self.problem
        panels = [transport.cover_panel(transport.cover(problem, x), f"{self.noun}s", colour)]
        if not self.is_stock:
            panels.append(transport.flows_panel(transport.flows(problem, x), colour))
        panels.append(transport.shortfalls_panel(transport.shortfalls(problem, x), self.period))
        if use := transport.capacity_use(problem, x):
            panels.append(transport.capacity_panel(use, colour))
        return panels

    def json(self, x: Floats | None, capital: float | None = None) -> dict[str, Any]:
        if x is None:
            return dict.fromkeys(("supply", "flows", "items", "each_alone"))
        problem, alone = self.problem, orders.each_alone(self.problem)
        supply = orders.quantities(problem, x).tolist()
        return {
            "supply": dict(zip(problem.customers, supply, strict=True)),
            "flows": self.table(x).to_dict("records"),
            "items": orders.order_list(problem, x).to_dict("records"),
            "each_alone": {
                "units": float(alone.quantities.sum()),
                "service_level": alone.service_level,
            },
        }

    def lines(self, x: Floats, capital: float | None = None) -> list[str]:
        table = orders.order_list(self.problem, x)
        texts = [[self.noun.capitalize(), *table.pop("item")]]
        for name, cells in table.items():
            write = "{:.1%}".format if name in orders.SHARES else _amount
            texts.append([ORDER_TITLES[str(name)], *map(write, cells)])
        lines = ["", *columns(zip(*texts, strict=True))]
        if self.is_stock:
            return lines
        routes = self.table(x).to_numpy()
        return lines + aligned(
            (f"{source} -> {to}", f"{units:,.2f}") for source, to, units in routes
        )


def _amount(units: float) -> str:
    return f"{units:,.2f}".removesuffix(".00") if abs(units) >= 1 else f"{units:.3g}"
