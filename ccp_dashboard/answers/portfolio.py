"""A portfolio's answer as tables: two cards on the first screen, and the evidence below."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.portfolio.risk import risk_summary
from ccp_core.analysis.portfolio.stress import Shock
from ccp_core.arrays import Floats
from ccp_core.catalogue.portfolio_settings import CASH_RETURN, LIMIT, MAX_WEIGHT, RISK_AVERSION
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.description import Briefing, Context
from ccp_core.present.html_table import html_table
from ccp_core.present.safe_text import csv_text
from ccp_core.present.table import Table
from ccp_core.wording import significant
from ccp_dashboard.answers.case import Case, Figure, Profile, figures, weighting_facts
from ccp_dashboard.answers.shock import ask_shock
from ccp_dashboard.display import heading, notice, remark, show_table
from ccp_dashboard.handover import want_limit
from ccp_dashboard.inputs.portfolio.mandate.values import rules_in_force
from ccp_dashboard.inputs.portfolio.tail import tail_facts
from ccp_dashboard.jobs.status import Download, show_download
from ccp_dashboard.tab import action, this_tab

_MOST_ROWS, _MOST_BREACHES = 200, 2000
_ROWS_IN_VIEW, _TIGHT_ROWS_IN_VIEW = 7, 10


def show_cards(
    told: Briefing, downloads: Sequence[Download], pin_today: Callable[[], None]
) -> None:
    """Draw the risk figures beside the trades, or beside the weights if there are no trades."""
    if not told.tables:
        return
    risk, listed = told.tables["risk"], told.tables.get("trades") or told.tables["weights"]
    more = " · scroll for more" if len(listed.cells) > _TIGHT_ROWS_IN_VIEW else ""
    with st.container(horizontal=True, gap="xsmall", key="cards"):
        with _card("risk", risk.title, pin_today):
            _show_in_card(risk)
            _show_note(told.today)
        with _card("list", listed.title + more, lambda: _show_downloads(downloads)):
            _show_in_card(listed, bars="Weight" if "Weight" in listed.cells else "")
            _show_note(f"{told.cost} {listed.note}" if told.cost else "")


def _show_in_card(table: Table, bars: str = "") -> None:
    """Draw a table that the keyboard can scroll, with tighter rows if it is long."""
    kind = "ccp-table ccp-tight" if len(table.cells) > _ROWS_IN_VIEW else "ccp-table"
    content = html_table(table, _MOST_ROWS, bars=bars) if len(table.cells) else escape(table.note)
    st.html(f'<div class="{kind}" tabindex="0">{content}</div>')


def show_evidence(told: Briefing, shock_error: str) -> None:
    if not told.tables:
        return
    with st.container(border=True, gap="xsmall", key="contributions"):
        _show_part(told.tables["contributions"])
    with st.container(border=True, gap="xsmall", key="stress"):
        _show_part(told.tables["stress"])
        ask_shock()
        with st.empty():
            if shock_error:
                notice("error", shock_error)
    with st.expander("The breaches, one by one", key="breaches", on_change="rerun") as bar:
        if bar.open:  # Drawing the table while it is hidden would delay every answer.
            remark(told.tables["breaches"].note)
            show_table(html_table(told.tables["breaches"], _MOST_BREACHES))


@contextmanager
def _card(name: str, title: str, show_buttons: Callable[[], None]) -> Iterator[None]:
    with st.container(border=True, key=f"card-{name}"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            heading(title)
            show_buttons()
        yield


def _show_downloads(downloads: Sequence[Download]) -> None:
    for download in downloads:
        show_download(download, "tertiary")


def _show_part(table: Table) -> None:
    heading(table.title)
    show_table(html_table(table, _MOST_ROWS))
    remark(table.note)


def _show_note(text: str) -> None:
    if text:
        remark(text)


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
            show_cards(told, downloads, pin_today)

    def show_evidence(self, x: Floats | None) -> None:
        with st.container(key="evidence", gap="xsmall"):
            show_evidence(self._briefing(x), self.shock_error)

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
