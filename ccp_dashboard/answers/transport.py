"""The plan item by item, as a table that can be sorted."""

from typing import Any

import numpy as np
import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.orders import SHARES, order_list
from ccp_core.arrays import Floats
from ccp_core.catalogue.transport import LEAD_TIME, WHOLE_UNITS
from ccp_core.present.charts import transport
from ccp_core.present.charts.transport import customer_order
from ccp_core.present.transport import ORDER_TITLES, TransportDescription
from ccp_core.wording import counted, significant
from ccp_dashboard.answers.case import Case, Figure, Profile, figures, weighting_facts
from ccp_dashboard.display import notice

_COLUMN_MEANINGS = {
    "item": "Click a heading to sort by it.",
    "quantity": "How much to have, before taking off what is in stock already.",
    "mean_demand": "The mean demand in one scenario.",
    "safety_stock": "The quantity less the mean demand.",
    "service_level": "The share of these scenarios in which its own demand is met in full.",
    "fill_rate": "The share of its demanded units that are supplied, over these scenarios.",
    "quantity_alone": "The quantity that would meet its own demand as often, ignoring the others.",
    "cost": "The cost of the whole quantity.",
}
_ROW_HEIGHT, _MOST_ROWS = 28, 4


def show_order_list(description: TransportDescription, x: Floats) -> None:
    table = order_list(description.problem, x).iloc[customer_order(description.problem)]
    for name in SHARES:
        table[name] *= 100
    if remark := description.remark(x):
        notice("neutral", remark)
    st.dataframe(
        table,
        hide_index=True,
        column_config={name: _column(name, description, table[name]) for name in table.columns},
        row_height=_ROW_HEIGHT,
        # Half a row shows that there are more.
        height=37 + round(_ROW_HEIGHT * min(len(table), _MOST_ROWS + 0.5)),
        key="order-list",
    )


def _column(name: str, description: TransportDescription, cells: Any) -> Any:
    if name == "item":
        return st.column_config.TextColumn(
            description.noun.capitalize(), help=_COLUMN_MEANINGS[name]
        )
    if name in SHARES:
        number = "%.1f%%"
    elif (cells % 1 == 0).all():
        number = "%,d"
    else:
        number = "%,.2f" if cells.abs().max() >= 1 else "%.4g"
    return st.column_config.NumberColumn(
        ORDER_TITLES[name], help=_COLUMN_MEANINGS[name], format=number
    )


_MEANINGS = {
    "Total cost": "Each amount times its unit cost, summed. Without a cost table, a unit costs 1.",
    "Units supplied": "The total over all customers or items.",
    "Above mean demand": "The safety margin: how far supply exceeds the mean of total demand.",
    "Service level": "The share of scenarios in which every demand is met at once.",
}


class TransportCase(Case[ccp.Transport]):
    trace_height = 10

    @property
    def _words(self) -> TransportDescription:
        assert isinstance(self.description, TransportDescription)
        return self.description

    @property
    def _plural(self) -> str:
        return f"{self._words.noun}s"

    def show_details(self, x: Floats | None, **_: Any) -> None:
        with st.container(key="details", gap="xsmall"):
            if x is not None:
                show_order_list(self._words, x)

    def facts(self) -> dict[str, str]:
        return {
            LEAD_TIME.label: counted(self.problem.lead_time, "period"),
            WHOLE_UNITS.label: "yes" if self.problem.whole_units else "no",
            **weighting_facts(self.problem),
        }

    def figures(self, x: Floats | None) -> list[Figure]:
        if x is None:
            return figures(_MEANINGS, None)
        seen = ccp.evaluate(self.problem, x)
        mean = np.average(self.problem.demand.sum(axis=1), weights=self.problem.probabilities)
        margin = f"{x.sum() / mean - 1:.1%}" if mean > 0 else "–"
        service = f"{1 - seen.violation_probability:.1%}"
        units = f"{x.sum():,.0f}" if self.problem.whole_units else significant(x.sum())
        return figures(_MEANINGS, [significant(seen.objective), units, margin, service], fixed=2)

    def profile(self, x: Floats) -> Profile:
        order = transport.customer_order(self.problem)
        names = [self.problem.customers[j] for j in order]
        return Profile(
            names, x.sum(axis=0)[order], self._plural, "Units supplied", keeps_order=True
        )
