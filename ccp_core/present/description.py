"""What is said and shown of a solution, for a model that has no words of its own."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import pandas as pd

from ccp_core.allowance import ChanceLimit
from ccp_core.analysis.attainable import Attainable
from ccp_core.analysis.new_data.holdout import BreachRate
from ccp_core.analysis.new_data.safeguard import Promise
from ccp_core.analysis.portfolio.proposal import Proposal
from ccp_core.analysis.portfolio.review import Review
from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.present.charts.figure import Spec
from ccp_core.present.charts.solution import Profile, histogram_panel, values_panel
from ccp_core.present.charts.trace import TraceUnits
from ccp_core.present.table import Format, Table, Tone
from ccp_core.problem import Problem
from ccp_core.scenarios.chronology import period_of
from ccp_core.wording import columns, counted, rounded_up, significant

if TYPE_CHECKING:
    from ccp_core.present.backtest import BacktestWords

_Problem = TypeVar("_Problem", bound=Problem)


class Measure(NamedTuple):
    """A way to show the objective: multiplied by ``scale``, under this name and unit."""

    name: str
    scale: float = 1.0
    unit: str = ""
    meaning: str = ""


class Limit(NamedTuple):
    """A loss limit, which can be tightened as well as alpha."""

    argument: str
    value: float
    percent: float
    """The limit as a percentage loss, which is how the dashboard shows it."""
    risk: str
    """What the tightest limit that a solution meets is called, such as "VaR"."""
    tightest: Callable[..., Attainable]
    """A function that finds the tightest limit. It takes the options of ``solve``."""


class Figure(NamedTuple):
    """A headline number on a page."""

    label: str
    text: str
    help: str
    on_scenarios: bool = True
    """Whether other scenarios would give another value."""


class Fact(NamedTuple):
    """A value that is recorded: under ``key`` in JSON and data frames, and ``title`` for people."""

    key: str
    value: Any
    title: str
    format: Format | None = Format.NUMBER


class Outcomes(NamedTuple):
    """What is measured in each scenario, and the limit on it."""

    name: str
    values: Floats
    limit: float
    limit_name: str = "limit"
    low_is_bad: bool = False
    is_share: bool = False
    yearly_mean: float | None = None
    """The expected return in a year, if these are dated returns."""


class Context(NamedTuple):
    """The inputs to a briefing that are not part of the problem, as ``review`` takes them."""

    capital: float | None = None
    prices: pd.Series | None = None
    history: pd.DataFrame | None = None
    shock: float | Mapping[str, float] | None = None
    holdout: Problem | None = None
    expected: BreachRate | None = None
    """The answer's cross-validation, once it is known."""
    proposal: Proposal | None = None
    """How the answer came about, if it is a rounded solution or typed trades."""


@dataclass(frozen=True)
class Briefing:
    """What an answer means to whoever acts on it."""

    tables: Mapping[str, Table] = field(default_factory=dict)
    """Any of "risk", "trades", "weights", "stress", "contributions" and "breaches"."""
    cost: str = ""
    """A sentence on what it costs to move from the current point to the answer."""
    today: str = ""
    """A sentence on how the current point fares."""
    today_headline: str = ""
    """The headline of a page that solves nothing: about the current point, or typed trades."""
    checked: str = ""
    """What a check of typed trades found, or what rounding to whole shares did."""
    standing: tuple[str, Tone] = ("", "neutral")
    """The badge of that headline, and its tone."""
    review: Review | None = None
    """The figures behind all of that."""

    @property
    def positions(self) -> Table | None:
        """The trades, or else the weights."""
        return self.tables.get("trades") or self.tables.get("weights")


