"""A portfolio's words, tables and charts."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccp_core.analysis.portfolio.review import traded_assets
from ccp_core.analysis.portfolio.risk import (
    period_name,
    portfolio_var,
    risk_contributions,
    risk_summary,
)
from ccp_core.analysis.portfolio.tightest_limit import tightest_limit
from ccp_core.arrays import Floats, Indices
from ccp_core.check import evaluate
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.charts.figure import (
    LIMIT_COLOUR,
    MOST_POINTS,
    Spec,
    axis,
    limit_line,
    panel,
    row_axis,
    row_labels,
)
from ccp_core.present.charts.solution import Profile, histogram_panel, values_panel
from ccp_core.present.charts.trace import TraceUnits
from ccp_core.present.description import (
    Briefing,
    Context,
    Description,
    Fact,
    Figure,
    Limit,
    Measure,
    Outcomes,
    aligned,
    figures_of,
    solution_table,
)
from ccp_core.present.portfolio_briefing import (
    briefing,
    count_held,
    per_year,
    percent_text,
    var_name,
)
from ccp_core.present.table import Format, Table
from ccp_core.scenarios.chronology import rows_in_year
from ccp_core.wording import counted, percent, rounded_up, significant

_RISK = {
    "expected_return": ("Expected return", "expected return"),
    "volatility": ("Volatility", "volatility"),
    "value_at_risk": ("Value at risk", "VaR"),
    "cvar": ("Tail loss (CVaR)", "CVaR"),
}
"""Each figure's title, and its name within a line."""


class PortfolioDescription(Description[Portfolio]):
    downloads = ("weights",)
    has_briefing = True
    has_backtest = True

    def __init__(self, problem: Portfolio) -> None:
        super().__init__(problem, period=period_name(problem))
        limits = problem.min_return, problem.second_min_return
        self.failures = [_breach_of(problem, limit) for limit in limits if limit is not None]
        self.adjustment = f"{_scaling_sentence(problem)} {self.adjustment}".strip()
        self.limit = Limit(
            "min_return",
            problem.min_return,
            percent(-problem.min_return),
            "VaR" if problem.benchmark is None else "Relative VaR",
            partial(tightest_limit, problem),
        )
        if problem.mandate.holdings is not None:
            self.current = problem.rules.holdings
        if problem.fewest_trades:
            self.units = TraceUnits(f"{self.period}s", "% turnover", objective_scale=100)
            meaning = "It is purchases plus sales."
            self.worth = Measure("Turnover", 100, "% of the portfolio", meaning)
        else:
            self.units = TraceUnits(f"{self.period}s", f"% per {self.period}", objective_scale=100)
            meaning = "Risk-adjusted return is expected return less risk aversion × variance."
            self.worth = Measure("Risk-adjusted return", -100, f"% per {self.period}", meaning)

    def finding(self, x: Floats) -> str:
        """Return, say, "5 trades take the 95% VaR from 1.92% to 1.50% per day." """
        problem, per = self.problem, f"per {self.period}"
        name, after = var_name(problem), percent_text(portfolio_var(problem, x))
        if self.current is None:
            held, cash = count_held(problem, x)
            gain, span = per_year(problem, float(problem.mean @ x))
            earned = f"{counted(held, 'asset')}{cash} earned {percent_text(gain)} {span}"
            return f"{earned}, at a {name} of {after} {per}."
        before = percent_text(portfolio_var(problem, self.current))
        trades = len(traded_assets(problem, x))
        if not trades:
            return f"No trade is needed: the {name} is {after} {per}."
        ending = "s" if trades == 1 else ""
        if before == after:
            return f"{counted(trades, 'trade')} keep{ending} the {name} at {after} {per}."
        return f"{counted(trades, 'trade')} take{ending} the {name} from {before} to {after} {per}."

    def bound_sentence(self, objective: float, bound: float) -> str:
        if self.problem.fewest_trades:
            least = math.floor(1000 * bound) / 10
            if least <= 0:
                return "Less turnover may be enough."
            return f"No portfolio within the limit has a turnover under {least:g}%."
        in_year = rows_in_year(self.problem.observed_index)
        gain = rounded_up(100 * abs(objective - bound) * (in_year or 1))
        per = "a year" if in_year else f"per {self.period}"
        basis = ", risk-adjusted" if self.problem.risk_aversion else ""
        return f"No portfolio earns more than {gain}% {per} above this one{basis}."

    def figures(self, x: Floats | None, capital: float | None = None) -> list[Figure]:
        tail, per = f"{100 * self.problem.alpha:g}%", f"per {self.period}"
        value_at_risk, cvar, lag = "Value at risk", "Tail loss (CVaR)", ""
        if self.problem.benchmark is not None:
            value_at_risk, cvar, lag = "Relative VaR", "Relative CVaR", " against the benchmark"
        meanings = {
            f"Expected return {per}": "The mean return over the scenarios, before trading costs.",
            f"Volatility {per}": "The standard deviation of the return.",
            f"{value_at_risk} {per}": f"At most {tail} of the scenarios lose more than this{lag}.",
            f"{cvar} {per}": f"The mean loss{lag} over the worst {tail} of the scenarios.",
        }
        if x is None:
            return figures_of(meanings, None)

        def text(share: float) -> str:
            money = "" if capital is None else f" ({significant(capital * share, 3)} in money)"
            return f"{share:.{3 if abs(share) < 0.005 else 2}%}{money}"

        return figures_of(meanings, list(map(text, self._risk(x).values())))

    def facts(self, x: Floats, capital: float | None = None) -> list[Fact]:
        risk = self._risk(x)
        facts = [Fact(key, risk[key], title, Format.SHARE) for key, (title, _) in _RISK.items()]
        if capital is not None:
            facts += [
                Fact(f"{key}_amount", capital * share, f"{title}, in money")
                for key, share, title, _ in facts
            ]
        return [*facts, Fact("period", self.period, "Period", None)]

    def outcomes(self, x: Floats) -> Outcomes:
        problem, in_year = self.problem, rows_in_year(self.problem.observed_index)
        return Outcomes(
            "return",
            problem.limited_returns(x),
            problem.min_return,
            low_is_bad=True,
            is_share=True,
            yearly_mean=None if in_year is None else in_year * float(problem.mean @ x),
        )

    def profile(self, x: Floats) -> Profile:
        return Profile(self.problem.assets, 100 * x, "assets", "Weight, %")

    def tables(self, x: Floats, capital: float | None = None) -> dict[str, Table]:
        cells = pd.DataFrame({"asset": self.problem.assets, "weight": x})
        if capital is not None:
            cells["amount"] = capital * x
        formats = {"weight": Format.FINE_PERCENT, "amount": Format.NUMBER}
        return {"weights": solution_table(cells, formats, charted=("weight",))}

    def briefing(self, x: Floats | None, context: Context) -> Briefing:
        return briefing(self.problem, x, context)

    def panels(self, x: Floats, colour: str, *, standalone: bool = False) -> list[Spec]:
        problem, period = self.problem, self.period
        returns, breached = 100 * problem.limited_returns(x), evaluate(problem, x).violated
        measure = f"{'Return' if problem.benchmark is None else 'Over benchmark'}, % per {period}"
        panels = [
            histogram_panel(
                returns,
                breached,
                colour,
                limit=100 * problem.min_return,
                title="Spread of returns",
                measure=measure,
                period=period,
            ),
            _timeline_panel(problem, returns, breached, measure, colour),
        ]
        if not standalone:
            return panels
        held = _held(x)
        names = [problem.assets[i] for i in held]
        weights = self.profile(x)._replace(names=names, values=100 * x[held])
        return [values_panel("Weights", weights, colour), *panels]

    def json(self, x: Floats | None, capital: float | None = None) -> dict[str, Any]:
        answer: dict[str, Any] = {"min_return": self.problem.min_return}
        if x is None:
            return answer | dict.fromkeys(("weights", "risk", "risk_contributions"))
        return answer | {
            "weights": dict(zip(self.problem.assets, x.tolist(), strict=True)),
            "risk": {fact.key: fact.value for fact in self.facts(x, capital)},
            "risk_contributions": risk_contributions(self.problem, x).to_dict(),
        }

    def lines(self, x: Floats, capital: float | None = None) -> list[str]:
        def shown(share: float, digits: int) -> str:
            return f"{share:.{digits}%}" + ("" if capital is None else f" ({capital * share:,.0f})")

        risk = self._risk(x)
        figures = ", ".join(f"{name} {shown(risk[key], 3)}" for key, (_, name) in _RISK.items())
        return [
            f"Per {self.period}: {figures}",
            *aligned((self.problem.assets[i], shown(x[i], 2)) for i in _held(x)),
        ]

    def _risk(self, x: Floats) -> dict[str, float]:
        risk = risk_summary(self.problem, x)
        return {key: getattr(risk, key) for key in _RISK}


