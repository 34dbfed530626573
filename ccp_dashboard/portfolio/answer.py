"""How a portfolio's answer is presented."""

from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.risk import risk_summary
from ccp_core.arrays import Floats
from ccp_dashboard.charts.figure import Spec
from ccp_dashboard.charts.histogram import histogram, histogram_panel
from ccp_dashboard.charts.trace_data import TraceUnits
from ccp_dashboard.methods import METHOD_STYLES
from ccp_dashboard.portfolio import chart_data, charts
from ccp_dashboard.solving.case import Case, Figure, Profile, figures


@dataclass(frozen=True, eq=False)
class PortfolioCase(Case[ccp.Portfolio]):
    """`suggest` sets a limit that the method given to it can meet."""

    suggest: Callable[[str], None]
    answer_name = "weights"

    @property
    def units(self) -> TraceUnits:
        return TraceUnits(f"{self.period}s", f"% per {self.period}", objective_scale=100)

    def figures(self, x: Floats | None) -> list[Figure]:
        tail = f"{100 * self.problem.alpha:g}%"
        meanings = {
            "Expected return": "The mean return over the scenarios.",
            "Volatility": "The standard deviation of the return.",
            "Value at risk": f"VaR: the loss that is exceeded in at most {tail} of the scenarios.",
            "Tail loss (CVaR)": f"The mean loss over the worst {tail} of the scenarios.",
        }
        values = None
        if x is not None:
            risk = risk_summary(self.problem, x)
            numbers = (risk.expected_return, risk.volatility, risk.value_at_risk, risk.cvar)
            values = [f"{number:.{3 if abs(number) < 0.005 else 2}%}" for number in numbers]
        return figures({f"{k} per {self.period}": v for k, v in meanings.items()}, values)

    def panels(self, x: Floats, colour: str) -> list[Spec]:
        problem, period = self.problem, self.period
        percent = 100 * risk_summary(problem, x).returns
        breached = ccp.evaluate(problem, x).violated
        limit = 100 * problem.min_return
        return [
            charts.weights_panel(chart_data.holdings(problem.assets, x), colour),
            histogram_panel(
                histogram(percent, breached, limit),
                colour,
                title="Spread of returns",
                measure=f"Return, % per {period}",
                period=period,
            ),
            charts.timeline_panel(
                chart_data.timeline(problem.index, percent, breached, limit), period, colour
            ),
        ]

    def profile(self, x: Floats) -> Profile:
        return Profile(self.problem.assets, 100 * x, "assets", "Weight, %")

    def offer_remedy(self, method: str) -> None:
        st.button(
            "Use an attainable limit",
            type="primary",
            on_click=self.suggest,
            args=(method,),
            help=f"Set a loss limit that {METHOD_STYLES[method].label} can meet.",
        )
