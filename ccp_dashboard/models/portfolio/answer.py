"""How a portfolio's answer is presented."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.review.stress import Shock
from ccp_core.analysis.risk import risk_summary
from ccp_core.arrays import Floats
from ccp_core.models.description import Briefing, Context
from ccp_core.models.portfolio.settings import CASH_RETURN, LIMIT, MAX_WEIGHT, RISK_AVERSION
from ccp_core.reporting.charts.styles import METHOD_STYLES
from ccp_core.reporting.safe_text import csv_text
from ccp_core.wording import significant
from ccp_dashboard.models.portfolio import tables
from ccp_dashboard.models.portfolio.mandate.values import rules_in_force
from ccp_dashboard.models.portfolio.tail import tail_facts
from ccp_dashboard.shared.display.actions import Download
from ccp_dashboard.shared.settings.limit_origin import want_limit
from ccp_dashboard.shared.solving.case import Case, Figure, Profile, figures, weighting_facts
from ccp_dashboard.shared.tab.state import action, this_tab


@dataclass(frozen=True, eq=False)
class PortfolioCase(Case[ccp.Portfolio]):
    prices: pd.Series | None = field(default=None, kw_only=True)
    """The latest prices, where they are known."""
    history: pd.DataFrame | None = field(default=None, kw_only=True)
    shock: Shock | None = field(default=None, kw_only=True)
    shock_error: str = field(default="", kw_only=True)

    has_summary = True
    trace_height = 10

    @property
    def context(self) -> Context:
        return Context(self.capital, self.prices, self.history, self.shock, self.holdout)

    def show_details(
        self, x: Floats | None, *, is_final: bool, pin_today: Callable[[], None]
    ) -> None:
        told, files = self._briefing(x), {}
        if "trades" in told.tables:
            files["trades"] = told.tables["trades"].cells
        if x is not None:
            files["weights"] = self.description.table(x, self.capital)
        downloads = [
            Download(
                f"Download {name}",
                f"{name}.csv",
                csv_text(table) if is_final else "",
                "As a CSV file.",
            )
            for name, table in files.items()
        ]
        with st.container(key="details"):
            tables.show_cards(told, downloads, pin_today)

    def show_evidence(self, x: Floats | None) -> None:
        with st.container(key="evidence", gap="xsmall"):
            tables.show_evidence(self._briefing(x), self.shock_error)

    def _briefing(self, x: Floats | None) -> Briefing:
        prices = None if self.prices is None else self.prices.to_dict()
        inputs = (
            self.identity,
            None if x is None else x.tobytes(),
            self.capital,
            repr(self.shock),
            repr(prices),
        )
        return this_tab().remember(
            "briefing", inputs, lambda: self.description.briefing(x, self.context)
        )

    def figures(self, x: Floats | None) -> list[Figure]:
        tail = f"{100 * self.problem.alpha:g}%"
        per, lag = f"per {self.period}", " against the benchmark" if self._is_relative else ""
        value_at_risk, cvar = (
            ("Relative VaR", "Relative CVaR") if lag else ("Value at risk", "Tail loss (CVaR)")
        )
        meanings = {
            f"Expected return {per}": "The mean return over the scenarios, before trading costs.",
            f"Volatility {per}": "The standard deviation of the return.",
            f"{value_at_risk} {per}": f"At most {tail} of the scenarios lose more than this{lag}.",
            f"{cvar} {per}": f"The mean loss{lag} over the worst {tail} of the scenarios.",
        }
        if x is None:
            return figures(meanings, None)
        risk = risk_summary(self.problem, x)
        numbers = (risk.expected_return, risk.volatility, risk.value_at_risk, risk.cvar)
        shown = figures(meanings, [f"{n:.{3 if abs(n) < 0.005 else 2}%}" for n in numbers])
        if self.capital is None:
            return shown
        money = (f"{significant(self.capital * number, 3)} in money" for number in numbers)
        return [figure._replace(money=text) for figure, text in zip(shown, money, strict=True)]

    @property
    def _is_relative(self) -> bool:
        return self.problem.benchmark is not None

    def profile(self, x: Floats) -> Profile:
        return Profile(self.problem.assets, 100 * x, "assets", "Weight, %")

    def facts(self) -> dict[str, str]:
        problem = self.problem
        cash, ratio = problem.cash_return, problem.volatility_ratio
        return {
            LIMIT.label: f"{LIMIT.to_page(problem.min_return):.4g}%",
            **tail_facts(problem),
            "Goal": "fewest trades" if problem.fewest_trades else "best portfolio",
            MAX_WEIGHT.label: f"{100 * problem.max_weight:g}%",
            RISK_AVERSION.label: "–" if problem.fewest_trades else f"{problem.risk_aversion:g}",
            "Assets": f"{len(problem.assets):,}",
            "Holdings": _holdings_phrase(problem.mandate.holdings),
            "Mandate": " · ".join(rules_in_force(problem)) or "long only",
            "Cash earns": "no cash" if cash is None else f"{CASH_RETURN.to_page(cash):g}%",
            "Volatility": "as it was"
            if ratio is None
            else f"rescaled to {ratio:.2f} times its average",
            **weighting_facts(problem),
        }

    def offer_remedy(self, method: str) -> None:
        st.button(
            "Use an attainable limit",
            on_click=action(want_limit, method),
            help=f"Set a round loss limit that {METHOD_STYLES[method].label} can meet.",
        )


def _holdings_phrase(holdings: Mapping[str, float] | None) -> str:
    if not holdings:
        return "none"
    largest = max(holdings, key=holdings.__getitem__)
    return f"{len(holdings):,}, with {holdings[largest]:.1%} in {largest}"
