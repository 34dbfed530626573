"""The search for the least margin at which the cross-validated breach rate is low enough."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from ccp_core.allowance.single import SingleAllowance
from ccp_core.analysis.folds import Fit, Folds, Margins, effective_counts
from ccp_core.analysis.holdout import upper_bound
from ccp_core.arrays import Floats, Mask
from ccp_core.problem import Problem

_MOST_PASSES = 4
_BISECTIONS = 5
_SLOPE_RANGE = 2.0
_STEP_BACK, _STEP_ON = 0.5, 0.25
"""How far the last step may lower or raise the margin unmeasured, as shares of the margin."""


def tolerated_breaches(alpha: float, size: int, confidence: float | None) -> int:
    """Return how many of ``size`` unseen scenarios may be violated, or -1 if they are too few."""
    if confidence is None:  # The rank of conformal prediction, at which the mean rate is alpha.
        return math.floor(alpha * (size + 1) * (1 + 1e-12)) - 1
    return bisect_right(range(size), alpha, key=lambda k: upper_bound(k, size, confidence)) - 1


class Estimate(NamedTuple):
    """The margins, and each chance constraint's cross-validated number of violations."""

    margins: Margins
    breaches: tuple[float, ...]


class MarginSearch:
    """Secant steps on the score that only the tolerated number of scenarios exceed.

    Each array has an entry for each chance constraint.
    """

    def __init__(self, problem: Problem, whole: Fit, folds: Folds, tolerated: list[int]) -> None:
        self._problem, self._whole, self._folds = problem, whole, folds
        self._counts = [effective_counts(limit) for limit in folds.limits]
        scores = folds.scores()
        # No margin helps a scenario that is violated in a piece with no spread.
        beyond_help = self._count([own == np.inf for own in scores])
        sizes = np.array([limit.effective_size for limit in folds.limits])
        self._aims = np.minimum(np.maximum(tolerated, beyond_help), sizes - 1)
        self.measured = [Estimate(whole.margins, tuple(folds.expected_breaches()))]
        self._excess = self._edges(scores)

    def run(self) -> Estimate | None:
        """Return the margins to solve with, or None if out of reach. ``measured`` logs trials."""
        aims, is_idle = self._aims, np.array(self.measured[0].breaches) <= self._aims
        if is_idle.all() or not np.isfinite(self._excess[~is_idle]).all():
            return self.measured[0]
        slopes = first_slopes = self._first_slopes()
        unused = self._unused_margins()
        wanted = np.where(is_idle, 0.0, unused + self._excess / slopes).clip(min=0)
        for _ in range(_MOST_PASSES):
            is_reached = self._whole.move_to(tuple(wanted.tolist()), _BISECTIONS)
            if not any(self._whole.margins) or self._whole.margins == self.measured[-1].margins:
                return None
            self._folds.move_to(self._whole.margins)
            scores, margins = self._folds.scores(), np.array(self._whole.margins)
            excess, breaches = self._edges(scores), self._count([own > 0 for own in scores])
            self.measured.append(Estimate(self._whole.margins, tuple(breaches.tolist())))
            if not np.isfinite(excess).all() or (not is_reached and (breaches > aims).any()):
                return None
            # Solutions jump as the margin grows, so only the secant from the start is steady.
            moved = np.where(margins > unused, margins - unused, margins)
            secants = np.divide(
                self._excess - excess, moved, out=first_slopes.copy(), where=moved > 0
            )
            slopes = secants.clip(first_slopes / _SLOPE_RANGE, first_slopes * _SLOPE_RANGE)
            steps, is_idle = excess / slopes, (margins == 0) & (breaches <= aims)
            wanted = np.where(is_idle, 0.0, margins + steps).clip(min=0)
            is_within_noise = np.abs(breaches - aims) <= np.sqrt(aims) + 1
            is_near = (-_STEP_BACK * margins <= steps) & (steps <= _STEP_ON * margins)
            if (is_idle | is_within_noise | is_near).all():
                expected = np.where(is_idle, breaches, aims)
                return Estimate(tuple(wanted.tolist()), tuple(expected.tolist()))
        return None

    def _count(self, chosen: list[Mask]) -> Floats:
        return np.array([counts @ own for counts, own in zip(self._counts, chosen, strict=True)])

    def _edges(self, scores: list[Floats]) -> Floats:
        parts = zip(self._counts, self._aims * (1 + 1e-12), scores, strict=True)
        return np.array([SingleAllowance(counts, aim).quantile(own) for counts, aim, own in parts])

    def _first_slopes(self) -> Floats:
        """Estimate how fast the scores fall as the margin grows.

        A solution that shifts lowers them one for one. One that shrinks, as a portfolio does when
        it takes on cash, lowers them in proportion to their distance from the typical score.
        """
        distances = -np.array([np.median(own) for own in self._whole.scores(self._problem)])
        shrinks = ~self._folds.only_shifts() & (distances > 0) & (self._excess > 0)
        return 1 + np.divide(self._excess, distances, out=np.zeros(len(shrinks)), where=shrinks)

    def _unused_margins(self) -> Floats:
        """Return how far each non-binding limit can be tightened before the solution moves."""
        pairs = zip(self._problem.chance_limits(), self._whole.scores(self._problem), strict=True)
        slack = -np.array([limit.allowance.quantile(scores) for limit, scores in pairs])
        return np.where((slack > 0) & (slack < math.inf), slack, 0.0)
