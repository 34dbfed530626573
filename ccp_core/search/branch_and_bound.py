"""The exact search over scenarios, for random coefficients, where big-M gives almost no bound.

A node has scenarios that are kept, and some that are dropped. Its bound is the optimum with the
kept ones alone. A violated scenario is then either kept, which raises the bound, or dropped, which
uses up some of the allowance. Work is counted in multiplications, so a seeded run is reproducible.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeGuard

import numpy as np

from ccp_core.allowance import Knapsacks
from ccp_core.arrays import Floats, Indices, Mask
from ccp_core.clock import Clock
from ccp_core.convex.matrix_solver import MatrixSolver
from ccp_core.convex.subproblem import ConvexSolver, NumericalFailure, Point, Subproblem
from ccp_core.forms.cvar_cap import MOST_CUTS
from ccp_core.forms.random_rhs import RandomRhs
from ccp_core.run import ProvedInfeasible, Run
from ccp_core.search.kernel import entry, layout
from ccp_core.search.kernel.form import KernelForm, kernel_form

SLICE = 2e7
"""The work between two checks of the clock: about a hundredth of a second."""
_WORK_OF_PROGRAM = 1e6
"""The work of one subproblem of the plain search."""
_WORK_OF_CUT = 3e5
"""The work of leaving the kernel to add a cut."""
_WORK_AROUND = 5e6
"""The budget of a search on one choice of positions."""
_SMALL_TREE = 300
"""Such a search can end within it if the variables times m are at most about this many."""
_MISSES_CAP = 3e-8
"""This must exceed the kernel's tolerance, or the same cut would be added for ever."""
_NEAR_PER_ALLOWED = 4
"""Conflicts are first sought among this many scenarios for each that may be dropped."""
_NEAR_BESIDES = 30
"""And among this many more."""
_FIRST_SHARE = 0.35
"""Each step of raising the bound tries to close this share of the gap."""
_STEEPEST_GROWTH = 5.0
"""That share is halved when a step takes this many times the work of the one before."""


class BranchAndBound(ABC):
    """One tree of the search, which can be paused and resumed."""

    is_finished = False

    @property
    @abstractmethod
    def work(self) -> float:
        """The effort so far, in multiplications or the equivalent."""

    @property
    @abstractmethod
    def bound(self) -> float:
        """A checked lower bound once the search is finished. Infinite if nothing is feasible."""

    @property
    def undecided(self) -> float:
        """How many scenarios may still be dropped at the root, or 0 if that is not known."""
        return 0.0

    @abstractmethod
    def advance(self, cutoff: float, until: float) -> Point | None:
        """Search until a feasible point is below the cut-off, or the work reaches ``until``.

        The cut-off never rises again, and falls below each point that is found.
        """


def _cutoff_below(objective: float) -> float:
    """Return the cut-off for points that beat this objective by more than rounding."""
    return objective - min(5e-8, max(3e-6 * abs(objective), 3e-10))


def exhausted(run: Run) -> ProvedInfeasible:
    """Word the proof of an exact search that ended with no point."""
    choices = "scenarios in breach"
    if isinstance(run.convex, MatrixSolver) and (rules := run.convex.form.position_rules):
        choices += f" and of assets to hold, where {' and '.join(filter(None, rules.names))}"
    return ProvedInfeasible(f"An exact search ruled out every choice of {choices}.")