def _breach_of(problem: Portfolio, limit: float) -> str:
    # One decimal, or as many as it needs: 2.0%, 1.85%.
    size = f"{100 * abs(limit):.6f}".rstrip("0")
    size += "0%" if size.endswith(".") else "%"
    if problem.benchmark is not None:
        verb, amount = ("Trails", "more than") if limit <= 0 else ("Beats", "under")
        return f"{verb} the benchmark by {amount} {size}"
    if limit == 0:
        return "Loses money"
    return f"{'Loses more than' if limit < 0 else 'Earns under'} {size}"


def _scaling_sentence(problem: Portfolio) -> str:
    if (ratio := problem.volatility_ratio) is None:
        return ""
    when = f"{problem.observed_index[-1]:%Y-%m-%d}" if problem.is_dated else "the last row"
    return (
        f"The history is rescaled to the market's volatility after {when}, which is "
        f"{ratio:.2f} times its average."
    )


def _held(x: Floats) -> list[int]:
    """Return the positions of the weights that do not round to 0.00%, largest first."""
    return [int(i) for i in np.argsort(-x, kind="stable") if abs(x[i]) >= 5e-5]


def _timeline_panel(
    problem: Portfolio, returns: Floats, breached: NDArray[np.bool_], measure: str, colour: str
) -> Spec:
    """Draw ``returns``, which are in percent, through time."""

    def points(rows: Indices) -> Spec:
        rows = rows[_extremes(returns[rows])]
        return {
            "x": row_labels(problem.index, rows),
            "y": returns[rows].round(4).tolist(),
            "hovertemplate": "%{x}: %{y:.2f}%<extra></extra>",
        }

    line = {"mode": "lines", "line": {"color": colour, "width": 0.7}, "opacity": 0.75}
    dots = {"mode": "markers", "marker": {"color": LIMIT_COLOUR, "size": 5}}
    limits = [limit_line("y", 100 * problem.min_return)]
    if problem.second_min_return is not None:
        limits.append(limit_line("y", 100 * problem.second_min_return, "second limit"))
    return panel(
        "When the breaches fall",
        "The portfolio's return through time. Each dot is a breach of the limit.",
        [points(np.arange(len(returns))) | line, points(np.flatnonzero(breached)) | dots],
        xaxis=row_axis(problem.index),
        yaxis=axis(measure),
        shapes=limits,
    )


def _extremes(values: Floats) -> Indices:
    """Thin to at most `MOST_POINTS` rows, keeping the lowest and highest of each stretch."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    length = -(-2 * len(values) // MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)
    starts = length * np.arange(len(stretches))
    return np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
