"""How a solution is put into words, tables and JSON, for a model that adds none of its own."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import pandas as pd

from ccp_core.analysis.attainable import Attainable
from ccp_core.analysis.portfolio.risk import period_of
from ccp_core.arrays import Floats
from ccp_core.present.charts.figure import Spec
from ccp_core.present.charts.solution import slack_panel, values_panel
from ccp_core.present.charts.trace import TraceUnits
from ccp_core.present.table import Table
from ccp_core.problem import Problem
from ccp_core.result import ConstraintResult
from ccp_core.wording import columns, counted, rounded_up, significant

_Problem = TypeVar("_Problem", bound=Problem)


class Measure(NamedTuple):
    """A way to show the objective: multiplied by ``scale``, under this name and unit."""

    name: str
    scale: float = 1.0
    unit: str = ""
    meaning: str = ""


class Outcomes(NamedTuple):
    """What is measured in each scenario, and the limit on it."""

    name: str
    values: Floats
    limit: float
    low_is_bad: bool = False
    limit_name: str = "limit"


class Limit(NamedTuple):
    """A loss limit, which can be tightened as well as alpha."""

    argument: str
    value: float
    percent: float
    """The limit as a percentage loss, which is how the dashboard shows it."""
    tightest: Callable[..., Attainable]
    """A function that finds the tightest limit. It takes the options of ``solve``."""


class Context(NamedTuple):
    """The inputs to a briefing that are not part of the problem, as ``review`` takes them."""

    capital: float | None = None
    prices: pd.Series | None = None
    history: pd.DataFrame | None = None
    shock: float | Mapping[str, float] | None = None
    holdout: Problem | None = None


@dataclass(frozen=True)
class Briefing:
    """What an answer means to whoever acts on it."""

    tables: Mapping[str, Table] = field(default_factory=dict)
    """Any of "risk", "trades", "weights", "stress", "contributions" and "breaches"."""
    cost: str = ""
    """A sentence on what it costs to move from the current point to the answer."""
    today: str = ""
    """A sentence on how the current point fares."""


@dataclass(frozen=True)
class Description(Generic[_Problem]):
    """The wording, tables and charts that suit any model. A subclass adds its model's own.

    ``capital`` is the money invested, which turns a portfolio's fractions into amounts.
    """

    problem: _Problem
    objective_name: str = "Objective"
    failure_words: str = "Breaches the limit"
    setting_names: Sequence[str] = ()
    name_variables: Callable[[Any], Sequence[str]] | None = None

    has_backtest: ClassVar[bool] = False
    goal: ClassVar[str] = "limit"
    """The name that the model's users give to the chance constraint's goal."""

    @property
    def failure(self) -> str:
        """What happens in a violated scenario, as the start of a sentence."""
        return self.failure_words

    @property
    def failures(self) -> list[str]:
        """What happens in a violated scenario, for each chance constraint."""
        first, *further = self.problem.chance_limits()
        if not further:
            return [self.failure]
        return [f"{limit.name} is breached" for limit in (first, *further)]

    @property
    def period(self) -> str:
        """What one scenario stands for, such as "day"."""
        return period_of(self.index)

    @property
    def labels(self) -> pd.Index:
        """Each scenario's date or name, or else its number from 1."""
        index = self.index
        if isinstance(index, pd.DatetimeIndex):
            return index
        return index + 1 if pd.api.types.is_integer_dtype(index) else index.map(str)

    @property
    def index(self) -> pd.Index:
        return getattr(self.problem, "index", pd.RangeIndex(self.problem.n_scenarios))

    @property
    def worth(self) -> Measure:
        """The objective as users see it. A negative scale swaps minimising and maximising."""
        return Measure(self.objective_name)

    @property
    def limit(self) -> Limit | None:
        return None

    @property
    def adjustment(self) -> str:
        """How the scenarios differ from the data, if they do."""
        limit, half_life = self.problem.chance_limits()[0], getattr(self.problem, "half_life", None)
        if limit.probabilities is None:
            return ""
        how = "The scenarios have unequal probabilities."
        if half_life is not None:
            how = f"Recent {self.period}s count more, with a half-life of {half_life:,g} rows."
        return f"{how} Together they tell as much as {counted(limit.effective_size, 'equal one')}."

    @property
    def current(self) -> Floats | None:
        """The current point, such as a portfolio's holdings."""
        return None

    @property
    def current_sentence(self) -> str:
        """The headline sentence for the ``current`` point."""
        return ""

    def finding(self, x: Floats) -> str:
        """Return a headline sentence on the solution."""
        value = significant(self.problem.objective_value(x))
        return f"The solution's {self.objective_name.lower()} is {value}."

    def briefing(self, x: Floats | None, context: Context) -> Briefing:
        """Return the briefing on ``x``, or on the ``current`` point alone if ``x`` is None."""
        return Briefing()

    def risk_and_return(self, x: Floats) -> tuple[float, float] | None:
        """Return the value at risk and the expected return in a year, where the model has them."""
        return None

    def bound_sentence(self, objective: float, bound: float) -> str:
        """Return what a bound says of a solution that is not proved optimal."""
        name, distance = self.objective_name.lower(), rounded_up(abs(objective - bound))
        side = "above" if self.problem.maximise else "below"
        return f"No solution's {name} is more than {distance} {side} this one's."

    def variable_names(self, x: Floats) -> list[str]:
        if self.name_variables is None:
            return [f"x{i + 1}" for i in range(x.size)]
        return list(map(str, self.name_variables(self.problem)))

    def settings(self) -> dict[str, Any]:
        """Return the model's own main settings."""
        arguments = self.problem.arguments() if self.setting_names else {}
        return {name: arguments[name] for name in self.setting_names}

    def further_settings(self) -> dict[str, Any]:
        """Return the settings inside an argument that is itself a record, such as a mandate."""
        return {}

    def setting_tables(self) -> dict[str, pd.DataFrame]:
        """Return the ``further_settings`` that are best shown as tables."""
        return {}

    def figures(self, x: Floats, capital: float | None = None) -> dict[str, Any]:
        """Return the model's own headline figures."""
        return {}

    def outcomes(self, x: Floats) -> Outcomes:
        return Outcomes("largest excess", self.problem.excess(x).max(axis=1), 0.0)

    def table(self, x: Floats, capital: float | None = None) -> pd.DataFrame:
        return pd.DataFrame({"variable": self.variable_names(x), "value": x.ravel()})

    def short_table(self, x: Floats, capital: float | None = None) -> pd.DataFrame:
        """Return the table to display, which may leave out negligible rows."""
        return self.table(x, capital)

    def further_tables(self, x: Floats) -> dict[str, pd.DataFrame]:
        """Return other views of a solution, by title."""
        return {}

    @property
    def download_names(self) -> list[str]:
        """What each of the ``downloads`` is called."""
        return ["solution"]

    def downloads(self, x: Floats, capital: float | None = None) -> list[pd.DataFrame]:
        """Return the tables to offer as downloads, with the main one first."""
        return [self.table(x, capital)]

    @property
    def trace_units(self) -> TraceUnits:
        return TraceUnits(f"{self.period}s", self.objective_name, maximise=self.problem.maximise)

    def panels(self, x: Floats, colour: str) -> list[Spec]:
        """Return the charts of a solution."""
        names = self.variable_names(x)
        return [
            values_panel(
                names, x, colour, title="The solution", plural="variables", measure="Value"
            ),
            slack_panel(self.problem, x, colour, self.period),
        ]

    def table_panels(self, x: Floats, colour: str) -> list[Spec]:
        """Return charts of what the dashboard shows as tables, for a figure that has none."""
        return []

    def remark(self, x: Floats) -> str:
        """Return any further remark on a solution."""
        return ""

    def json(self, x: Floats | None, capital: float | None = None) -> dict[str, Any]:
        if x is None:
            return {"x": None} if self.name_variables is None else {"x": None, "variables": None}
        if self.name_variables is None:
            return {"x": x.tolist()}
        return {"x": x.tolist(), "variables": self.variable_names(x)}

    def lines(self, x: Floats, capital: float | None = None) -> list[str]:
        return aligned((name, f"{value:.6g}") for name, value in self.table(x).to_numpy())


def aligned(rows: Iterable[tuple[str, str]]) -> list[str]:
    """Lay out names and values in two columns, under a blank line."""
    return ["", *columns(rows)]


def allowed_phrase(outcome: ConstraintResult, *, is_weighted: bool) -> str:
    """Return the end of a sentence that counts breaches, which says what is allowed."""
    if not is_weighted:
        return f"; {outcome.allowed_violations:,} allowed."
    return (
        f", with a probability of {outcome.violation_probability:.2%}; "
        f"{100 * outcome.alpha:.4g}% allowed."
    )