class ScenarioSearch:
    """Starts and advances the trees of one run, on the kernel if that takes the form."""

    def __init__(self, run: Run, convex: MatrixSolver, relaxed: Point) -> None:
        self.run, self.convex, self.relaxed = run, convex, relaxed

    @classmethod
    def of(cls, run: Run, relaxed: Point) -> "ScenarioSearch | None":
        """Return the run's search, or None if its problem is one for a general solver."""
        # A backend that the user names does all of the work.
        if _takes(run.convex) and run.mip_backend == "auto":
            return cls(run, run.convex, relaxed)
        return None

    @cached_property
    def kernel_form(self) -> KernelForm | None:
        return kernel_form(self.convex.form)

    @property
    def has_kernel(self) -> bool:
        """Whether to count on the kernel. This does not wait for it to be compiled."""
        return self.kernel_form is not None and entry.may_be_available()

    def beats_general_solver(self) -> bool:
        # HiGHS does better on linear programs than the plain search does.
        form = self.convex.form
        if form.hessian is not None and form.position_rules is None:
            return True
        return self.kernel_form is not None and entry.kernel(self.run.clock) is not None

    def tree(self, near: Sequence[Point], dropped: Mask | None = None) -> BranchAndBound:
        """Return a tree in which the ``dropped`` scenarios already use part of the allowance.

        It begins with the scenarios that have the largest excess at the points ``near``.
        """
        run, form = self.run, self.kernel_form
        dropped = np.zeros(self.convex.n_scenarios, dtype=bool) if dropped is None else dropped
        if form is None:
            return _PlainTree(run, self.relaxed, dropped)
        if (kernel := entry.kernel(run.clock)) is None:
            # The caller counted on the kernel. The plain search ignores any rules on positions, so
            # it solves a relaxation: its bound holds, and its points are checked like any others.
            # A caller that starts trees until its budget is spent needs each to cost something.
            return _PlainTree(run, self.relaxed, dropped, work=_WORK_OF_PROGRAM)

        scenarios, n_near = self._likeliest_first(near, dropped)
        knapsacks = run.allowance.knapsacks().among(scenarios, dropped)
        if (rules := self.convex.form.position_rules) is not None:
            # The rules are rows of which only so many may be violated, just like scenarios.
            rows, limits, own_knapsacks = rules.as_rows()
            form = form.with_scenarios(rows.toarray(), limits)
            scenarios = np.append(self.convex.n_scenarios + np.arange(len(limits)), scenarios)
            knapsacks = own_knapsacks.followed_by(knapsacks)
            n_near += len(limits)
        if self.convex.form.cvar_cap is not None:
            # Empty rows hold the places of the cuts that the tree will add.
            rows, limits = self.convex.cuts()
            n_spare = MOST_CUTS - len(limits)
            rows, limits = np.pad(rows, ((0, n_spare), (0, 0))), np.append(limits, np.ones(n_spare))
            form = form.with_rows(rows, limits)
        problem = form.problem(scenarios, n_near, knapsacks)
        return _KernelTree(self.convex, run.clock, kernel, form, problem, knapsacks, self._start)

    def search_around(self, point: Point) -> None:
        """Search briefly among the points with the same positions, if they are few."""
        run, form, whole = self.run, self.kernel_form, self.convex.form
        bounds = whole.convex_part_around(point.v)
        if form is None or bounds is None or whole.cvar_cap is not None:
            return
        lower, upper = np.maximum(form.lower, bounds[0]), np.minimum(form.upper, bounds[1])
        columns = np.flatnonzero(lower < upper)
        if not 0 < len(columns) * run.allowed <= _SMALL_TREE:
            return
        if (kernel := entry.kernel(run.clock)) is None:
            return
        form = replace(form, lower=lower, upper=upper).narrowed(columns, lower)
        scenarios, n_near = self._likeliest_first([point], np.zeros_like(point.violated))
        knapsacks = run.allowance.knapsacks().among(scenarios)
        problem = form.problem(scenarios, n_near, knapsacks)
        start = form.start(run.clock)
        tree = _KernelTree(self.convex, run.clock, kernel, form, problem, knapsacks, start)
        self.advance(tree, _WORK_AROUND)
        self.convex.work += tree.work / _WORK_OF_PROGRAM

    def advance(self, tree: BranchAndBound, work: float, cutoff: float = np.inf) -> None:
        """Let a tree do this much more work, and record each better point that it finds."""
        run, until = self.run, tree.work + work
        while not tree.is_finished and tree.work < until:
            run.clock.check()
            if run.best is not None:
                cutoff = min(cutoff, _cutoff_below(run.best.objective))
            pause, best = min(tree.work + SLICE, until), None
            while point := tree.advance(cutoff, pause):
                best = point
            if best is not None:
                run.record_polished("mip", best)

    def _likeliest_first(self, near: Sequence[Point], dropped: Mask) -> tuple[Indices, int]:
        """Order the undecided scenarios, and count those that are likely to be violated."""
        allowance = self.run.allowance
        excess = np.max([point.excess for point in near], axis=0)
        is_near = allowance.nearest(excess, _NEAR_PER_ALLOWED, _NEAR_BESIDES)
        order = np.lexsort((-excess, ~is_near))
        n_near = int(is_near.sum())
        if len(allowance.parts) == 1:
            # If many scenarios are already dropped, fewer of the rest are likely to be violated.
            n_near = max(n_near - _NEAR_PER_ALLOWED * int(dropped.sum()), _NEAR_BESIDES)
        return order[~dropped[order] & (allowance.weights[order] > 0)], n_near

    @cached_property
    def _start(self) -> Floats:
        assert self.kernel_form is not None
        return self.kernel_form.start(self.run.clock)


def runs_on_kernel(convex: ConvexSolver) -> bool:
    """Return whether the search would be the compiled one, if the user named no backend."""
    return _takes(convex) and kernel_form(convex.form) is not None and entry.may_be_available()


def _takes(convex: ConvexSolver) -> TypeGuard[MatrixSolver]:
    """Return whether the search takes this form. A general solver does better on the others."""
    if not isinstance(convex, MatrixSolver):
        return False
    return not convex.has_integers and not isinstance(convex.form.scenarios, RandomRhs)


