"""What methods and searches work with: the convex solver, the settings, and the best so far."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ccp_core.allowance import Allowance, ChanceLimit
from ccp_core.arrays import Floats, frozen
from ccp_core.check import evaluate
from ccp_core.clock import Clock, Interrupted
from ccp_core.convex.subproblem import (
    ConvexSolver,
    NumericalFailure,
    Point,
    Subproblem,
    Unbounded,
    UncheckedClaim,
)
from ccp_core.problem import Problem
from ccp_core.result import ConstraintStep, Iteration
from ccp_core.schedule import PenaltySchedule
from ccp_core.tolerances import IMPROVEMENT, OPTIMALITY_GAP

Callback = Callable[[Iteration], object]

NUMERICAL_FAILURE = "A subproblem failed numerically; another backend or method may succeed."

_CLOSED_GAP = 1e-7
"""No wider gap in the scaled objective counts as closed."""
_ROUNDING = 1e-9
"""A narrower gap than this always does."""
_ABOUT_ZERO = 1e-8
"""A scaled objective this small is 0, but for the back-off of its rows."""
_NOISE = 1e-7
"""An entry of x below this share of the largest may be a solver's rounding."""
_POLISHING_LOSS = 1e-6
"""Polishing may cost this much. A point that loses more is also recorded as it was found."""
_FIRST_PENALTY = 0.4
"""At the default σ0, the relaxed optimum's m worst scenarios cost this share of f's scale."""
_FAR = 30.0
"""A nearly unbounded relaxation ends far away. An excess above this says nothing of the scale."""


class ProvedInfeasible(Exception):
    """Ends a run. The message is the proof, in plain words."""


@dataclass(frozen=True)
class PenaltyStep:
    """An iterate of a penalty method. A *level* is a run of steps with the same σ."""

    outer: int
    inner: int
    sigmas: Floats
    """Each chance constraint's σ."""
    point: Point
    penalised: float
    z: Floats
    ends_level: bool


