"""One result in a study."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ccp_core.analysis.backtest import Backtest
from ccp_core.analysis.certificate import examined
from ccp_core.analysis.cross_validation import cross_validate, quick_options
from ccp_core.analysis.frontier import Frontier
from ccp_core.analysis.holdout import BreachRate
from ccp_core.analysis.safeguard import Promise
from ccp_core.arrays import Floats
from ccp_core.check import as_result_of, checked_result
from ccp_core.errors import CCPError
from ccp_core.models.description import Briefing, Context
from ccp_core.models.origin import Origin
from ccp_core.models.table import describe
from ccp_core.models.tables import Table
from ccp_core.problem import Problem
from ccp_core.reporting.export.checks import (
    BacktestRecord,
    FrontierRecord,
    backtest_record,
    frontier_record,
)
from ccp_core.result import Result, Termination

_ESTIMATE_SECONDS = 20.0
_CURRENT = "holdings"


@dataclass(frozen=True, eq=False)
class StudyEntry:
    """A result, and all that is needed to understand and repeat it.

    Attributes
    ----------
    name : str
    problem : Problem
        Of a built-in or an installed model, if the study is to be saved.
    result : Result
    settings : mapping
        The keyword arguments that ``solve`` was given.
    notes : sequence of str
    holdout : Problem, optional
        The scenarios that were kept back.
    capital : float, optional
        The money invested, to show a portfolio's figures as amounts.
    origin : Origin, optional
        Set by the command line and the dashboard.
    expected : BreachRate, optional
        From ``cross_validate``. A report or a workbook that lacks it works it out.
    safeguard : Safeguard, optional
        The one that gave ``result``. The entry keeps all of it but its problem and result.
    source : str, optional
        What a report calls the data. By default it names the files in ``origin``.
    prices, history, shock : optional
        As in ``review``, for the trades and the stress table of a portfolio.
    frontier : Frontier, optional
    backtest : Backtest, optional
        For the report and the workbook. The entry keeps their figures, and not their solutions.
    """

    name: str
    problem: Problem
    result: Result
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    notes: Sequence[str] = field(default=(), kw_only=True)
    holdout: Problem | None = field(default=None, kw_only=True)
    capital: float | None = field(default=None, kw_only=True)
    origin: Origin | None = field(default=None, kw_only=True)
    expected: BreachRate | None = field(default=None, kw_only=True)
    safeguard: Promise | None = field(default=None, kw_only=True)
    source: str = field(default="", kw_only=True)
    prices: pd.Series | None = field(default=None, kw_only=True)
    history: pd.DataFrame | None = field(default=None, kw_only=True)
    shock: float | Mapping[str, float] | None = field(default=None, kw_only=True)
    frontier: Frontier | FrontierRecord | None = field(default=None, kw_only=True)
    backtest: Backtest | BacktestRecord | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        # A proof for another problem, such as one with a margin, must not pass for this one's.
        object.__setattr__(self, "result", as_result_of(self.problem, self.result))
        if self.safeguard is not None:
            object.__setattr__(self, "safeguard", self.safeguard.promise())
            object.__setattr__(self, "expected", self.safeguard.expected)
        if self.prices is not None:
            object.__setattr__(self, "prices", pd.Series(self.prices, dtype=float))
        object.__setattr__(self, "frontier", frontier_record(self.problem, self.frontier))
        object.__setattr__(self, "backtest", backtest_record(self.backtest))

    @property
    def is_current(self) -> bool:
        """Whether it stands for today's holdings, which no solver chose."""
        return self.result.method == _CURRENT

    @property
    def x(self) -> Floats | None:
        """The solution, or else today's holdings even if they break the limit."""
        return describe(self.problem).current if self.is_current else self.result.x

    @property
    def verdict_label(self) -> str:
        return "Held today, not optimised" if self.is_current else self.examined.verdict_label

    @cached_property
    def briefing(self) -> Briefing:
        context = Context(self.capital, self.prices, self.history, self.shock, self.holdout)
        return describe(self.problem).briefing(None if self.is_current else self.x, context)

    def check_tables(self) -> dict[str, Table]:
        """Any of "frontier", "backtest" and "wealth"."""
        tables = {}
        if frontier := frontier_record(self.problem, self.frontier):
            tables["frontier"] = frontier.table(self.problem)
        if backtest := backtest_record(self.backtest):
            tables |= {"backtest": backtest.table(self.problem), "wealth": backtest.wealth_table()}
        return tables

    def with_expected(self) -> "StudyEntry":
        """The entry with its rate on new data, if that can be estimated in a short while."""
        is_known = self.expected is not None or self.safeguard is not None
        if is_known or self.is_current or not self.result.solved:
            return self
        return replace(self, result=self.examined, expected=self._estimate)

    @cached_property
    def _estimate(self) -> BreachRate | None:
        options = quick_options({"method": self.result.method, **self.settings})
        with suppress(CCPError):
            return cross_validate(self.problem, time_limit=_ESTIMATE_SECONDS, **options)
        return None

    @cached_property
    def examined(self) -> Result:
        """The result with its full verdict."""
        return self.result if self.is_current else examined(self.problem, self.result)


def result_for_today(problem: Problem) -> Result:
    """What makes an entry stand for the problem's holdings."""
    return checked_result(
        problem,
        describe(problem).current,
        method=_CURRENT,
        backend="none",
        termination=Termination.CONVERGED,
        trace=(),
        seconds=0.0,
    )
