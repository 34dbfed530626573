"""A portfolio's briefing: today's holdings against the proposal, in tables and sentences."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.analysis.portfolio.review import Review, in_shares, portfolios_of, review
from ccp_core.analysis.portfolio.risk import period_name, portfolio_var, risk_summary
from ccp_core.analysis.portfolio.stress import CRISES, Shock
from ccp_core.analysis.portfolio.unseen_risk import UnseenRisk
from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.description import Briefing, Context
from ccp_core.present.sentences import allowed_phrase
from ccp_core.present.table import Format, Table, row_label
from ccp_core.tolerances import TOLERANCE
from ccp_core.wording import counted

_TITLES = {"current": "Today", "proposed": "Proposed"}
_SMALLEST_WEIGHT = 5e-6
"""The smallest weight that counts as held. A smaller one would be shown as 0.000%."""
_PARTS = {"value_at_risk": "VaR", "cvar": "CVaR", "volatility": "Volatility"}


def briefing(problem: Portfolio, x: Floats | None, context: Context) -> Briefing:
    if x is None and problem.mandate.holdings is None:
        return Briefing()
    found = _reviewed(problem, x, context)
    unseen = None if context.holdout is None else review(context.holdout, x)
    validated = context.expected.risk if context.expected else None
    history = problem.observed_index if context.history is None else context.history.index
    shown = {"risk": _risk_table(problem, found, unseen, None if x is None else validated)}
    if x is not None and found.trades is not None:
        shown["trades"] = _trades_table(problem, found, x)
    shown |= {
        "weights": _weights_table(
            problem, problem.rules.holdings if x is None else x, context.capital
        ),
        "stress": _stress_table(found, history, context.shock),
        "contributions": _contributions_table(problem, found, x),
        "breaches": _breaches_table(problem, found, x),
    }
    return Briefing(
        shown,
        cost=_cost_sentences(problem, found),
        today=_standing_today(problem),
        today_headline=_today_headline(problem),
        review=found,
    )


def _reviewed(problem: Portfolio, x: Floats | None, context: Context) -> Review:
    """Run ``review``, but allow a trade to have no price, and so no number of shares."""
    capital, prices = context.capital or None, context.prices
    found = review(problem, x, capital=capital, history=context.history, shock=context.shock)
    if found.trades is None or capital is None or prices is None:
        return found
    return replace(found, trades=in_shares(found.trades, prices))


# Sentences


def count_held(problem: Portfolio, x: Floats) -> tuple[int, str]:
    """Return the number of assets held, not counting cash, and " and cash" if any is held."""
    is_held, is_security = np.abs(x) >= _SMALLEST_WEIGHT, problem.rules.is_security > 0
    return int(is_held[is_security].sum()), " and cash" if is_held[~is_security].any() else ""


def var_name(problem: Portfolio) -> str:
    relative = "" if problem.benchmark is None else "relative "
    return f"{100 * (1 - problem.alpha):g}% {relative}VaR"


def per_year(problem: Portfolio, per_period: float) -> tuple[float, str]:
    """Return the yearly figure and its unit, or the figure per period if there are no dates."""
    if in_year := problem.horizons_per_year:
        return per_period * in_year, "a year"
    return per_period, f"per {period_name(problem)}"


def percent_text(share: float) -> str:
    return (Format.FINE_PERCENT if abs(share) < 0.005 else Format.PERCENT).text(share)


def with_money(share: float, capital: float | None) -> str:
    if not capital:
        return percent_text(share)
    return f"{percent_text(share)} ({_money_format(capital).text(share * capital)})"


def _cost_sentences(problem: Portfolio, found: Review) -> str:
    """Describe the trades' effect on the expected return, and their one-off cost."""
    if found.trades is None or found.trades.empty or found.turnover is None:
        return ""

    before, after = found.figures.loc["expected_return"].to_numpy()
    change, span = per_year(problem, after - before)
    verb = "falls" if change < 0 else "rises"
    text = f"Expected return {verb} by {with_money(abs(change), found.capital)} {span}."
    text += f" Turnover is {found.turnover:.1%}"
    if not found.trading_cost:
        return f"{text}, with no trading cost set."
    return f"{text}, which costs {with_money(found.trading_cost, found.capital)} once."


def _today_headline(problem: Portfolio) -> str:
    if problem.mandate.holdings is None:
        return ""
    today = percent_text(portfolio_var(problem, problem.rules.holdings))
    return f"Today's {var_name(problem)} is {today} per {period_name(problem)}."


