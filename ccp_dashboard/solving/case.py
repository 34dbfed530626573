"""What the Solve page needs from a model."""

from collections.abc import Hashable
from typing import NamedTuple, Protocol

from ccp_core.arrays import Floats
from ccp_core.problem import Problem
from ccp_dashboard.charts.figure import Spec
from ccp_dashboard.charts.trace_data import TraceUnits


class Figure(NamedTuple):
    """One headline number."""

    label: str
    value: str
    help: str


class Download(NamedTuple):
    """The answer as a CSV file."""

    label: str
    file_name: str
    text: str


class Case(Protocol):
    """A problem, and how to present its answer. Where `x` is None there is no answer yet."""

    @property
    def problem(self) -> Problem: ...

    @property
    def identity(self) -> Hashable:
        """Equal for equal problems, and cheap to compare."""

    @property
    def units(self) -> TraceUnits: ...

    def sentence(self, x: Floats) -> str: ...

    def figures(self, x: Floats | None) -> list[Figure]: ...

    def panels(self, x: Floats, colour: str) -> list[Spec]: ...

    def download(self, x: Floats | None) -> Download: ...

    def offer_remedy(self) -> None:
        """Draw whatever one-click fix there is for a run that found no solution."""
