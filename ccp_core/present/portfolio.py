"""A portfolio in words, tables and JSON."""

import math
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.analysis.attainable import tightest_limit
from ccp_core.analysis.portfolio.risk import (
    period_name,
    portfolio_var,
    risk_contributions,
    risk_summary,
    rows_in_year,
)
from ccp_core.arrays import Floats
from ccp_core.catalogue.portfolio_settings import LIMIT
from ccp_core.check import evaluate
from ccp_core.models.portfolio.mandate import Mandate
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.briefing import briefing, finding, today_sentence
from ccp_core.present.charts import portfolio
from ccp_core.present.charts.figure import Spec
from ccp_core.present.charts.solution import histogram, histogram_panel, values_panel
from ccp_core.present.charts.trace import TraceUnits
from ccp_core.present.description import (
    Briefing,
    Context,
    Description,
    Limit,
    Measure,
    Outcomes,
    aligned,
)
from ccp_core.wording import rounded_up

RISK_TITLES = {
    "expected_return": "Expected return",
    "volatility": "Volatility",
    "value_at_risk": "Value at risk",
    "cvar": "Tail loss (CVaR)",
}
_RISK = {
    "expected_return": "expected return",
    "volatility": "volatility",
    "value_at_risk": "VaR",
    "cvar": "CVaR",
}


