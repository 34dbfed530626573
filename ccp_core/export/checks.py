"""A frontier and a backtest, cut down to the numbers that a study keeps and a report shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from ccp_core.analysis.frontier import Frontier
from ccp_core.analysis.new_data.backtest import FIRST_LIMIT_ONLY, Backtest
from ccp_core.analysis.new_data.performance import Performance, is_mostly_fallback
from ccp_core.catalogue.registry import describe
from ccp_core.errors import InputError
from ccp_core.export.field_types import check_fields
from ccp_core.present.table import Format, Table
from ccp_core.problem import Problem
from ccp_core.wording import listed

_STRATEGIES = {
    "chance": "Within the limit",
    "safeguarded": "Safeguarded",
    "cvar": "CVaR",
    "equal": "Equal weights",
    "current": "Today's weights",
}
_FIGURES = {
    "breach_rate": ("Breach rate", Format.ROUGH_PERCENT),
    "worst_year": ("In the worst year", Format.ROUGH_PERCENT),
    "yearly_return": ("Return a year", Format.ROUGH_PERCENT),
    "max_drawdown": ("Worst drawdown", Format.ROUGH_PERCENT),
    "mean_turnover": ("Turnover at a refit", Format.ROUGH_PERCENT),
    "fallbacks": ("Windows with no solution", Format.WHOLE),
}


@dataclass(frozen=True, eq=False)
class FrontierRecord:
    over: str
    points: pd.DataFrame
    """The columns kept from ``Frontier.table``, and ``yearly_return`` if the model has one."""

    def __post_init__(self) -> None:
        check_fields(self)
        _check_columns("frontier", self.points, [self.over, "objective"])

    def table(self, problem: Problem) -> Table:
        points, (name, scale, unit, meaning) = self.points, describe(problem).worth
        first = "Allowed breaches" if self.over == "alpha" else "Loss limit"
        cells = pd.DataFrame({first: points[self.over] * (1 if self.over == "alpha" else -1)})
        objectives = {
            "objective": "Within the limit",
            "safeguarded_objective": "Safeguarded",
            "cvar_objective": "With CVaR",
        }
        curves = {title: scale * points[key] for key, title in objectives.items() if key in points}
        formats = {first: Format.PERCENT} | dict.fromkeys(curves, Format.PRECISE)
        cells = cells.assign(**curves)
        if "yearly_return" in points:
            cells["Expected return a year"] = points["yearly_return"]
            formats["Expected return a year"] = Format.PERCENT
        measure = f"{name}, {unit}," if unit else name
        note = f"{measure} at each setting. {meaning} A dash means that no solution was found."
        cells = cells.sort_values(first)
        return Table("Frontier", cells, formats, note, charted=tuple(curves), is_curve=True)


@dataclass(frozen=True, eq=False)
class BacktestRecord:
    figures: pd.DataFrame
    """The summary figures, with a row for each strategy."""
    wealth: pd.DataFrame
    """The value of 1 invested, with a column for each strategy."""
    windows: int
    caveat: str = ""

    def __post_init__(self) -> None:
        check_fields(self)
        _check_columns("backtest", self.figures, _FIGURES)

    def table(self, problem: Problem) -> Table:
        figures = self.figures[list(_FIGURES)].dropna(axis=1, how="all")
        cells = figures.rename(index=_STRATEGIES, columns=lambda name: _FIGURES[name][0])
        fell_back = [
            str(name)
            for name, count in figures["fallbacks"].items()
            if is_mostly_fallback(count, self.windows)
        ]
        note = [
            *(
                f"{_STRATEGIES.get(name, name)} had no solution in half of the windows or more, "
                "so its row is mostly that of a fallback."
                for name in fell_back
            ),
            f"{len(self.wealth):,} unseen {describe(problem).period}s in {self.windows:,} windows, "
            f"each fitted on earlier data alone; {100 * problem.alpha:g}% may breach.",
            FIRST_LIMIT_ONLY if problem.further_limits() else "",
            self.caveat,
        ]
        cells = cells.reset_index(names="Strategy")
        return Table("Backtest", cells, dict(_FIGURES.values()), " ".join(filter(None, note)))

    def wealth_table(self) -> Table:
        wealth = self.wealth.rename(columns=_STRATEGIES)
        first = "Date" if isinstance(wealth.index, pd.DatetimeIndex) else "Scenario"
        if first == "Scenario" and not pd.api.types.is_integer_dtype(wealth.index):
            wealth = wealth.reset_index(drop=True)
        return Table(
            "Value of 1 invested",
            wealth.reset_index(names=first),
            dict.fromkeys(wealth.columns, Format.PRECISE),
            charted=tuple(wealth.columns),
            is_curve=True,
        )


def _check_columns(what: str, table: pd.DataFrame, names: Iterable[str]) -> None:
    if lacking := [repr(name) for name in names if name not in table]:
        raise InputError(f"The table of the {what} has no column {listed(lacking)}.")


def frontier_record(
    problem: Problem, frontier: Frontier | FrontierRecord | None
) -> FrontierRecord | None:
    if not isinstance(frontier, Frontier):
        return frontier
    if not frontier.points:
        return None
    table = frontier.table()
    names = (frontier.over, "objective", "cvar_objective", "safeguarded_objective")
    points = table[[name for name in names if name in table]].astype(float)
    if "promise_kept" in table:
        points.loc[table["promise_kept"].ne(True), "safeguarded_objective"] = float("nan")
    description = describe(problem)
    solutions = [point.result.x for point in frontier.points]
    pairs = [None if x is None else description.risk_and_return(x) for x in solutions]
    if any(pairs):
        points["yearly_return"] = [pair[1] if pair else float("nan") for pair in pairs]
    return FrontierRecord(frontier.over, points)


def backtest_record(backtest: Backtest | BacktestRecord | None) -> BacktestRecord | None:
    return record_of(backtest.strategies) if isinstance(backtest, Backtest) else backtest


def record_of(strategies: Mapping[str, Performance], caveat: str = "") -> BacktestRecord | None:
    if not strategies:
        return None
    summaries = pd.DataFrame({name: own.summary() for name, own in strategies.items()}).T
    return BacktestRecord(
        summaries[list(_FIGURES)].astype(float),
        pd.DataFrame({name: own.wealth for name, own in strategies.items()}),
        len(strategies["chance"].weights),
        caveat,
    )