def _standing_today(problem: Portfolio) -> str:
    if problem.mandate.holdings is None:
        return ""
    holdings = problem.rules.holdings
    seen = evaluate(problem, holdings)
    noun = f"simulated {period_name(problem)}" if problem.simulate else period_name(problem)
    first, *further = (
        f"{own.violations:,} of {counted(own.scenarios, noun)}"
        + allowed_phrase(own, is_weighted=problem.probabilities is not None)
        for own in seen.constraints
    )
    text = f"Today's portfolio breaches the limit in {first}"
    text += "".join(f" It breaches the second in {count}" for count in further)
    if abs(holdings.sum() - 1) > TOLERANCE:
        return f"{text} Its weights sum to {100 * holdings.sum():.4g}%, and a proposal's to 100%."
    if problem.max_cvar is not None and risk_summary(problem, holdings).cvar > problem.max_cvar:
        return f"{text} Its tail loss is above the cap."
    if seen.constraint_error > TOLERANCE:
        return f"{text} It is outside the cap or the mandate."
    return text


# Tables


def _risk_table(
    problem: Portfolio, found: Review, unseen: Review | None, validated: UnseenRisk | None
) -> Table:
    """Return the table of risk and return. ``unseen`` is the same review on a hold-out."""
    figures = _risk_figures(problem, found)
    title = "Today against proposed" if figures.shape[1] == 2 else "Risk and return"
    titles = {"current": "Today", "proposed": "Fitted", "validated": "New data"}
    notes = ["“Fitted” is the proposal on the scenarios that it was chosen for."]
    if validated is not None:
        moments = validated.mean_return, validated.volatility
        figures["validated"] = _risk_column(problem, validated.levels, *moments)
        notes.append(
            "“New data” is cross-validated: each part of the history tests weights that were "
            "fitted without it. Its return is what those weights earned, and is no forecast."
        )
    # A mean return for one period is small.
    percent = _percent_for(figures.dropna()) if problem.horizons_per_year else Format.FINE_PERCENT
    cells, formats = _side_by_side(figures.rename(columns=titles), found.capital, percent)
    if unseen is not None:
        cells["Hold-out"], formats["Hold-out"] = _risk_figures(problem, unseen).iloc[:, -1], percent
    note = " ".join(notes) if "proposed" in figures else ""
    return Table(title, cells.reset_index(names="Figure"), formats, note)


def _risk_figures(problem: Portfolio, found: Review) -> pd.DataFrame:
    """Return the figures of each portfolio, in a column of its own."""
    columns = {}
    for name, own in found.figures.items():
        levels = zip(found.cvar.index, found.value_at_risk[name], found.cvar[name], strict=True)
        moments = own["expected_return"], own["volatility"]
        columns[name] = _risk_column(problem, list(levels), *moments)
        columns[name]["Worst drawdown"] = own["max_drawdown"]
    return pd.DataFrame(columns)


def _risk_column(
    problem: Portfolio, levels: Sequence[Sequence[float]], mean: float, volatility: float
) -> pd.Series:
    """Label the figures of one period. Each of the ``levels`` is a level, its VaR and its CVaR."""
    per, relative = f"per {period_name(problem)}", "" if problem.benchmark is None else "Relative "
    rows = {f"{relative}VaR {100 * level:g}%, {per}": var for level, var, _ in levels}
    rows |= {f"{relative}CVaR {100 * level:g}%, {per}": cvar for level, _, cvar in levels}
    periods, span = per_year(problem, 1.0)
    rows[f"Expected return {span}"] = mean * periods
    rows[f"Volatility {span}"] = volatility * math.sqrt(periods)
    return pd.Series(rows)


def _weights_table(problem: Portfolio, x: Floats, capital: float | None) -> Table:
    held = [i for i in np.argsort(-np.abs(x), kind="stable") if abs(x[i]) >= _SMALLEST_WEIGHT]
    cells = pd.DataFrame({"Asset": [problem.assets[i] for i in held], "Weight": x[held]})
    if capital is not None:
        cells["Amount"] = capital * x[held]
    count, cash = count_held(problem, x)
    title = f"Weights: {count:,} of {counted(int(problem.rules.is_security.sum()), 'asset')}{cash}"
    title += "" if cash else " held"
    if short := int((x[held] < 0).sum()):
        title += f", {short:,} short"
    formats = {"Weight": Format.PERCENT, "Amount": _money_format(capital)}
    return Table(title, cells, formats, charted=("Weight",))


def _trades_table(problem: Portfolio, found: Review, x: Floats) -> Table:
    assert found.trades is not None
    shown = {
        "weight_before": ("Today", Format.ROUGH_PERCENT),
        "weight_after": ("Proposed", Format.ROUGH_PERCENT),
        "weight_change": ("Change", Format.PERCENT_CHANGE),
        "amount": ("Amount", _money_format(found.capital)),
        "shares": ("Shares", Format.DECIMAL),
    }
    trades = found.trades
    cells = pd.DataFrame({"Asset": trades["asset"], "Trade": [a.title() for a in trades["action"]]})
    for name, (heading, _) in shown.items():
        if name in trades:
            cells[heading] = trades[name].abs() if name in ("amount", "shares") else trades[name]
    note = "" if len(trades) else "No trade is needed."
    if len(trades) and problem.cash_return is not None and x[-1] >= _SMALLEST_WEIGHT:
        note = f"That leaves {x[-1]:.1%} in cash."
    return Table("Trades", cells, dict(shown.values()), note, charted=("Change",))


