"""What a portfolio's answer means to whoever holds it, in sentences and tables."""

from dataclasses import replace

from ccp_core.analysis.portfolio.review import Review, in_shares, review, traded_assets
from ccp_core.analysis.portfolio.risk import period_name, portfolio_var, risk_summary, rows_in_year
from ccp_core.arrays import Floats
from ccp_core.check import TOLERANCE, evaluate
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present import review as tables
from ccp_core.present.description import Briefing, Context, allowed_phrase
from ccp_core.present.table import Format
from ccp_core.wording import counted


def finding(problem: Portfolio, x: Floats) -> str:
    """Return a headline, such as "5 trades take the 95% VaR from 1.92% to 1.50% per day." """
    name, after = _var_name(problem), _var(problem, x)
    per = f"per {period_name(problem)}"
    if problem.mandate.holdings is None:
        held, cash = tables.count_held(problem, x)
        gain, span = _per_year(problem, float(problem.mean @ x))
        earned = f"{counted(held, 'asset')}{cash} earned {_percent(gain)} {span}"
        return f"{earned}, at a {name} of {after} {per}."
    before, trades = _var(problem, problem.rules.holdings), len(traded_assets(problem, x))
    if not trades:
        return f"No trade is needed: the {name} is {after} {per}."
    ending = "s" if trades == 1 else ""
    if before == after:
        return f"{counted(trades, 'trade')} keep{ending} the {name} at {after} {per}."
    return f"{counted(trades, 'trade')} take{ending} the {name} from {before} to {after} {per}."


def today_sentence(problem: Portfolio) -> str:
    today = _var(problem, problem.rules.holdings)
    return f"Today's {_var_name(problem)} is {today} per {period_name(problem)}."


def briefing(problem: Portfolio, x: Floats | None, context: Context) -> Briefing:
    if x is None and problem.mandate.holdings is None:
        return Briefing()
    found = reviewed(problem, x, context)
    unseen = None if context.holdout is None else review(context.holdout, x)
    history = problem.index if context.history is None else context.history.index
    shown = {"risk": tables.risk_table(problem, found, unseen)}
    if x is not None and found.trades is not None:
        shown["trades"] = tables.trades_table(problem, found, x)
    shown |= {
        "weights": tables.weights_table(
            problem, problem.rules.holdings if x is None else x, context.capital
        ),
        "stress": tables.stress_table(found, history, context.shock),
        "contributions": tables.contributions_table(problem, found, x),
        "breaches": tables.breaches_table(problem, found, x),
    }
    return Briefing(shown, _cost_sentences(problem, found), _standing_today(problem))


def reviewed(problem: Portfolio, x: Floats | None, context: Context) -> Review:
    """Run ``review``, but allow a trade to have no price, and so no number of shares."""
    capital, prices = context.capital or None, context.prices
    found = review(problem, x, capital=capital, history=context.history, shock=context.shock)
    if found.trades is None or capital is None or prices is None:
        return found
    return replace(found, trades=in_shares(found.trades, prices))


def _cost_sentences(problem: Portfolio, found: Review) -> str:
    """Describe the trades' effect on the expected return, and their one-off cost."""
    if found.trades is None or found.trades.empty or found.turnover is None:
        return ""

    def with_money(share: float) -> str:
        if found.capital is None:
            return _percent(share)
        return (
            f"{_percent(share)} ({tables.money_format(found.capital).text(share * found.capital)})"
        )

    before, after = found.figures.loc["expected_return"].to_numpy()
    change, span = _per_year(problem, after - before)
    verb = "falls" if change < 0 else "rises"
    text = f"Expected return {verb} by {with_money(abs(change))} {span}."
    text += f" Turnover is {found.turnover:.1%}"
    if not found.trading_cost:
        return f"{text}, with no trading cost set."
    return f"{text}, which costs {with_money(found.trading_cost)} once."


def _standing_today(problem: Portfolio) -> str:
    if problem.mandate.holdings is None:
        return ""
    holdings = problem.rules.holdings
    seen = evaluate(problem, holdings)
    first, *further = (
        f"{own.violations:,} of {counted(own.scenarios, period_name(problem))}"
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


def _var_name(problem: Portfolio) -> str:
    relative = "" if problem.benchmark is None else "relative "
    return f"{100 * (1 - problem.alpha):g}% {relative}VaR"


def _var(problem: Portfolio, x: Floats) -> str:
    return _percent(portfolio_var(problem, x))


def _per_year(problem: Portfolio, per_period: float) -> tuple[float, str]:
    """Return the yearly figure and its unit, or the figure per period if there are no dates."""
    if in_year := rows_in_year(problem.index):
        return per_period * in_year, "a year"
    return per_period, f"per {period_name(problem)}"


def _percent(share: float) -> str:
    return (Format.FINE_PERCENT if abs(share) < 0.005 else Format.PERCENT).text(share)
