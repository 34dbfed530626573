"""The search over scenarios, written plainly on the convex subproblems.

A node has scenarios that are kept, and some that are dropped. Its bound is the optimum with the
kept ones alone. Its most violated free scenario is then either kept, which raises the bound, or
dropped, which uses up some of the allowance and needs no new solve.
"""

from typing import NamedTuple

import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Mask
from ccp_core.convex.base import NumericalFailure, Subproblems
from ccp_core.convex.point import Point
from ccp_core.search.resumable import ScenarioSearch

_WORK_OF_PROGRAM = 1e6


class _Node(NamedTuple):
    kept: Mask
    dropped: Mask
    point: Point
    """The node's own optimum if ``is_solved``, and otherwise its parent's."""
    is_solved: bool


class PlainSearch(ScenarioSearch):
    def __init__(
        self, subproblems: Subproblems, allowance: Allowance, relaxed: Point, dropped: Mask
    ) -> None:
        self._subproblems, self._allowance = subproblems, allowance
        self._open = [_Node(np.zeros_like(dropped), dropped, relaxed, is_solved=True)]
        self._cutoff = self._bound = np.inf
        self._programs = 0

    @property
    def work(self) -> float:
        return _WORK_OF_PROGRAM * self._programs

    @property
    def bound(self) -> float:
        return self._bound

    def advance(self, cutoff: float, until: float) -> Point | None:
        self._cutoff = min(self._cutoff, cutoff)
        while self._open and self.work < until:
            node = self._open.pop()
            if (point := node.point if node.is_solved else self._solve(node)) is None:
                continue
            is_better = point.objective < self._cutoff
            is_feasible = self._allowance.admits(point.violated | node.dropped)
            excess = np.where(node.kept | node.dropped, 0, point.excess * point.violated)
            if is_better and not is_feasible and excess.any():
                self._branch(node, point, np.arange(len(excess)) == excess.argmax())
                continue
            self._bound = min(self._bound, point.bound)
            if is_better and is_feasible:
                self._cutoff = self.below(point.objective)
                return point
        self.is_finished = not self._open
        return None

    def _branch(self, node: _Node, point: Point, chosen: Mask) -> None:
        must_hold = ~node.dropped & ~self._allowance.has_room_for(node.dropped)
        if (must_hold & chosen).any():
            self._open.append(_Node(node.kept | must_hold, node.dropped, point, is_solved=False))
            return
        self._open.append(_Node(node.kept, node.dropped | chosen, point, is_solved=True))
        self._open.append(_Node(node.kept | chosen, node.dropped, point, is_solved=False))

    def _solve(self, node: _Node) -> Point | None:
        """Solve a node, or return None to close it.

        Unless its infeasibility is certified, a closed node contributes its parent's bound.
        """
        self._programs += 1
        try:
            point = self._subproblems.restricted(~node.kept, node.point, prove=True)
            if point is not None or self._subproblems.confirms_infeasible(~node.kept, node.point):
                return point
        except NumericalFailure:
            pass
        self._bound = min(self._bound, node.point.bound)
        return None