class PortfolioDescription(Description[Portfolio]):
    has_backtest = True

    @property
    def failure(self) -> str:
        return self._breach_of(self.problem.min_return)

    @property
    def failures(self) -> list[str]:
        limits = self.problem.min_return, self.problem.second_min_return
        return [self._breach_of(limit) for limit in limits if limit is not None]

    def _breach_of(self, limit: float) -> str:
        if self.problem.benchmark is not None:
            verb, amount = ("Trails", "more than") if limit <= 0 else ("Beats", "under")
            return f"{verb} the benchmark by {amount} {_percent(abs(limit))}"
        if limit == 0:
            return "Loses money"
        return f"{'Loses more than' if limit < 0 else 'Earns under'} {_percent(abs(limit))}"

    @property
    def download_names(self) -> list[str]:
        return ["weights"]

    @property
    def period(self) -> str:
        return period_name(self.problem)

    @property
    def worth(self) -> Measure:
        if self.problem.fewest_trades:
            return Measure("Turnover", 100, "% of the portfolio", "It is purchases plus sales.")
        meaning = "Risk-adjusted return is expected return less risk aversion × variance."
        return Measure("Risk-adjusted return", -100, f"% per {self.period}", meaning)

    @property
    def limit(self) -> Limit:
        value = self.problem.min_return
        tightest = partial(tightest_limit, self.problem)
        return Limit(LIMIT.argument, value, LIMIT.to_page(value), tightest)

    @property
    def adjustment(self) -> str:
        ratio, last = self.problem.volatility_ratio, self.problem.index[-1]
        if ratio is None:
            return super().adjustment
        when = f"{last:%Y-%m-%d}" if self.problem.is_dated else "the last row"
        return (
            f"The history is rescaled to the market's volatility after {when}, which is "
            f"{ratio:.2f} times its average. {super().adjustment}"
        ).strip()

    @property
    def current(self) -> Floats | None:
        return None if self.problem.mandate.holdings is None else self.problem.rules.holdings

    @property
    def current_sentence(self) -> str:
        return today_sentence(self.problem)

    def finding(self, x: Floats) -> str:
        return finding(self.problem, x)

    def briefing(self, x: Floats | None, context: Context) -> Briefing:
        return briefing(self.problem, x, context)

    def risk_and_return(self, x: Floats) -> tuple[float, float] | None:
        if (in_year := rows_in_year(self.problem.index)) is None:
            return None
        return portfolio_var(self.problem, x), in_year * float(self.problem.mean @ x)

    def bound_sentence(self, objective: float, bound: float) -> str:
        if self.problem.fewest_trades:
            least = math.floor(1000 * bound) / 10
            if least <= 0:
                return "Less turnover may be enough."
            return f"No portfolio within the limit has a turnover under {least:g}%."
        in_year = rows_in_year(self.problem.index)
        gain = rounded_up(100 * abs(objective - bound) * (in_year or 1))
        per = "a year" if in_year else f"per {self.period}"
        basis = ", risk-adjusted" if self.problem.risk_aversion else ""
        return f"No portfolio earns more than {gain}% {per} above this one{basis}."

    def settings(self) -> dict[str, Any]:
        settings = {name: getattr(self.problem, name) for name in self.setting_names}
        return settings | ({"risk_aversion": None} if self.problem.fewest_trades else {})

    def further_settings(self) -> dict[str, Any]:
        mandate, plain = self.problem.mandate, Mandate()
        rules = {field.name: getattr(mandate, field.name) for field in fields(Mandate)}
        return {name: rule for name, rule in rules.items() if rule != getattr(plain, name)}

    def setting_tables(self) -> dict[str, pd.DataFrame]:
        mandate = self.problem.mandate
        bounds = [(asset, *pair) for asset, pair in mandate.bounds.items()]
        groups = [(g.name, "; ".join(g.assets), g.lower, g.upper) for g in mandate.groups]
        holdings = list((mandate.holdings or {}).items())
        return {
            "bounds": pd.DataFrame(bounds, columns=["asset", "least", "most"]),
            "groups": pd.DataFrame(groups, columns=["group", "assets", "least", "most"]),
            "holdings": pd.DataFrame(holdings, columns=["asset", "weight"]),
        }

    def figures(self, x: Floats, capital: float | None = None) -> dict[str, Any]:
        risk = risk_summary(self.problem, x)
        figures: dict[str, Any] = {name: getattr(risk, name) for name in _RISK}
        if capital is not None:
            figures |= {f"{name}_amount": capital * figures[name] for name in _RISK}
        return figures | {"period": risk.period}

    def outcomes(self, x: Floats) -> Outcomes:
        returns = self.problem.limited_returns(x)
        return Outcomes("return", returns, self.problem.min_return, low_is_bad=True)

    def table(self, x: Floats, capital: float | None = None) -> pd.DataFrame:
        table = pd.DataFrame({"asset": self.problem.assets, "weight": x})
        return table if capital is None else table.assign(amount=capital * x)

    @property
    def trace_units(self) -> TraceUnits:
        if self.problem.fewest_trades:
            return TraceUnits(f"{self.period}s", "% turnover", objective_scale=100)
        return TraceUnits(f"{self.period}s", f"% per {self.period}", objective_scale=100)

    def panels(self, x: Floats, colour: str) -> list[Spec]:
        problem, period = self.problem, self.period
        percent = 100 * risk_summary(problem, x).returns
        breached = evaluate(problem, x).violated
        limit = 100 * problem.min_return
        is_relative = problem.benchmark is not None
        measure = f"{'Over benchmark' if is_relative else 'Return'}, % per {period}"
        return [
            histogram_panel(
                histogram(percent, breached, limit),
                colour,
                title="Spread of returns",
                measure=measure,
                period=period,
            ),
            portfolio.timeline_panel(
                portfolio.timeline(problem.index, percent, breached, limit),
                measure,
                colour,
                None if problem.second_min_return is None else 100 * problem.second_min_return,
            ),
        ]

    def table_panels(self, x: Floats, colour: str) -> list[Spec]:
        held = _held(x)
        names = [self.problem.assets[i] for i in held]
        return [
            values_panel(
                names, 100 * x[held], colour, title="Weights", plural="assets", measure="Weight, %"
            )
        ]

    def json(self, x: Floats | None, capital: float | None = None) -> dict[str, Any]:
        answer: dict[str, Any] = {"min_return": self.problem.min_return}
        if x is None:
            return answer | dict.fromkeys(("weights", "risk", "risk_contributions"))
        return answer | {
            "weights": dict(zip(self.problem.assets, x.tolist(), strict=True)),
            "risk": self.figures(x, capital),
            "risk_contributions": risk_contributions(self.problem, x).to_dict(),
        }

    def lines(self, x: Floats, capital: float | None = None) -> list[str]:
        def shown(share: float, digits: int) -> str:
            return f"{share:.{digits}%}" + ("" if capital is None else f" ({capital * share:,.0f})")

        figures = self.figures(x)
        risk = ", ".join(f"{label} {shown(figures[name], 3)}" for name, label in _RISK.items())
        return [
            f"Per {self.period}: {risk}",
            *aligned((self.problem.assets[i], shown(x[i], 2)) for i in _held(x)),
        ]


def _held(x: Floats) -> list[int]:
    """Return the positions of the weights that do not round to 0.00%, largest first."""
    return [int(i) for i in np.argsort(-x, kind="stable") if abs(x[i]) >= 5e-5]


def _percent(share: float) -> str:
    """Format a share in percent, with one decimal or as many as it needs: 2.0%, 1.85%."""
    text = f"{100 * share:.6f}".rstrip("0")
    return text + ("0%" if text.endswith(".") else "%")
