"""Today's portfolio against the proposed one, as tables for people."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.analysis.portfolio.review import Review, portfolios_of
from ccp_core.analysis.portfolio.risk import rows_in_year
from ccp_core.analysis.portfolio.stress import CRISES, Shock
from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.table import Format, Table, row_label
from ccp_core.wording import counted

TITLES = {"current": "Today", "proposed": "Proposed"}
SMALLEST_WEIGHT = 5e-6
"""The smallest weight that counts as held. A smaller one would be shown as 0.000%."""

_PARTS = {"value_at_risk": "VaR", "cvar": "CVaR", "volatility": "Volatility"}


def risk_table(problem: Portfolio, review: Review, unseen: Review | None = None) -> Table:
    """Return the table of risk and return. ``unseen`` is the same review on a hold-out."""
    figures = _risk_figures(problem, review)
    # A mean return for one period is small.
    percent = _percent_for(figures) if rows_in_year(problem.index) else Format.FINE_PERCENT
    cells, formats = _side_by_side(figures, review.capital, percent)
    if unseen is not None:
        last = figures.columns[-1]
        heading = f"{TITLES[last]}, unseen"
        cells[heading], formats[heading] = (
            _risk_figures(problem, unseen)[last],
            formats[TITLES[last]],
        )
    title = "Today against proposed" if figures.shape[1] == 2 else "Risk and return"
    return Table(title, cells.reset_index(names="Figure"), formats)


def _risk_figures(problem: Portfolio, review: Review) -> pd.DataFrame:
    per, figures = f"per {review.period}", review.figures
    relative = "" if problem.benchmark is None else "Relative "
    rows = {
        f"{relative}{name} {100 * level:g}%, {per}": table.loc[level]
        for name, table in (("VaR", review.value_at_risk), ("CVaR", review.cvar))
        for level in table.index
    }
    prefix, per = ("yearly_", "a year") if "yearly_volatility" in figures.index else ("", per)
    rows[f"Expected return {per}"] = figures.loc[f"{prefix}expected_return"]
    rows[f"Volatility {per}"] = figures.loc[f"{prefix}volatility"]
    rows["Worst drawdown"] = figures.loc["max_drawdown"]
    return pd.DataFrame(rows).T


def count_held(problem: Portfolio, x: Floats) -> tuple[int, str]:
    """Return the number of assets held, not counting cash, and " and cash" if any is held."""
    is_held, is_security = np.abs(x) >= SMALLEST_WEIGHT, problem.rules.is_security > 0
    return int(is_held[is_security].sum()), " and cash" if is_held[~is_security].any() else ""


def weights_table(problem: Portfolio, x: Floats, capital: float | None) -> Table:
    held = [i for i in np.argsort(-np.abs(x), kind="stable") if abs(x[i]) >= SMALLEST_WEIGHT]
    cells = pd.DataFrame({"Asset": [problem.assets[i] for i in held], "Weight": x[held]})
    if capital is not None:
        cells["Amount"] = capital * x[held]
    count, cash = count_held(problem, x)
    title = f"Weights: {count:,} of {counted(int(problem.rules.is_security.sum()), 'asset')}{cash}"
    title += "" if cash else " held"
    if short := int((x[held] < 0).sum()):
        title += f", {short:,} short"
    formats = {"Weight": Format.PERCENT, "Amount": money_format(capital)}
    return Table(title, cells, formats, charted=("Weight",))


def trades_table(problem: Portfolio, review: Review, x: Floats) -> Table:
    assert review.trades is not None
    shown = {
        "weight_before": ("Today", Format.ROUGH_PERCENT),
        "weight_after": ("Proposed", Format.ROUGH_PERCENT),
        "weight_change": ("Change", Format.PERCENT_CHANGE),
        "amount": ("Amount", money_format(review.capital)),
        "shares": ("Shares", Format.DECIMAL),
    }
    trades = review.trades
    cells = pd.DataFrame({"Asset": trades["asset"], "Trade": [a.title() for a in trades["action"]]})
    for name, (heading, _) in shown.items():
        if name in trades:
            cells[heading] = trades[name].abs() if name in ("amount", "shares") else trades[name]
    note = "" if len(trades) else "No trade is needed."
    if len(trades) and problem.cash_return is not None and x[-1] >= SMALLEST_WEIGHT:
        note = f"That leaves {x[-1]:.1%} in cash."
    return Table("Trades", cells, dict(shown.values()), note, charted=("Change",))


def contributions_table(problem: Portfolio, review: Review, x: Floats | None) -> Table:
    weights, parts = portfolios_of(problem, x), {}
    for name, own in review.contributions.items():
        whose = f", {TITLES[name].lower()}" if len(review.contributions) == 2 else ""
        parts[f"Weight{whose}"] = pd.Series(weights[name], own.index)
        parts |= {f"{title}{whose}": own[part] for part, title in _PARTS.items()}
    cells = pd.DataFrame(parts)
    of_weight, of_cvar = ([h for h in parts if h.startswith(word)] for word in ("Weight", "CVaR"))
    total = pd.DataFrame([cells.sum()], ["Total"])
    cells = cells[(cells[of_weight].abs() >= SMALLEST_WEIGHT).any(axis=1)]
    cells = pd.concat([cells.sort_values(of_cvar, ascending=False), total])
    formats = dict.fromkeys(parts, Format.FINE_PERCENT)
    formats |= dict.fromkeys(of_weight, Format.ROUGH_PERCENT)
    note = (
        f"Each position's part of the risk per {review.period}, with VaR and CVaR at "
        f"{100 * (1 - problem.alpha):g}%. The parts of VaR are a smoothed estimate."
    )
    return Table(
        "What drives the risk",
        cells.reset_index(names="Asset"),
        formats,
        note,
        has_total=True,
        charted=tuple(of_cvar),
    )


def stress_table(review: Review, history: pd.Index, shock: Shock | None) -> Table:
    stress = review.stress
    scenarios = list(stress["scenario"].unique())
    totals = stress.pivot(index="scenario", columns="portfolio", values="total_return")
    cells, formats = _side_by_side(totals.loc[scenarios], review.capital, Format.ROUGH_PERCENT)
    episodes = stress.to_dict("records")
    cells["When"] = [
        _when([own for own in episodes if own["scenario"] == name], shock) for name in scenarios
    ]
    note = "The return at constant weights. Each portfolio goes through its own worst spells."
    if not isinstance(history, pd.DatetimeIndex):
        note += " The data have no dates, so known crises cannot be looked up."
    elif "Financial crisis, 2007 to 2009" not in scenarios:
        lacking = "2008" if set(scenarios) & set(CRISES) else "2008 or another known crisis"
        note += (
            f" The data, {history.min():%b %Y} to {history.max():%b %Y}, do not hold all of "
            f"{lacking} by day or by week. Use a longer history, or a shock of your own."
        )
    charted = tuple(TITLES[name] for name in totals.columns)
    return Table("Stress", cells.reset_index(names="Scenario"), formats, note, charted=charted)


def _when(episodes: list[dict[Any, Any]], shock: Shock | None) -> str:
    """Return the dates of one scenario, for each portfolio if they differ."""
    if pd.isna(episodes[0]["first_row"]):
        if isinstance(shock, Mapping | pd.Series):
            return "; ".join(f"{name} {100 * move:+g}%" for name, move in shock.items())
        return f"All assets {100 * (shock or 0):+g}%"
    spans = {}
    for episode in episodes:
        ends = dict.fromkeys(_row_name(episode[end]) for end in ("first_row", "last_row"))
        spans[TITLES[episode["portfolio"]]] = " to ".join(ends)
    if len(set(spans.values())) == 1:
        return next(iter(spans.values()))
    return "; ".join(f"{title.lower()} {span}" for title, span in spans.items())


def _row_name(label: Any) -> str:
    is_position = isinstance(label, int | float | np.number)
    return f"row {label + 1:,.0f}" if is_position else row_label(label)


def breaches_table(problem: Portfolio, review: Review, x: Floats | None) -> Table:
    weights = portfolios_of(problem, x)
    breached = pd.DataFrame(
        {name: evaluate(problem, own).violated for name, own in weights.items()}
    )
    breached = breached[breached.any(axis=1)]
    cells, formats = _side_by_side(review.breaches, None, _percent_for(review.breaches))
    counts = [f"{breached[name].sum():,} {TITLES[name].lower()}" for name in breached.columns]
    if len(counts) == 2:
        today, proposed = breached["current"].to_numpy(), breached["proposed"].to_numpy()
        cells["In breach"] = np.select([today & proposed, today], ["Both", "Today"], "Proposed")
    if not problem.is_dated:
        cells.index = pd.Index(list(map(_row_name, cells.index)), dtype=object)
    count = ", ".join(counts) if len(counts) == 2 else f"{len(cells):,}"
    note = f"The return in each {review.period} that breaches the limit: {count}."
    first = "Date" if problem.is_dated else "Scenario"
    return Table("Breaches", cells.reset_index(names=first), formats, note)


def _side_by_side(
    figures: pd.DataFrame, capital: float | None, percent: Format
) -> tuple[pd.DataFrame, dict[str, Format]]:
    """Return a column for each portfolio, another in money if there is a capital, and formats."""
    cells = figures.rename(columns=TITLES).rename_axis(columns=None)
    formats = dict.fromkeys(cells.columns, percent)
    if capital is not None:
        money = (capital * cells).add_suffix(", money")
        cells[money.columns] = money.to_numpy()
        formats |= dict.fromkeys(money.columns, money_format(capital))
    return cells, formats


def _percent_for(figures: pd.DataFrame) -> Format:
    """Choose a percent format. Small figures, such as hourly returns, get a further digit."""
    is_small = figures.size and np.median(np.abs(figures.to_numpy())) < 0.005
    return Format.FINE_PERCENT if is_small else Format.PERCENT


def money_format(capital: float | None) -> Format:
    return Format.DECIMAL if capital is not None and capital < 5000 else Format.WHOLE


def review_json(review: Review) -> dict[str, Any]:
    stress = review.stress.astype(object)
    for name in ("first_row", "last_row"):
        stress[name] = pd.Series(map(_label, review.stress[name]), dtype=object)
    return {
        "trades": None if review.trades is None else review.trades.to_dict("records"),
        "turnover": review.turnover,
        "trading_cost": review.trading_cost,
        "review": {
            name: {
                **review.figures[name].to_dict(),
                "levels": _levels(review, name).reset_index().to_dict("records"),
                "risk_contributions": review.contributions[name].to_dict(),
                "stress": stress[stress["portfolio"] == name].iloc[:, 1:].to_dict("records"),
            }
            for name in review.contributions
        },
    }


def _levels(review: Review, name: str) -> pd.DataFrame:
    return pd.DataFrame({"value_at_risk": review.value_at_risk[name], "cvar": review.cvar[name]})


def _label(row: Any) -> str | None:
    if pd.isna(row):
        return None
    if isinstance(row, pd.Timestamp):
        return row.date().isoformat() if row == row.normalize() else row.isoformat()
    return str(row)
