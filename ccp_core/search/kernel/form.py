"""A matrix form as the kernel takes it: with finite bounds, and dense rows a'v <= b."""

from dataclasses import dataclass, replace

import numpy as np

from ccp_core.allowance import Knapsacks
from ccp_core.arrays import Floats, Indices, to_dense
from ccp_core.backends import Backends
from ccp_core.backends.program import Program
from ccp_core.clock import Clock
from ccp_core.forms.bounds import implied_bounds
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.search.kernel import layout

_MOST_VARIABLES = 1000
"""The kernel's Hessian is dense."""
_MOST_ENTRIES = 2e7
"""So are its rows, and it holds them twice."""
_WIDEST = 1e5
"""The kernel starts on the bounds, so wider ones would cost it too many digits."""
_ON_BOUND = 1e-7
"""A solver's value this near a bound is on it."""


@dataclass(frozen=True, kw_only=True)
class KernelForm:
    hessian: Floats
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    rows: Floats
    limits: Floats
    scenario_rows: Floats
    """Shape (S, I, n)."""
    scenario_limits: Floats
    narrowing: tuple[Indices, Floats] | None = None
    """If the form is narrowed: the variables that it kept, and a point with all the others."""

    @property
    def ceiling(self) -> float:
        """An upper bound on the objective within the variables' bounds."""
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper))
        return float((np.abs(self.cost) + np.abs(self.hessian) @ reach / 2) @ reach) + self.offset

    def narrowed(self, columns: Indices, v: Floats) -> "KernelForm":
        """Return the form on these variables, with the others fixed as they are in ``v``."""
        fixed = v.copy()
        fixed[columns] = 0
        pull = self.hessian @ fixed
        return KernelForm(
            hessian=self.hessian[np.ix_(columns, columns)],
            cost=(self.cost + pull)[columns],
            offset=self.offset + float((self.cost + pull / 2) @ fixed),
            lower=self.lower[columns],
            upper=self.upper[columns],
            rows=self.rows[:, columns],
            limits=self.limits - self.rows @ fixed,
            scenario_rows=self.scenario_rows[:, :, columns],
            scenario_limits=self.scenario_limits - self.scenario_rows @ fixed,
            narrowing=(columns, fixed),
        )

    def widened(self, own: Floats) -> Floats:
        """Return this point of the form, with any variables that ``narrowed`` left out."""
        if self.narrowing is None:
            return own
        columns, fixed = self.narrowing
        v = fixed.copy()
        v[columns] = own
        return v

    def with_rows(self, rows: Floats, limits: Floats) -> "KernelForm":
        """Return the form with further deterministic rows before its own."""
        return replace(
            self, rows=np.vstack([rows, self.rows]), limits=np.append(limits, self.limits)
        )

    def with_scenarios(self, rows: Floats, limits: Floats) -> "KernelForm":
        """Return the form with further scenarios after its own. Each has one row."""
        return replace(
            self,
            scenario_rows=np.concatenate([self.scenario_rows, rows[:, None]]),
            scenario_limits=np.concatenate([self.scenario_limits, limits[:, None]]),
        )

    def elastic(self, reach: float) -> "KernelForm":
        """Return the form with a last variable, at no cost yet, as a slack on every scenario."""
        return replace(
            self,
            hessian=np.pad(self.hessian, (0, 1)),
            cost=np.append(self.cost, 0.0),
            lower=np.append(self.lower, 0.0),
            upper=np.append(self.upper, reach),
            rows=np.pad(self.rows, ((0, 0), (0, 1))),
            scenario_rows=np.pad(self.scenario_rows, ((0, 0), (0, 0), (0, 1)), constant_values=-1),
        )

    def start(self, clock: Clock) -> Floats:
        """Return the optimum within the bounds alone, which gives the kernel its first basis."""
        none, v = np.zeros(0), None
        if self.hessian.any():
            box = Program(
                hessian=self.hessian, cost=self.cost, lower=self.lower, upper=self.upper,
                rows=self.rows[:0], row_lower=none, row_upper=none,
            )  # fmt: skip
            v = Backends("auto", clock).solve(box).v
        if v is None:
            return np.where(self.cost < 0, self.upper, self.lower)
        v = np.where(v > self.upper - _ON_BOUND, self.upper, v)
        return np.where(v < self.lower + _ON_BOUND, self.lower, v)

    def problem(self, scenarios: Indices, n_near: int, knapsacks: Knapsacks) -> layout.Problem:
        """Return the problem on these scenarios. The first ``n_near`` are most likely violated."""
        n, n_fixed, n_pieces = len(self.cost), len(self.limits), self.scenario_limits.shape[1]
        matrix = np.vstack([self.hessian, self.rows, self.scenario_rows[scenarios].reshape(-1, n)])
        owner = np.repeat(np.arange(len(scenarios)), n_pieces)
        # All are new arrays, since the kernel would be compiled again for a read-only one.
        return layout.Problem(
            matrix=np.ascontiguousarray(matrix),
            columns=matrix[n:].T.copy(),
            cost=np.array(self.cost, dtype=float),
            lower=np.array(self.lower, dtype=float),
            upper=np.array(self.upper, dtype=float),
            limits=np.append(self.limits, self.scenario_limits[scenarios]),
            owner=np.append(np.full(n_fixed, len(scenarios)), owner).astype(np.intp),
            weight=np.append(knapsacks.weights, 0.0),
            group=np.append(knapsacks.groups, 0).astype(np.intp),
            n_pieces=int(n_pieces),
            n_near=int(n_fixed + min(n_near, len(scenarios)) * n_pieces),
        )


def kernel_form(form: MatrixForm) -> KernelForm | None:
    """Convert a matrix form, or return None if the kernel does not take it."""
    n, shape = len(form.cost), form.scenarios.limits.shape
    n_rows = form.scenarios.limits.size + 2 * len(form.row_upper)
    is_plain = form.integers is None and form.squares is None and form.withheld_cost is None
    if not is_plain or n > _MOST_VARIABLES or n * n_rows > _MOST_ENTRIES:
        return None
    lower, upper = form.lower, form.upper
    if not (upper - lower < _WIDEST).all():
        implied = implied_bounds(form)
        lower = np.where(lower < -_WIDEST / 2, implied[0], lower)
        upper = np.where(upper > _WIDEST / 2, implied[1], upper)
    if not ((lower <= upper) & (upper - lower < _WIDEST)).all():
        return None
    rows, limits = to_dense(form.rows), np.append(form.row_upper, -form.row_lower)
    return KernelForm(
        hessian=np.zeros((n, n)) if form.hessian is None else form.hessian,
        cost=form.cost,
        offset=form.offset,
        lower=lower,
        upper=upper,
        rows=np.vstack([rows, -rows])[np.isfinite(limits)],
        limits=limits[np.isfinite(limits)],
        scenario_rows=to_dense(form.scenarios.all_rows()).reshape(*shape, n),
        # Undo the back-off: where scenarios tie, even a tiny one could cut off a feasible point.
        scenario_limits=form.scenarios.limits + form.back_off,
    )
