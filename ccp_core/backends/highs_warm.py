"""A HiGHS linear program that is edited in place, so that it keeps its basis and its factors."""

from typing import Any

import highspy
import numpy as np

from ccp_core.arrays import Floats, Indices
from ccp_core.backends.base import RefusedProgram
from ccp_core.backends.highs import new_highs, pass_program, run_simplex
from ccp_core.backends.program import Outcome, Program, Solution
from ccp_core.clock import Clock

_DUAL, _PRIMAL = 1, 4


class WarmProgram:
    def __init__(self, program: Program, clock: Clock) -> None:
        self._highs = new_highs()
        self._highs.setOptionValue("presolve", "off")
        self._is_refused = False
        try:
            pass_program(self._highs, program)
        except RefusedProgram:
            self._is_refused = True
        self._clock = clock
        self._cost, self._lower, self._upper = program.cost, program.lower, program.upper
        self._still_feasible = False
        self.n_rows = program.rows.shape[0]

    def set_columns(self, cost: Floats, upper: Floats) -> None:
        changed = np.flatnonzero(cost != self._cost)
        self._note(self._highs.changeColsCost(len(changed), changed, cost[changed]))
        changed = np.flatnonzero(upper != self._upper)
        if len(changed):
            bounds = self._lower[changed], upper[changed]
            self._note(self._highs.changeColsBounds(len(changed), changed, *bounds))
            self._still_feasible = False
        self._cost, self._upper = cost, upper

    def add_rows(self, columns: Indices, entries: Floats, upper: Floats) -> None:
        """Add rows a'v <= upper. ``columns`` and ``entries`` have one line for each new row."""
        count, width = columns.shape
        starts, lower = width * np.arange(count), np.full(count, -np.inf)
        matrix = columns.size, starts, columns.ravel(), entries.ravel()
        self._note(self._highs.addRows(count, lower, upper, *matrix))
        self.n_rows += count
        self._still_feasible = False

    def set_row_limit(self, row: int, upper: float) -> None:
        self._note(self._highs.changeRowBounds(row, -np.inf, upper))
        self._still_feasible = False

    def _note(self, status: Any) -> None:
        """Record whether HiGHS refused an edit, after which its model differs from the program."""
        self._is_refused |= status == highspy.HighsStatus.kError

    def solve(self) -> Solution:
        if self._is_refused:
            return Solution(Outcome.FAILED)
        # New costs keep the basis feasible, which suits the primal simplex. New rows suit the dual.
        self._highs.setOptionValue("simplex_strategy", _PRIMAL if self._still_feasible else _DUAL)
        outcome = run_simplex(self._highs, self._clock)
        self._still_feasible = outcome is Outcome.OPTIMAL
        if outcome is not Outcome.OPTIMAL:
            return Solution(outcome)
        answer = self._highs.getSolution()
        return Solution(outcome, np.array(answer.col_value), -np.array(answer.row_dual))
