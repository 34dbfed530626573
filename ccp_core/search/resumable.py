"""Searches that advance by measured amounts of work, so that a seeded run is reproducible."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ccp_core.arrays import Mask
from ccp_core.convex.point import Point


class ScenarioSearch(ABC):
    """A branch and bound over which scenarios to keep, which can be paused and resumed."""

    is_finished = False

    @property
    @abstractmethod
    def work(self) -> float:
        """The effort so far, in multiplications or the equivalent. It is reproducible."""

    @property
    @abstractmethod
    def bound(self) -> float:
        """A checked lower bound once the search is finished.

        It is infinite if nothing is feasible.
        """

    @abstractmethod
    def advance(self, cutoff: float, until: float) -> Point | None:
        """Search until a feasible point is below the cut-off, or the work reaches ``until``.

        The cut-off never rises again, and falls below each point that is found.
        """

    @staticmethod
    def below(objective: float) -> float:
        """Return the cut-off for points that beat this objective by more than rounding."""
        return objective - min(5e-8, max(3e-6 * abs(objective), 3e-10))


class Walk(NamedTuple):
    end: Point
    best: Point | None
    """The best point on the walk that seemed feasible."""


class Annealer(ABC):
    """A quick heuristic for one problem and allowance."""

    @abstractmethod
    def smoothed(self, start: Point, widths: Sequence[float], among: Mask) -> tuple[Point, float]:
        """Roughly solve the problem with a weighted mean of order statistics as the quantile.

        The weights are Gaussian, with each of the ``widths`` in turn, as shares of the allowance.
        Only the scenarios ``among`` are used. Return the point and the sum of the multipliers.
        """

    @abstractmethod
    def walk(self, start: Point, sigma: float, temperature: float, work: float, seed: int) -> Walk:
        """Anneal on f + σ[φ]₊. A temperature of 1 is about the gain from dropping one scenario."""