class Proof:
    """A proof of the optimum, or of a bound on it, by two trees that can each be resumed.

    One looks for anything better than the best point, and gives a bound only when it ends. The
    other has a lower cut-off, so it ends sooner and raises the bound step by step.
    """

    def __init__(self, search: ScenarioSearch) -> None:
        self._run, self._search = search.run, search
        self._whole: BranchAndBound | None = None
        self._step: BranchAndBound | None = None
        self._share, self._cutoff, self._last_work = _FIRST_SHARE, np.inf, np.inf

    def advance(self, work: float) -> bool:
        """Advance the main tree, and return whether it has finished."""
        self._whole = self._whole or self._new_tree()
        self._search.advance(self._whole, work)
        if self._whole.is_finished:
            self._take_bound(self._whole)
        return self._whole.is_finished

    @property
    def undecided(self) -> float:
        """How many scenarios the main tree may still drop. Its size grows steeply with them."""
        return np.inf if self._whole is None else self._whole.undecided

    def restart(self) -> None:
        """Discard the main tree. A new one is faster if it knows what a good point drops."""
        self._whole = None

    def raise_bound(self, work: float) -> None:
        run = self._run
        while work > 0 and run.best is not None and not run.is_optimal:
            if self._step is None:
                self._step = self._new_tree()
                self._cutoff = run.bound + self._share * (run.best.objective - run.bound)
                work -= self._step.work
            step, before = self._step, self._step.work
            self._search.advance(step, work, self._cutoff)
            work -= step.work - before
            if step.is_finished:
                self._take_bound(step)
                if step.work > _STEEPEST_GROWTH * self._last_work:
                    self._share = max(self._share / 2, 0.1)
                self._step, self._last_work = None, step.work

    def _new_tree(self) -> BranchAndBound:
        relaxed, best = self._search.relaxed, self._run.best
        return self._search.tree([relaxed] if best is None else [relaxed, best])

    def _take_bound(self, tree: BranchAndBound) -> None:
        run = self._run
        if tree.bound == np.inf and run.best is None:
            raise exhausted(run)
        if run.bound < tree.bound < np.inf:
            run.bound = tree.bound
            run.record("mip", 0, len(run.trace), run.best)


class _Node(NamedTuple):
    kept: Mask
    dropped: Mask
    point: Point
    """The node's own optimum if ``is_solved``, and otherwise its parent's."""
    is_solved: bool


class _PlainTree(BranchAndBound):
    """The search on ordinary subproblems. Dropping a scenario needs no new solve."""

    def __init__(self, run: Run, relaxed: Point, dropped: Mask, work: float = 0.0) -> None:
        self._convex, self._allowance = run.convex, run.allowance
        self._open = [_Node(np.zeros_like(dropped), dropped, relaxed, is_solved=True)]
        self._cutoff = self._bound = np.inf
        self._work = work

    @property
    def work(self) -> float:
        return self._work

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
                self._cutoff = _cutoff_below(point.objective)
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
        self._work += _WORK_OF_PROGRAM
        try:
            point = self._convex.solve(Subproblem.restricted(~node.kept, prove=True), node.point)
            if point is not None or self._convex.confirms_infeasible(~node.kept, node.point):
                return point
        except NumericalFailure:
            pass
        self._bound = min(self._bound, node.point.bound)
        return None


class _KernelTree(BranchAndBound):
    """The compiled search. With a cap on CVaR, the form's first rows are reserved for its cuts."""

    def __init__(
        self,
        convex: MatrixSolver,
        clock: Clock,
        kernel: entry.Kernel,
        form: KernelForm,
        problem: layout.Problem,
        knapsacks: Knapsacks,
        start: Floats,
    ) -> None:
        self._convex, self._clock, self._kernel = convex, clock, kernel
        self._widened = form.widened
        self._problem, self._cap = problem, convex.form.cvar_cap
        status = np.append(np.full(len(knapsacks.weights), layout.FREE), layout.KEPT)
        arrays = layout.allocate(problem, status, knapsacks.capacities)
        self._basis, self._scratch, self._tree = arrays
        self._basis.v[0] = start
        self._offset, self._ceiling = form.offset, form.ceiling
        self._cutoff = self._ceiling + 1

    @property
    def work(self) -> float:
        return float(self._scratch.totals[layout.WORK])

    @property
    def bound(self) -> float:
        bound = float(self._scratch.totals[layout.BOUND]) + self._offset
        return np.inf if bound > self._ceiling else bound

    @property
    def undecided(self) -> float:
        return float(self._tree.allowance[0].sum())

    def advance(self, cutoff: float, until: float) -> Point | None:
        problem, arrays = self._problem, (self._basis, self._scratch, self._tree)
        self._lower_cutoff(cutoff)
        level = self._cutoff - self._offset
        outcome = layout.FOUND
        while outcome == layout.FOUND:
            outcome = entry.run(self._kernel, self._clock, problem, arrays, level, until)
            if outcome == layout.FOUND and not self._cut_off(self._tree.found):
                break
        self.is_finished = outcome == layout.FINISHED
        if outcome != layout.FOUND:
            return None
        self._lower_cutoff(_cutoff_below(self._scratch.totals[layout.OBJECTIVE] + self._offset))
        found = np.clip(self._tree.found, problem.lower, problem.upper)
        return self._convex.point(self._widened(found))

    def _lower_cutoff(self, cutoff: float) -> None:
        if cutoff < self._cutoff:
            self._cutoff = cutoff
            self._tree.first_conflict[:] = 0  # They still hold, but there are now smaller ones.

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