class Description(Generic[_Problem]):
    """The one owner of a model's words. It returns plain values, and draws nothing.

    This class suits any model. A subclass sets the attributes and overrides the methods for which
    its model has something better. ``capital`` is the money invested, which turns a portfolio's
    fractions into amounts.
    """

    period: str
    """What one scenario stands for, such as "day"."""
    failures: list[str]
    """What happens in a violated scenario, as the start of a sentence, for each constraint."""
    adjustment: str
    """How the scenarios differ from the data, if they do."""
    units: TraceUnits
    """The objective as the solver sees it."""
    worth: Measure
    """The objective as users see it. A negative scale swaps minimising and maximising."""
    limit: Limit | None = None
    current: Floats | None = None
    """The current point, such as a portfolio's holdings."""
    downloads: Sequence[str] = ("solution",)
    """Which of the ``tables`` are offered as files, with the main one first."""
    listed: tuple[str, ...] = ()
    """Which of the ``tables`` a page shows in full, with the main one first."""
    lists_lead = False
    """Whether those are the answer itself, and so come before the run's charts."""
    series: Sequence[str] = ()
    """The names for which ``series_panel`` draws a history, with the most important first."""
    holdout_sentence = ""
    """How a hold-out tests the answer, if it does not simply keep it."""
    constraints_noun = "chance constraints"
    has_briefing = False
    has_backtest = False

    def __init__(
        self,
        problem: _Problem,
        objective: str = "Objective",
        failure: str = "Breaches the limit",
        variables: Callable[[Any], Sequence[str]] | None = None,
        *,
        period: str | None = None,
    ) -> None:
        self.problem = problem
        self.period = period or period_of(scenario_index(problem))
        self.failures = [failure]
        if problem.further_limits():
            self.failures = [f"{limit.name} is breached" for limit in problem.chance_limits()]
        self.adjustment = _weighting_sentences(problem, self.period)
        self.units = TraceUnits(
            f"{self.counted(self.period)}s", objective, maximise=problem.maximise
        )
        self.worth = Measure(objective)
        self._variables = variables

    @property
    def scenario(self) -> str:
        """What a count of the scenarios calls one, such as "day" or "simulated day"."""
        if self.problem.simulated_from is not None:
            return f"simulated {self.period}"
        return f"overlapping {self.period}" if self.problem.splitter().gap else self.period

    def counted(self, period: str, limit: ChanceLimit | None = None) -> str:
        """Return what the breaches of a limit, by default the first, are counted in."""
        if (limit or self.problem.chance_limits()[0]).n_separate == 1:
            return period
        return "item-period" if " " in period else f"item-{period}"

    # Sentences

    def finding(self, x: Floats, expected: BreachRate | None = None) -> str:
        """Return the headline. It must not claim what the ``expected`` figures contradict."""
        value = significant(self.problem.objective_value(x))
        return f"The solution's {self.units.objective.lower()} is {value}."

    def remark(self, x: Floats) -> str:
        """Return anything further that a reader should know."""
        return ""

    def bound_sentence(self, objective: float, bound: float) -> str:
        """Return what a bound says of a solution that is not proved optimal, if anything."""
        if abs(objective - bound) >= abs(objective):
            return ""
        name, distance = self.units.objective.lower(), rounded_up(abs(objective - bound))
        side = "above" if self.problem.maximise else "below"
        return f"No solution's {name} is more than {distance} {side} this one's."

    def unseen_sentence(self, expected: BreachRate) -> str:
        """Return what a cross-validation says besides the breach rate."""
        return ""

    def margin_cost(self, x: Floats, promise: Promise, capital: float | None = None) -> str:
        """Return what a safeguard's answer ``x`` gives up against the answer with no margin."""
        if promise.plain_objective is None:
            return ""
        name, scale, unit, _ = self.worth
        before, after = scale * promise.plain_objective, scale * self.problem.objective_value(x)
        change = f"The margin takes the {name.lower()} from"
        if unit:
            return f"{change} {before:.3g} to {after:.3g}{unit}."
        # A share means nothing where the objective is near 0.
        is_small = abs(after - before) < abs(before)
        share = f", or by {abs(after / before - 1):.1%}" if is_small else ""
        return f"{change} {before:,.6g} to {after:,.6g}{share}."

    # Numbers

    def figures(self, x: Floats | None, capital: float | None = None) -> list[Figure]:
        """Return the pages' headline numbers, with dashes while there is no ``x``."""
        meanings = {
            self.units.objective: f"The objective; {self.units.better} is better.",
            "Scenarios met": "The share of scenarios in which every limit holds at once.",
            "Worst breach": "The largest excess over a limit in any scenario, in its own units.",
        }
        if x is None:
            return figures_of(meanings, None)
        seen = evaluate(self.problem, x)
        worst = significant(float(self.problem.excess(x).max()), 3) if seen.violations else "0"
        met = f"{1 - seen.violation_probability:.1%}"
        return figures_of(meanings, [significant(seen.objective), met, worst])

    def facts(self, x: Floats, capital: float | None = None) -> list[Fact]:
        """Return the model's own columns in a study's table."""
        return []

    def outcomes(self, x: Floats) -> Outcomes:
        return Outcomes("largest excess", self.problem.excess(x).max(axis=1), 0.0)

    def profile(self, x: Floats) -> Profile:
        if self._variables is None:
            names = [f"x{i + 1}" for i in range(x.size)]
        else:
            names = list(map(str, self._variables(self.problem)))
        return Profile(names, x.ravel(), "variables", "Value")

    # Tables and charts

    def tables(self, x: Floats, capital: float | None = None) -> dict[str, Table]:
        """Return the solution in full, as one table or several."""
        cells = pd.DataFrame({"variable": self.profile(x).names, "value": x.ravel()})
        return {"solution": solution_table(cells, {"value": Format.NUMBER}, charted=("value",))}

    def briefing(self, x: Floats | None, context: Context) -> Briefing:
        """Return the briefing on ``x``, or on the ``current`` point alone if ``x`` is None."""
        return Briefing()

    def panels(self, x: Floats, colour: str, *, standalone: bool = False) -> list[Spec]:
        """Return the charts. ``standalone`` charts have no tables beside them."""
        return [
            values_panel("The solution", self.profile(x), colour),
            histogram_panel(
                -self.problem.excess(x).max(axis=1),
                evaluate(self.problem, x).violated,
                colour,
                title="Slack in each scenario",
                measure="Slack under the tightest limit",
                period=self.period,
                value="%{x:,.3~r}",
            ),
        ]

    def series_panel(self, x: Floats, name: str, colour: str) -> Spec:
        """Return the chart of one of the ``series``."""
        raise KeyError(name)

    def backtest(self, method: str, *, safeguard: bool) -> "BacktestWords":
        """Return how a backtest is shown, if the model ``has_backtest``."""
        raise NotImplementedError

    # The command line

    def json(self, x: Floats | None, capital: float | None = None) -> dict[str, Any]:
        answer: dict[str, Any] = {"x": None if x is None else x.tolist()}
        if self._variables is not None:
            answer["variables"] = None if x is None else self.profile(x).names
        return answer

    def lines(self, x: Floats, capital: float | None = None) -> list[str]:
        names, values, *_ = self.profile(x)
        return aligned((name, f"{value:.6g}") for name, value in zip(names, values, strict=True))


