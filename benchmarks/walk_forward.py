"""Walking forward on real markets: breaches, expected and earned returns, and a 10-day VaR."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import ccp_core as ccp
from benchmarks import instances
from benchmarks.report import Figure, print_figures, print_table, verdict
from ccp_core.analysis.portfolio.risk import portfolio_var
from ccp_core.samples import stock_returns

_WINDOW, _STEP, _DAYS, _YEAR = 500, 21, 2520, 252
_LIMITS = {0.05: -0.012, 0.01: -0.02}
_SCALED = {"volatility_decay": 0.94}
_SCENARIOS: dict[str, dict[str, Any]] = {
    "history": {},
    "scaled": _SCALED,
    "advised": _SCALED | {"expected_returns": "shrunk", "simulate": 5000},
}
_STRATEGIES = {
    "safeguarded": "safeguard",
    "chance": "no margin",
    "cvar": "CVaR",
    "least_variance": "least variance",
    "equal": "equal weights",
}
_FIGURES = {
    "breach_rate": ("breaches", "{:.1%}"),
    "kupiec_p": ("Kupiec p", "{:.2f}"),
    "worst_year": ("worst year", "{:.1%}"),
    "independence_p": ("clustering p", "{:.2f}"),
    "yearly_expected_return": ("expected", "{:.1%}"),
    "yearly_return": ("earned", "{:.1%}"),
    "sharpe_ratio": ("Sharpe", "{:.2f}"),
    "mean_cash": ("cash", "{:.0%}"),
    "mean_turnover": ("turnover", "{:.0%}"),
}
_VAR_WINDOW, _HORIZON = 750, 10


def run(args: Namespace) -> None:
    markets = {name: instances.market_returns(name) for name in ("sp100", "dax")}
    markets["skfolio's stocks"] = stock_returns()
    days = _DAYS // (4 if args.short else 1)
    records = _records(markets, days)
    headings = [heading for heading, _ in _FIGURES.values()]
    advised = records[records["scenarios"] == "advised"].query("strategy != 'equal'")
    print_table(["data", "α", "strategy", *headings], map(_row, advised.to_dict("records")))
    print("Means of the six cases.\n")
    header = ["scenarios", "strategy", "breaches at 5%", "at 1%", "Kupiec passes", *headings[4:]]
    print_table(header, _means(records))
    print_figures(_targets(records))
    header = ["data", "10-day 99% VaR", "move in a day", "breaches", ""]
    print_table(header, (row for pair in markets.items() for row in _ten_days(*pair, days)))


def _records(markets: dict[str, pd.DataFrame], days: int) -> pd.DataFrame:
    tables = []
    for name, returns in markets.items():
        for alpha, limit in _LIMITS.items():
            history = returns[-(_WINDOW + days) :]
            base = ccp.Portfolio(
                history, alpha, limit, 2, 0.25, cash_return=0.0, periods_per_year=_YEAR
            )
            for scenarios, settings in _SCENARIOS.items():
                problem = base.replace(**settings)
                walk = ccp.backtest(problem, _WINDOW, _STEP, safeguard=True, method="pendc-l")
                table = walk.table().loc[list(_STRATEGIES), list(_FIGURES)].reset_index()
                tables.append(table.assign(data=name, alpha=alpha, scenarios=scenarios))
    return pd.concat(tables)


def _row(record: dict[Any, Any]) -> list[str]:
    figures = [form.format(record[key]) for key, (_, form) in _FIGURES.items()]
    return [record["data"], f"{record['alpha']:.0%}", _STRATEGIES[record["strategy"]], *figures]


def _means(records: pd.DataFrame) -> Iterator[list[str]]:
    for (scenarios, strategy), six in records.groupby(["scenarios", "strategy"], sort=False):
        rates = [f"{six['breach_rate'][six['alpha'] == alpha].mean():.1%}" for alpha in _LIMITS]
        returns = [form.format(six[key].mean()) for key, (_, form) in list(_FIGURES.items())[4:]]
        passes = f"{(six['kupiec_p'] >= 0.05).sum()} of 6"
        yield [str(scenarios), _STRATEGIES[str(strategy)], *rates, passes, *returns]


def _targets(records: pd.DataFrame) -> Iterator[Figure]:
    safeguarded = records[records["strategy"] == "safeguarded"]
    advised, scaled = (safeguarded[safeguarded["scenarios"] == s] for s in ("advised", "scaled"))
    passes = int((advised["kupiec_p"] >= 0.05).sum())
    yield Figure("Kupiec's test passes, as advised", f"{passes} of 6", "5", passes >= 5)
    expected, earned = advised["yearly_expected_return"].mean(), advised["yearly_return"].mean()
    both, is_near = f"{expected:.1%} and {earned:.1%}", bool(abs(expected - earned) <= 0.03)
    yield Figure("expected and earned a year", both, "within 3 points", is_near)
    rival = scaled["yearly_return"].mean()
    both, is_no_lower = f"{earned:.1%} and {rival:.1%}", bool(earned >= rival)
    yield Figure("earned as advised, and with scaling alone", both, "no lower", is_no_lower)


def _ten_days(name: str, returns: pd.DataFrame, days: int) -> Iterator[list[str]]:
    """Estimate the VaR of equal weights on each day, and test it on the ten days that follow."""
    values = returns.to_numpy()[-(_WINDOW + days) :]
    x = np.full(values.shape[1], 1 / values.shape[1])
    ends = range(_VAR_WINDOW, len(values) - _HORIZON + 1)
    losses = np.array([1 - (1 + values[end : end + _HORIZON]).prod(axis=0) @ x for end in ends])
    kinds: dict[str, dict[str, Any]] = {
        "separate blocks": {},
        "overlapping, scaled": _SCALED | {"overlap": True},
    }
    for kind, settings in kinds.items():
        windows = (values[end - _VAR_WINDOW : end] for end in ends)
        problems = (ccp.Portfolio(rows, 0.01, horizon=_HORIZON, **settings) for rows in windows)
        var = np.array([portfolio_var(problem, x) for problem in problems])
        move, rate = np.abs(np.diff(var) / var[:-1]).mean(), np.mean(losses > var)
        is_met = bool(move < 0.03 and rate <= 0.017) if settings else None
        yield [name, kind, f"{move:.1%}", f"{rate:.1%}", verdict(is_met)]
