"""Choosing the search over scenarios that suits a matrix form."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Floats, Mask
from ccp_core.convex.cuts import MOST_CUTS
from ccp_core.convex.point import Point
from ccp_core.forms.bounds import margin_of
from ccp_core.search.exact import MatrixPrograms
from ccp_core.search.kernel.annealer import KernelAnnealer
from ccp_core.search.kernel.entry import kernel, may_be_available
from ccp_core.search.kernel.form import KernelForm, kernel_form
from ccp_core.search.kernel.search import KernelSearch
from ccp_core.search.plain_search import PlainSearch
from ccp_core.search.resumable import Annealer, ScenarioSearch

_NEAR_PER_ALLOWED, _NEAR_BESIDES = 4, 30
_WORK_OF_START = 1e6


class _StandIn(PlainSearch):
    """The plain search, for a method that counted on the kernel before it proved unavailable.

    It ignores any rules on holdings, so it solves a relaxation: its bound holds, and its points are
    checked like any others.
    """

    @property
    def work(self) -> float:
        # A method that starts searches until its budget is spent needs each to cost something.
        return super().work + _WORK_OF_START


class BranchingPrograms(MatrixPrograms):
    """Subproblems for random coefficients, where big-M gives a general solver almost no bound."""

    @property
    def has_fast_search(self) -> bool:
        return self._kernel_form is not None and may_be_available()

    @property
    def prefers_scenario_search(self) -> bool:
        # HiGHS does better on linear programs than the plain search does.
        if self._form.hessian is not None and self.holdings is None:
            return True
        return self._kernel_form is not None and kernel(self._clock) is not None

    def scenario_search(
        self, allowance: Allowance, near: Sequence[Point], dropped: Mask | None = None
    ) -> ScenarioSearch:
        dropped = np.zeros(self.n_scenarios, dtype=bool) if dropped is None else dropped
        form = self._kernel_form
        if form is None or (compiled := kernel(self._clock)) is None:
            assert self._relaxed is not None
            plain = PlainSearch if form is None else _StandIn
            return plain(self, allowance, self._relaxed, dropped)
        excess = np.max([point.excess for point in near], axis=0)
        is_near = allowance.nearest(excess, _NEAR_PER_ALLOWED, _NEAR_BESIDES)
        order = np.lexsort((-excess, ~is_near))
        scenarios = order[~dropped[order] & (allowance.weights[order] > 0)]
        knapsacks = allowance.knapsacks().among(scenarios, dropped)
        # If many scenarios are already dropped, fewer of the rest are likely to be violated.
        n_near = int(is_near.sum()) - _NEAR_PER_ALLOWED * int(dropped.sum())
        n_near = max(n_near, _NEAR_BESIDES) if len(allowance.parts) == 1 else int(is_near.sum())
        if self.holdings is not None:
            rules = self.holdings.as_rows()
            form, n_rules = (
                form.with_scenarios(rules.rows.toarray(), rules.limits),
                len(rules.limits),
            )
            scenarios = np.append(self.n_scenarios + np.arange(n_rules), scenarios)
            knapsacks, n_near = rules.knapsacks.followed_by(knapsacks), n_near + n_rules
        if (cap := self._form.tail_cap) is not None:
            form = form.with_rows(*self._cuts())
        problem = form.problem(scenarios, n_near, knapsacks)
        return KernelSearch(
            compiled, form, problem, knapsacks, self._start, cap, self._point_in, self._clock
        )

    def annealer(self, allowance: Allowance, near: Sequence[Point]) -> Annealer | None:
        form = self._kernel_form
        if form is None or form.scenario_limits.shape[1] > 1:
            return None
        if (compiled := kernel(self._clock)) is None:
            return None
        if self.holdings is not None:
            form = replace(form, lower=self._form.lower, upper=self._form.upper)
        cuts = None if self._form.tail_cap is None else self._cuts
        return KernelAnnealer(compiled, form, near, allowance, cuts, self._point_in, self._clock)

    def _cuts(self) -> tuple[Floats, Floats]:
        """Return the cap's tangents so far, padded with empty rows for a search's own cuts."""
        own = slice(len(self._whole.row_upper), None)
        rows, limits = self._form.rows[own], self._form.row_upper[own] + margin_of(self._form)
        n_spare = MOST_CUTS - len(limits)
        return np.pad(rows, ((0, n_spare), (0, 0))), np.append(limits, np.ones(n_spare))

    @cached_property
    def _kernel_form(self) -> KernelForm | None:
        return kernel_form(self._whole)

    @cached_property
    def _start(self) -> Floats:
        assert self._kernel_form is not None
        return self._kernel_form.start(self._clock)