@dataclass(kw_only=True)
class Run:
    """One solve. Methods work in scaled units; the trace is in the problem's own."""

    problem: Problem
    convex: ConvexSolver
    clock: Clock
    mip_backend: str = "auto"
    """The user's choice of a library for mixed-integer searches."""
    schedule: PenaltySchedule = field(default_factory=PenaltySchedule)
    effort: str = "normal"
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    callback: Callback | None = None
    keep_iterates: bool = False
    start: Point | None = None
    """The user's starting point."""
    best: Point | None = None
    """The best feasible point so far."""
    bound: float = -np.inf
    remark: str = ""
    """Why nothing was found, or what to do about a proof, if the method can say."""
    stalled: bool = False
    searched_by: str = ""
    """What did an exact search, if one was done. The result names it as its backend."""
    earlier_fallbacks: int = 0
    """The backend fallbacks before the last restart."""
    trace: list[Iteration] = field(default_factory=list)

    @cached_property
    def allowance(self) -> Allowance:
        return self.problem.allowance

    @cached_property
    def limits(self) -> tuple[ChanceLimit, ...]:
        return self.problem.chance_limits()

    @property
    def allowed(self) -> int:
        return self.allowance.count

    @property
    def rho(self) -> float:
        return self.schedule.rho / abs(self.convex.objective_scale)

    @property
    def sigma_units(self) -> Floats:
        """A scaled σ of 1 for each chance constraint, in the problem's own units."""
        convex = self.convex
        scales = np.broadcast_to(convex.relative_scales, len(self.limits))
        return abs(convex.objective_scale) / convex.excess_scale / scales

    @property
    def is_optimal(self) -> bool:
        return self.best is not None and self.best.objective - self.bound <= self._closed_gap

    @property
    def _closed_gap(self) -> float:
        """The gap that counts as closed. Near 0, with no relative gap, it allows rounding."""
        assert self.best is not None
        return min(_CLOSED_GAP, max(OPTIMALITY_GAP * abs(self.best.objective), _ROUNDING))

    def reported_bound(self) -> float | None:
        """Return the bound in the problem's own units."""
        if not np.isfinite(self.bound):
            return None
        bound = self._unscaled(self.bound)
        if self.best is None or abs(self.best.objective - self.bound) > self._closed_gap:
            return bound
        # Rounding excuses a gap only at 0. Any other objective is judged by its own size.
        objective = self.problem.objective_value(self.convex.to_x(self.best))
        is_zero = abs(objective) <= _ABOUT_ZERO * abs(self.convex.objective_scale)
        is_closed = is_zero or abs(objective - bound) <= OPTIMALITY_GAP * abs(objective)
        return objective if is_closed else bound

    def restart_on(self, convex: ConvexSolver, best: Floats) -> None:
        """Continue with the same problem in other units, keeping the best point."""
        self.earlier_fallbacks += self.convex.backend_fallbacks
        self.convex, self.bound = convex, -np.inf
        self.best = convex.point_at(best)

    def relax(self) -> Point:
        """Solve without the chance constraint, which gives a bound and every method's first point.

        If that program is unbounded or not convex, return the point of least violation instead.
        """
        convex = self.convex
        if convex.impossible:
            raise ProvedInfeasible(convex.impossible)
        unconfirmed: NumericalFailure = UncheckedClaim()
        try:
            point = convex.relaxed()
        except NumericalFailure as failure:  # Contradictory equalities can cause this.
            point, unconfirmed = None, failure
        except Unbounded:
            point = convex.solve(Subproblem.least_violation(np.ones(convex.n_scenarios)), None)
        else:
            if point is not None and not convex.has_concave_part:
                self.bound = max(self.bound, point.bound)
        if point is None:
            if not convex.confirms_infeasible(np.ones(convex.n_scenarios, bool), None):
                raise unconfirmed
            self.remark = "Loosen one of these constraints."
            raise ProvedInfeasible(convex.conflict())
        return point

    def first_sigmas(self, relaxed: Point) -> Floats:
        """Return the starting σ of each chance constraint."""
        if self.schedule.sigma0 is not None:
            return self.schedule.sigma0 / self.sigma_units
        totals = []
        for own, part in self.allowance.parts:
            excess = relaxed.excess[own]
            shares = 1 - (part if part.count else part.widened(1)).best_z(excess, 0 * excess, 0.0)
            totals.append((part.weights * shares) @ np.minimum(np.abs(excess), _FAR))
        return _FIRST_PENALTY / np.maximum(totals, 1e-3)

    def ends_at(self, relaxed: Point) -> bool:
        """Record the relaxed optimum if it is feasible, and return whether the run can end."""
        if not self.is_feasible(relaxed) or relaxed.bound == -np.inf:
            return False
        self.record("convex", 0, 0, relaxed)
        return self.best is not None and (
            self.best.objective <= relaxed.objective or self.is_optimal
        )

    def meets_limits(self, point: Point) -> bool:
        return self.allowance.admits(point.violated)

    def is_feasible(self, point: Point) -> bool:
        return point.meets_rules and self.meets_limits(point)

    def improves(self, point: Point) -> bool:
        """Return whether the point is feasible and better than any so far."""
        better = self.best is None or point.objective < self.best.objective - IMPROVEMENT
        return better and self.is_feasible(point)

    def record(
        self,
        phase: str,
        outer: int,
        inner: int,
        point: Point | None,
        *,
        sigma: Floats | float | None = None,
        penalised: float | None = None,
        z: Floats | None = None,
    ) -> None:
        """Add a step to the trace, keep its point if it is the best, and tell the callback."""
        x = incumbent = None
        if point is not None and (self.keep_iterates or self.improves(point)):
            x = frozen(self.convex.to_x(point))
            if self.improves(point) and (checked := self._checked(point, x)):
                self.best, incumbent = checked
        parts = self._constraint_steps(point, sigma, z if self.keep_iterates else None)
        step = Iteration(
            phase=phase,
            outer=outer,
            inner=inner,
            sigma=parts[0].sigma,
            objective=None if point is None else self._unscaled(point.objective),
            penalised_objective=None if penalised is None else self._unscaled(penalised),
            violations=parts[0].violations,
            seconds=self.clock.elapsed,
            best_objective=None if self.best is None else self._unscaled(self.best.objective),
            bound=self._unscaled(self.bound) if np.isfinite(self.bound) else None,
            incumbent=incumbent,
            x=x if self.keep_iterates else None,
            z=parts[0].z,
            constraints=() if self.allowance.is_plain else parts,
        )
        self.trace.append(step)
        if self.callback is not None:
            reply = self.callback(step)
            if reply is True or reply is np.True_:
                self.clock.cancel()

    def record_step(self, phase: str, outer: int, inner: int, step: PenaltyStep) -> None:
        self.record(
            phase, outer, inner, step.point, sigma=step.sigmas, penalised=step.penalised, z=step.z
        )

    def record_polished(self, phase: str, point: Point) -> None:
        """Record a search's point if it is better: polished, unless that loses too much."""
        if self.improves(replace(point, meets_rules=True)):
            self.record(phase, 0, len(self.trace), self.polished(point))
        is_lost = self.best is None or point.objective < self.best.objective - _POLISHING_LOSS
        if is_lost and point.meets_rules:
            self.record(phase, 0, len(self.trace), point)

    def polished(self, point: Point) -> Point:
        """Re-solve with the same scenarios dropped, to undo a search's looser tolerances."""
        subproblem = Subproblem.restricted(point.worst(self.allowance))
        with suppress(Interrupted, NumericalFailure), self.convex.confined_like(point):
            return self.convex.solve(subproblem, point) or point
        return point

    def _constraint_steps(
        self, point: Point | None, sigma: Floats | float | None, z: Floats | None
    ) -> tuple[ConstraintStep, ...]:
        sigmas = None if sigma is None else sigma * self.sigma_units
        steps = []
        for place, (own, _) in enumerate(self.allowance.parts):
            violations = probability = None
            if point is not None:
                violated = point.violated[own]
                violations = int(np.count_nonzero(violated))
                probability = self.limits[place].probability_of(violated)
            steps.append(
                ConstraintStep(
                    sigma=None if sigmas is None else float(sigmas[place]),
                    violations=violations,
                    violation_probability=probability,
                    z=None if z is None else frozen(z[own]),
                )
            )
        return tuple(steps)

    def _checked(self, point: Point, x: Floats) -> tuple[Point, Floats] | None:
        """Return the point if it passes the check, or else a copy with its rounding noise set to 0.

        The check's tolerance is relative to a row's terms, so it allows no noise in a row whose
        terms should all be 0. Return None if the copy does not pass either.
        """
        if evaluate(self.problem, x).feasible:
            return point, x
        for largest_noise in (_NOISE * np.abs(x).max(), np.inf):
            tidied = np.where(np.abs(x) <= largest_noise, 0.0, x)
            if (tidied == x).all() or not evaluate(self.problem, tidied).feasible:
                continue
            near = self.convex.point_at(tidied)
            tidied = frozen(self.convex.to_x(near))
            is_as_good = near.objective <= point.objective + _NOISE * max(1, abs(point.objective))
            if is_as_good and evaluate(self.problem, tidied).feasible:
                return replace(near, duals=point.duals), tidied
        return None

    def _unscaled(self, objective: float) -> float:
        return float(objective * self.convex.objective_scale)
