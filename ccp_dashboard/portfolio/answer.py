"""How a portfolio's answer is presented."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.risk import period_of, risk_summary
from ccp_core.arrays import Floats
from ccp_core.io.answer import answer_sentence, solution_csv
from ccp_dashboard.charts.figure import Spec
from ccp_dashboard.charts.trace_data import TraceUnits
from ccp_dashboard.portfolio import chart_data, charts
from ccp_dashboard.solving.case import Download, Figure


@dataclass(frozen=True, eq=False)
class PortfolioCase:
    """The portfolio's `Case`. `suggest` sets an attainable limit."""

    problem: ccp.Portfolio
    identity: Hashable
    suggest: Callable[[], None]

    @cached_property
    def period(self) -> str:
        return period_of(self.problem.index)

    @property
    def units(self) -> TraceUnits:
        return TraceUnits(f"{self.period}s", f"% per {self.period}", objective_scale=100)

    def sentence(self, x: Floats) -> str:
        return answer_sentence(self.problem, x)

    def figures(self, x: Floats | None) -> list[Figure]:
        tail = f"{100 * self.problem.alpha:g}%"
        meanings = {
            "Expected return": "The mean return over the scenarios.",
            "Volatility": "The standard deviation of the return.",
            "Value at risk": f"VaR: the loss that is exceeded in at most {tail} of the scenarios.",
            "Tail loss (CVaR)": f"The mean loss over the worst {tail} of the scenarios.",
        }
        values = ["–"] * len(meanings)
        if x is not None:
            risk = risk_summary(self.problem, x)
            numbers = (risk.expected_return, risk.volatility, risk.value_at_risk, risk.cvar)
            values = [f"{number:.{3 if abs(number) < 0.005 else 2}%}" for number in numbers]
        return [
            Figure(f"{label} per {self.period}", value, meaning)
            for (label, meaning), value in zip(meanings.items(), values, strict=True)
        ]

    def panels(self, x: Floats, colour: str) -> list[Spec]:
        problem, period = self.problem, self.period
        percent = 100 * risk_summary(problem, x).returns
        breached = ccp.evaluate(problem, x).violated
        limit = 100 * problem.min_return
        return [
            charts.weights_panel(chart_data.holdings(problem.assets, x), colour),
            charts.histogram_panel(chart_data.histogram(percent, breached, limit), period, colour),
            charts.timeline_panel(
                chart_data.timeline(problem.index, percent, breached, limit), period, colour
            ),
        ]

    def download(self, x: Floats | None) -> Download:
        text = "" if x is None else solution_csv(self.problem, x)
        return Download("Download weights", "weights.csv", text)

    def offer_remedy(self) -> None:
        st.button(
            "Use an attainable limit",
            type="primary",
            on_click=self.suggest,
            help="Set a loss limit that these settings and this method can meet.",
        )