def _contributions_table(problem: Portfolio, found: Review, x: Floats | None) -> Table:
    weights, parts = portfolios_of(problem, x), {}
    for name, own in found.contributions.items():
        whose = f", {_TITLES[name].lower()}" if len(found.contributions) == 2 else ""
        parts[f"Weight{whose}"] = pd.Series(weights[name], own.index)
        parts |= {f"{title}{whose}": own[part] for part, title in _PARTS.items()}
    cells = pd.DataFrame(parts)
    of_weight, of_cvar = ([h for h in parts if h.startswith(word)] for word in ("Weight", "CVaR"))
    total = pd.DataFrame([cells.sum()], ["Total"])
    cells = cells[(cells[of_weight].abs() >= _SMALLEST_WEIGHT).any(axis=1)]
    cells = pd.concat([cells.sort_values(of_cvar, ascending=False), total])
    formats = dict.fromkeys(parts, Format.FINE_PERCENT)
    formats |= dict.fromkeys(of_weight, Format.ROUGH_PERCENT)
    note = (
        f"Each position's part of the risk per {found.period}, with VaR and CVaR at "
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


def _stress_table(found: Review, history: pd.Index, shock: Shock | None) -> Table:
    stress = found.stress
    scenarios = list(stress["scenario"].unique())
    totals = stress.pivot(index="scenario", columns="portfolio", values="total_return")
    cells, formats = _side_by_side(totals.loc[scenarios], found.capital, Format.ROUGH_PERCENT)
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
    charted = tuple(_TITLES[name] for name in totals.columns)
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
        spans[_TITLES[episode["portfolio"]]] = " to ".join(ends)
    if len(set(spans.values())) == 1:
        return next(iter(spans.values()))
    return "; ".join(f"{title.lower()} {span}" for title, span in spans.items())


def _row_name(label: Any) -> str:
    is_position = isinstance(label, int | float | np.number)
    return f"row {label + 1:,.0f}" if is_position else row_label(label)


def _breaches_table(problem: Portfolio, found: Review, x: Floats | None) -> Table:
    weights = portfolios_of(problem, x)
    breached = pd.DataFrame(
        {name: evaluate(problem, own).violated for name, own in weights.items()}
    )
    breached = breached[breached.any(axis=1)]
    cells, formats = _side_by_side(found.breaches, None, _percent_for(found.breaches))
    counts = [f"{breached[name].sum():,} {_TITLES[name].lower()}" for name in breached.columns]
    if len(counts) == 2:
        today, proposed = breached["current"].to_numpy(), breached["proposed"].to_numpy()
        cells["In breach"] = np.select([today & proposed, today], ["Both", "Today"], "Proposed")
    if problem.simulate is not None:
        cells.index = pd.Index([f"simulated {n + 1:,}" for n in cells.index], dtype=object)
    elif not problem.is_dated:
        cells.index = pd.Index(list(map(_row_name, cells.index)), dtype=object)
    count = ", ".join(counts) if len(counts) == 2 else f"{len(cells):,}"
    note = f"The return in each {found.period} that breaches the limit: {count}."
    first = "Date" if isinstance(cells.index, pd.DatetimeIndex) else "Scenario"
    return Table("Breaches", cells.reset_index(names=first), formats, note)


def _side_by_side(
    figures: pd.DataFrame, capital: float | None, percent: Format
) -> tuple[pd.DataFrame, dict[str, Format]]:
    """Return a column for each portfolio, another in money if there is a capital, and formats."""
    cells = figures.rename(columns=_TITLES).rename_axis(columns=None)
    formats = dict.fromkeys(cells.columns, percent)
    if capital is not None:
        money = (capital * cells).add_suffix(", money")
        cells[money.columns] = money.to_numpy()
        formats |= dict.fromkeys(money.columns, _money_format(capital))
    return cells, formats


def _percent_for(figures: pd.DataFrame) -> Format:
    """Choose a percent format. Small figures, such as hourly returns, get a further digit."""
    is_small = figures.size and np.median(np.abs(figures.to_numpy())) < 0.005
    return Format.FINE_PERCENT if is_small else Format.PERCENT


def _money_format(capital: float | None) -> Format:
    return Format.DECIMAL if capital is not None and capital < 5000 else Format.WHOLE
