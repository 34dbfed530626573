"""What the pages need from a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import streamlit as st

from ccp_core.arrays import Floats
from ccp_core.catalogue.origin import Origin
from ccp_core.catalogue.registry import describe
from ccp_core.present.charts.trace import TraceUnits
from ccp_core.present.description import Context, Description
from ccp_core.problem import Problem
from ccp_dashboard.jobs.solve_task import Aim

_Model = TypeVar("_Model", bound=Problem)


class Figure(NamedTuple):
    """One headline number."""

    label: str
    value: str
    help: str
    money: str = ""
    on_scenarios: bool = True
    """Whether other scenarios would give another value."""


class Profile(NamedTuple):
    """A solution as one number for each of `names`, to set beside another."""

    names: Sequence[str]
    values: Floats
    plural: str
    measure: str
    keeps_order: bool = False
    """Whether a chart must show the names in this order, and not from the largest value."""


@dataclass(frozen=True, eq=False)
class Case(ABC, Generic[_Model]):
    """A problem, and how to present its answer. Where `x` is None there is no answer yet."""

    problem: _Model
    identity: Hashable
    """Equal for equal problems, and cheap to compare."""
    holdout: _Model | None = field(default=None, kw_only=True)
    """The scenarios that are kept back, if any. `problem` then holds only the others."""
    before_split: _Model | None = field(default=None, kw_only=True)
    origin: Origin | None = field(default=None, kw_only=True)
    notes: Sequence[str] = field(default=(), kw_only=True)
    """How the data were read."""
    source: str = field(default="", kw_only=True)
    """What the data are called, where `origin` does not say."""
    capital: float | None = field(default=None, kw_only=True)
    aim: Aim | None = field(default=None, kw_only=True)
    """The aim for new data, or None to keep the limit on these scenarios only."""

    has_summary: ClassVar[bool] = False
    """Whether `show_details` takes the place of the row of figures and of the downloads."""
    trace_height: ClassVar[float] = 14
    """The height of the run's charts in rem, so that they fit on a laptop's first screen."""

    @property
    def context(self) -> Context:
        return Context(self.capital, holdout=self.holdout)

    @property
    def whole(self) -> _Model:
        """The problem on all its scenarios, the hold-out included."""
        return self.before_split or self.problem

    @cached_property
    def description(self) -> Description[Any]:
        return describe(self.problem)

    @cached_property
    def period(self) -> str:
        """What one scenario is called, such as "day"."""
        return self.description.period

    @property
    def units(self) -> TraceUnits:
        return self.description.trace_units

    @abstractmethod
    def figures(self, x: Floats | None) -> list[Figure]: ...

    @abstractmethod
    def profile(self, x: Floats) -> Profile: ...

    def show_details(
        self, x: Floats | None, *, is_final: bool, pin_today: Callable[[], None]
    ) -> None:
        """Draw whatever stands above the run's charts. `pin_today` draws a button."""

    def show_evidence(self, x: Floats | None) -> None:
        """Draw whatever stands between the run's charts and the answer's."""

    def facts(self) -> dict[str, str]:
        """Return the model's own settings, by label, for a table of results."""
        return {}

    def offer_remedy(self, method: str) -> None:
        """Draw whatever one-click fix there is for `method` having found no solution."""


def figures(
    meanings: dict[str, str], values: Sequence[str] | None, *, fixed: int = 0
) -> list[Figure]:
    """Return a figure for each label and its meaning, with a dash while there are no `values`.

    The first `fixed` do not depend on the scenarios.
    """
    pairs = zip(meanings.items(), values or ["–"] * len(meanings), strict=True)
    return [
        Figure(label, value, meaning, on_scenarios=place >= fixed)
        for place, ((label, meaning), value) in enumerate(pairs)
    ]


def weighting_facts(problem: Problem) -> dict[str, str]:
    """Describe how the scenarios are weighted, for `Case.facts`."""
    half_life, how = getattr(problem, "half_life", None), []
    if problem.arguments(slice(1)).get("probabilities") is not None:
        how.append("by their probabilities")
    if half_life is not None:
        how.append(f"with a half-life of {half_life:,g} rows")
    return {"Scenarios count": ", ".join(how) or "equally"}


def show_figures(case: Case, x: Floats | None) -> None:
    figures = case.figures(x)
    unseen = replace(case, problem=case.holdout).figures(x) if case.holdout else figures
    for figure, other in zip(figures, unseen, strict=True):
        has_unseen = case.holdout and x is not None and figure.on_scenarios
        st.metric(
            figure.label,
            figure.value,
            f"unseen: {other.value}" if has_unseen else None,
            delta_color="off",
            delta_arrow="off",
            help=figure.help,
        )
