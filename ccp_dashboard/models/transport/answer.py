"""How a transport plan is presented."""

from typing import Any

import numpy as np
import streamlit as st

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.models.transport import chart_data
from ccp_core.models.transport.description import TransportDescription
from ccp_core.models.transport.model import LEAD_TIME, WHOLE_UNITS
from ccp_core.wording import counted, significant
from ccp_dashboard.models.transport.order_list import show_order_list
from ccp_dashboard.shared.solving.case import Case, Figure, Profile, figures, weighting_facts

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
        order = chart_data.customer_order(self.problem)
        names = [self.problem.customers[j] for j in order]
        return Profile(
            names, x.sum(axis=0)[order], self._plural, "Units supplied", keeps_order=True
        )