def scenario_index(problem: Problem) -> pd.Index:
    return getattr(problem, "index", pd.RangeIndex(problem.n_scenarios))


def scenario_labels(problem: Problem) -> pd.Index:
    """Return each scenario's date or name, or else its number from 1."""
    index = scenario_index(problem)
    if isinstance(index, pd.DatetimeIndex):
        return index
    return index + 1 if pd.api.types.is_integer_dtype(index) else index.map(str)


def figures_of(
    meanings: Mapping[str, str], texts: Sequence[str] | None, *, fixed: int = 0
) -> list[Figure]:
    """Return a figure for each label and its meaning, with a dash while there are no ``texts``.

    The first ``fixed`` do not depend on the scenarios.
    """
    pairs = zip(meanings.items(), texts or ["–"] * len(meanings), strict=True)
    return [
        Figure(label, text, meaning, on_scenarios=place >= fixed)
        for place, ((label, meaning), text) in enumerate(pairs)
    ]


def solution_table(
    cells: pd.DataFrame, formats: Mapping[str, Format], charted: tuple[str, ...] = ()
) -> Table:
    headings = {name: name.capitalize() for name in cells.columns}
    return Table("Solution", cells, formats, headings=headings, charted=charted)


def solution_csv(description: Description[Any], x: Floats, capital: float | None = None) -> str:
    """Return the model's main download."""
    return description.tables(x, capital)[description.downloads[0]].csv


def aligned(rows: Iterable[tuple[str, str]]) -> list[str]:
    """Lay out names and values in two columns, under a blank line."""
    return ["", *columns(rows)]


def _weighting_sentences(problem: Problem, period: str) -> str:
    limit, half_life = problem.chance_limits()[0], getattr(problem, "half_life", None)
    how = "The scenarios have unequal probabilities."
    if half_life is not None:
        how = f"Recent {period}s count more, with a half-life of {half_life:,g} rows."
    if limit.probabilities is None:
        return how if half_life is not None and problem.simulated_from else ""
    return f"{how} Together they tell as much as {counted(limit.effective_size, 'equal one')}."


def overlap_sentence(problem: Problem) -> str:
    limit = problem.chance_limits()[0].each
    if limit.independent_share == 1:
        return ""
    separate = counted(round(limit.independent_share * limit.n_scenarios), "separate one")
    return f"The {limit.n_scenarios:,} scenarios overlap, and tell about as much as {separate}."
