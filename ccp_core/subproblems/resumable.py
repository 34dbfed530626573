"""Searches that a method advances by measured amounts of work, so that a seed repeats."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ccp_core.arrays import Mask
from ccp_core.subproblems.point import Point


class ScenarioSearch(ABC):
    """A branch and bound over which scenarios to keep, which can stop and go on."""

    is_finished = False

    @property
    @abstractmethod
    def work(self) -> float:
        """The effort so far, in multiplications or their equal. It repeats exactly."""

    @property
    @abstractmethod
    def bound(self) -> float:
        """Once it is finished, a checked lower bound: infinite if nothing is feasible."""

    @abstractmethod
    def advance(self, cutoff: float, until: float) -> Point | None:
        """Go on until a feasible point below the cut-off is found, or the work reaches ``until``.

        The cut-off never rises again, and falls below each point that is found.
        """

    @staticmethod
    def below(objective: float) -> float:
        """The cut-off for points that are better than this by more than rounding."""
        return objective - min(5e-8, max(3e-6 * abs(objective), 3e-10))


class Walk(NamedTuple):
    end: Point
    best: Point | None
    """The best on the way that seemed feasible."""


class Annealer(ABC):
    """A quick heuristic for one problem and allowance."""

    @abstractmethod
    def smoothed(self, start: Point, widths: Sequence[float], among: Mask) -> tuple[Point, float]:
        """Near an optimum with a weighted mean of the order statistics in place of the quantile.

        The weights are Gaussian, with each of the ``widths`` in turn, as shares of the allowance.
        It sees only the scenarios ``among``. Also returns the sum of the multipliers.
        """

    @abstractmethod
    def walk(self, start: Point, sigma: float, temperature: float, work: float, seed: int) -> Walk:
        """Anneal on f + σ[φ]₊. A temperature of 1 is about what one scenario is worth."""
