"""The exact search over scenarios, on the kernel."""

from collections.abc import Callable

import numpy as np

from ccp_core.allowance import Knapsacks
from ccp_core.arrays import Floats
from ccp_core.clock import Clock
from ccp_core.convex.base import NumericalFailure
from ccp_core.convex.cuts import MOST_CUTS
from ccp_core.convex.point import Point
from ccp_core.forms.tail_cap import TailCap
from ccp_core.search.kernel import layout
from ccp_core.search.kernel.entry import Kernel, run
from ccp_core.search.kernel.form import KernelForm
from ccp_core.search.resumable import ScenarioSearch

_MISSES_CAP = 3e-8
"""This must exceed the kernel's tolerance, or the same cut would be added for ever."""
_WORK_OF_CUT = 3e5


class KernelSearch(ScenarioSearch):
    def __init__(
        self,
        kernel: Kernel,
        form: KernelForm,
        problem: layout.Problem,
        knapsacks: Knapsacks,
        start: Floats,
        cap: TailCap | None,
        to_point: Callable[[Floats], Point],
        clock: Clock,
    ) -> None:
        """Set up the search. With a ``cap``, the form's first rows are reserved for its cuts."""
        self._kernel, self._problem, self._cap = kernel, problem, cap
        status = np.append(np.full(len(knapsacks.weights), layout.FREE), layout.KEPT)
        arrays = layout.allocate(problem, status, knapsacks.capacities)
        self._basis, self._scratch, self._tree = arrays
        self._basis.v[0] = start
        self._offset, self._to_point, self._clock = form.offset, to_point, clock
        self._ceiling = form.ceiling
        self._cutoff = self._ceiling + 1

    @property
    def work(self) -> float:
        return float(self._scratch.totals[layout.WORK])

    @property
    def bound(self) -> float:
        bound = float(self._scratch.totals[layout.BOUND]) + self._offset
        return np.inf if bound > self._ceiling else bound

    def advance(self, cutoff: float, until: float) -> Point | None:
        problem, arrays = self._problem, (self._basis, self._scratch, self._tree)
        self._cutoff = min(self._cutoff, cutoff)
        level = self._cutoff - self._offset
        outcome = layout.FOUND
        while outcome == layout.FOUND:
            outcome = run(self._kernel, self._clock, problem, arrays, level, until)
            if outcome == layout.FOUND and not self._cut_off(self._tree.found):
                break
        self.is_finished = outcome == layout.FINISHED
        if outcome != layout.FOUND:
            return None
        self._cutoff = self.below(self._scratch.totals[layout.OBJECTIVE] + self._offset)
        return self._to_point(np.clip(self._tree.found, problem.lower, problem.upper))

    def _cut_off(self, v: Floats) -> bool:
        """If v violates the cap, replace the slackest cut that is in no basis by its tangent."""
        if self._cap is None or self._cap.excess(v) <= _MISSES_CAP:
            return False
        problem, basis, n = self._problem, self._basis, len(v)
        values = v @ problem.columns[:, :MOST_CUTS] - problem.limits[:MOST_CUTS]
        for level in range(self._tree.level[0] + 1):
            rows = basis.members[level, : basis.size[level]] - n
            values[rows[(rows >= 0) & (rows < MOST_CUTS)]] = np.inf
        if values[row := values.argmin()] == np.inf:
            raise NumericalFailure
        problem.matrix[n + row], problem.limits[row] = self._cap.tangent(v)
        problem.columns[:, row] = problem.matrix[n + row]
        self._scratch.totals[layout.WORK] += _WORK_OF_CUT
        return True
