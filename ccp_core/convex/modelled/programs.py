"""Each hinge program, written in CVXPY with the scenarios that turn out to matter."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Floats, Mask, is_dense, smallest
from ccp_core.backends.program import Outcome
from ccp_core.clock import Clock
from ccp_core.convex.base import (
    LONG_STEP,
    Hinge,
    MipProgress,
    NumericalFailure,
    Subproblems,
    Unbounded,
    UncheckedClaim,
)
from ccp_core.convex.modelled.big_m import big_m
from ccp_core.convex.modelled.cone_solver import variable_units
from ccp_core.convex.modelled.minimiser import Minimiser
from ccp_core.convex.point import Point
from ccp_core.errors import InputError
from ccp_core.forms import typical
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.forms.scaling import LEAST_CORRECTION
from ccp_core.forms.units import row_units

_UNDEFINED = 1e9
"""Stands for the excess of a scenario outside its domain."""
_FEW_ROWS = 400
_SPARE_SCENARIOS = 40
_NOISE = 3e-7
"""The accuracy to which a general cone program meets its constraints."""
_SHORT_BY = 5.0
"""Relaxed by this many spreads, nearly every scenario is violated."""
_MOST_MOVES = 2
"""Each move of the origin gains about eight digits, and a number has sixteen."""


class ModelledPrograms(Subproblems):
    def __init__(
        self,
        form: ExpressionForm,
        allowance: Allowance,
        backend: str,
        mip_backend: str,
        clock: Clock,
    ) -> None:
        super().__init__(form.excess.shape[0])
        self._form, self._allowance, self._clock = form, allowance, clock
        self._backends = backend, mip_backend
        self._origin = np.zeros(form.integers.shape)
        """The x at which the form's variables, and so a point's ``v``, are 0."""
        self._minimiser = Minimiser(form, backend, mip_backend, clock)
        self.has_integers = self.has_slow_steps = bool(form.integers.any())
        self.has_scenario_domain = bool(form.excess_domain)
        self.has_concave_part = form.subtract is not None
        self.objective_scale, self.excess_scale = float(form.sign), 1.0
        self._typical, self._objective_size = np.ones(form.integers.shape), 1.0
        self.relative_scales = (1.0,) * len(form.blocks)
        self._units = np.ones(form.excess.shape)
        """The unit of each entry of the excess."""

    @property
    def backend(self) -> str:
        return self._minimiser.last_used

    @property
    def backend_fallbacks(self) -> int:
        return self._minimiser.fallbacks

    def prepare(self) -> None:
        """Set the scales of g and f, and move the origin if the answer lies on a large level."""
        for _ in range(_MOST_MOVES):
            tight = self._set_scales()
            if tight is None or (origin := self._better_origin(tight)) is None:
                return
            if not origin.any() or (moved := self._form.moved(origin)) is None:
                return
            self._form, self._origin = moved, self._origin + origin
            self._minimiser = Minimiser(moved, *self._backends, self._clock)
        self._set_scales()

    def _better_origin(self, tight: Floats) -> Floats | None:
        """Return a point a few spreads short of ``tight``, if the units there are far too coarse.

        What the scenarios still ask at that point tells the solver how large the variables are.
        """
        form, spreads = self._form, np.zeros(self._units.shape)
        excess, at_origin = self._finite_excess(tight), self._finite_excess(0 * tight)
        values = abs(form.objective(0 * tight)), abs(form.objective(tight))
        cancels = form.convex.is_affine() and values[0] > typical.LARGE_LEVEL * values[1]
        for own in form.blocks:
            # A level is in the data. A piece may also tie because its variables are about 0.
            in_data, at_tight = typical.spread(at_origin[own]), typical.spread(excess[own])
            spreads[own] = np.maximum(in_data, at_tight) * (in_data > 0)
            if cancels:  # A piece that never varies shows its level only in the objective.
                level = np.abs(typical.centre(at_origin[own]))
                spreads[own] += (in_data + at_tight == 0) * LEAST_CORRECTION * level
        sizes = [np.median(self._units[own], axis=0) for own in form.blocks]
        pairs = zip(sizes, form.blocks, strict=True)
        if not any(typical.is_large_level(size, spreads[own.start]) for size, own in pairs):
            return None
        limits = excess.clip(min=0) + _SHORT_BY * spreads
        short, let_off = None, cp.multiply(1 / self._units, form.excess - limits) <= 0
        with suppress(Unbounded, NumericalFailure):
            short = self._minimiser.minimise(self._roughly_scaled(), [let_off])
        short = tight if short is None else short
        is_on_level = typical.WILD * np.abs(short - tight) < np.abs(tight)
        return np.where(form.movable & is_on_level, short, 0.0)

    def _finite_excess(self, x: Floats) -> Floats:
        return np.nan_to_num(self._form.excess_at(x), posinf=0.0, neginf=0.0)

    def _ordinary_scenarios(self) -> Mask:
        """Mark all scenarios but those that ask wildly more than the rest, and may be dropped."""
        at_origin = self._finite_excess(0 * self._origin)
        is_ordinary = np.ones(self.n_scenarios, dtype=bool)
        for own, part in self._allowance.parts:
            beyond = at_origin[own] - typical.centre(at_origin[own])
            is_wild = ~typical.is_usual(at_origin[own]) & (beyond > part.quantile(beyond))
            if part.admits(dropped := np.asarray((is_wild & (beyond > 0)).any(axis=1))):
                is_ordinary[own] = ~dropped
        return is_ordinary

    def _set_scales(self) -> Floats | None:
        """Set the scales, and return the point at which they were measured.

        g is measured where the ordinary scenarios only just hold. The scale of f is how far it
        falls when each of them is relaxed by one unit of g.
        """
        form, minimise = self._form, self._minimiser.minimise
        ordinary = np.flatnonzero(self._ordinary_scenarios())
        self._units = self._units_at(self._typical_point())
        excess, level = self._excess()[ordinary], cp.Variable(nonneg=True)
        safest = minimise(level, [excess <= level])
        if safest is None:
            return None
        lowest = float((form.excess_at(safest) / self._units)[ordinary].max())
        lowest = max(lowest, 0.0) * (1 + 1e-6)
        tight = loose = None
        with suppress(Unbounded, NumericalFailure):
            tight = minimise(self._roughly_scaled(), [excess <= lowest])
        tight = safest if tight is None else tight
        limits, self._units = lowest * self._units, self._units_at(tight)
        sizes = [float(np.median(self._units[own])) for own in form.blocks]
        self.excess_scale, self.relative_scales = sizes[0], tuple(s / sizes[0] for s in sizes)
        with suppress(Unbounded, NumericalFailure):
            let_off = cp.multiply(1 / self._units, form.excess - limits)[ordinary] <= 1
            loose = minimise(self._roughly_scaled(), [let_off])
        size = abs(form.objective(tight))
        fall = 0.0 if loose is None else abs(form.objective(tight) - form.objective(loose))
        noise = 1e-9 * self._objective_size
        scale = fall if fall > max(1e-6 * size, noise) else size if size > noise else 0.0
        self.objective_scale = form.sign * (scale or self._objective_size)
        return tight

    def _typical_point(self) -> Floats:
        """Return a point whose entries have the sizes that the model's data suggest."""
        form = self._form
        x = variable_units(form)
        lower, upper = form.declared_bounds()
        self._typical = x = np.clip(np.where(upper > 0, x, -x), lower, upper)
        sizes = np.abs([form.objective(x) - form.objective(0 * x), form.objective(x)])
        self._objective_size = next((float(size) for size in sizes if 0 < size < np.inf), 1.0)
        return x

    def _roughly_scaled(self) -> Any:
        return self._form.convex / self._objective_size

    def _units_at(self, x: Floats) -> Floats:
        """Return the units of the excess, from the larger of its sizes at x and at 0.

        Both may vanish, so the typical point and its negative also count, with a small weight.
        """
        probes = (1.0, x), (1.0, np.zeros(x.shape)), (1e-3, self._typical), (1e-3, -self._typical)
        sizes = [weight * np.abs(self._form.excess_at(probe)) for weight, probe in probes]
        largest = np.nan_to_num(sizes, posinf=0.0).max(axis=0)
        return np.concatenate([row_units(largest[own]) for own in self._form.blocks])

    def to_x(self, point: Point) -> Floats:
        return (point.v + self._origin).reshape(self._form.shape)

    def point_at(self, x: Floats) -> Point:
        return self._point(np.ravel(x) - self._origin)

    def _point(self, x: Floats, noise: float = _NOISE) -> Point:
        excess = (self._form.excess_at(x) / self._units).max(axis=1).clip(max=_UNDEFINED)
        excess[np.abs(excess) < noise] = 0
        objective = self._form.objective(x) / abs(self.objective_scale)
        return Point(np.ravel(x), objective, excess, np.zeros(self.n_scenarios))

    def solve(self, hinge: Hinge, near: Point | None, *, exact: bool = True) -> Point | None:
        """Solve a hinge program, omitting scenarios with ample slack until they are violated."""
        counted = hinge.weights > 0
        in_play = counted & self._likely(hinge, near)
        while True:
            weights = np.where(in_play, hinge.weights, 0.0)
            try:
                point, threshold = self._solve_on(replace(hinge, weights=weights), near)
            except (Unbounded, NumericalFailure):
                if np.array_equal(in_play, counted):
                    raise
                in_play = counted
                continue
            if point is None:
                return None
            missing = counted & ~in_play & (point.excess > threshold)
            if not missing.any():
                return replace(point, bound=self._bound(in_play)) if hinge.prove else point
            in_play = in_play | missing

    def confirms_infeasible(self, dropped: Mask, near: Point | None) -> bool:
        return self._minimiser.prove(0, self._holding(~dropped)).outcome is Outcome.INFEASIBLE

    def ray(self, dropped: Mask, near: Point | None) -> Floats | None:
        if self.has_integers:  # Only a convex solver gives a direction.
            relaxed = ModelledPrograms(
                self._form.without_integers(), self._allowance, "auto", "auto", self._clock
            )
            if (ray := relaxed.ray(dropped, near)) is None:
                return None
            return np.where(self._form.integers.reshape(ray.shape), ray.round(), ray)
        answer = self._minimiser.prove(self._objective(near), self._holding(~dropped))
        if answer.outcome is not Outcome.UNBOUNDED or answer.x is None:
            return None
        return LONG_STEP * answer.x.reshape(self._form.shape)

    def _bound(self, kept: Mask) -> float:
        if self.has_concave_part:
            return -np.inf
        return self._minimiser.prove(self._objective(None), self._holding(kept)).bound

    def _holding(self, kept: Mask) -> list[Any]:
        return [self._excess()[np.flatnonzero(kept)] <= 0] if kept.any() else []

    def _excess(self) -> Any:
        return cp.multiply(1 / self._units, self._form.excess)

    def _likely(self, hinge: Hinge, near: Point | None) -> Mask:
        """Mark the scenarios that are violated at ``near``, and those that come closest."""
        if near is None or self._form.excess.size <= _FEW_ROWS:
            return np.ones(self.n_scenarios, dtype=bool)
        excess = np.where(hinge.weights > 0, near.excess, -np.inf)
        likely = np.zeros(self.n_scenarios, dtype=bool)
        for own, tail in hinge.terms:
            count = np.count_nonzero(excess[own] > 0) + 2 * math.ceil(tail) + _SPARE_SCENARIOS
            likely[own.start + smallest(-excess[own], int(count))] = True
        return likely

    def _solve_on(self, hinge: Hinge, near: Point | None) -> tuple[Point | None, Floats]:
        """Return the minimiser, and the excess above which each scenario enters the hinge."""
        objective = self._objective(hinge.anchor or near)
        thresholds = [cp.Constant(0) if hinge.tail is None else cp.Variable() for _ in hinge.terms]
        goal = 0 if hinge.ignore_objective else objective
        constraints: list[Any] = []
        defining: list[tuple[Any, Any]] = []
        for (own, tail), threshold in zip(hinge.terms, thresholds, strict=True):
            weights = np.zeros(self.n_scenarios)
            weights[own] = hinge.weights[own]
            term, rows = self._hinge_term(replace(hinge, weights=weights, tail=tail), threshold)
            constraints, defining = constraints + [row for _, row in rows], defining + rows
            if hinge.constrain:
                constraints.append(term <= 0)
            else:
                goal = goal + hinge.penalty * term
        if hinge.cap is not None:
            constraints.append(objective <= hinge.cap)
        if hinge.rho and hinge.anchor is not None:
            goal = goal + hinge.rho / 2 * cp.sum_squares(self._minimiser.point - hinge.anchor.v)
        x = self._minimiser.minimise(goal, constraints)
        n_rows = np.count_nonzero(hinge.weights) * self._units.shape[1]
        self.work += (6 + n_rows / 200) * (3 if self.has_integers else 1)
        if x is None:
            return None, np.zeros(0)
        level = hinge.by_scenario(np.array([float(one.value or 0) for one in thresholds]))
        # A bisection on the cap would exploit any violation that is ignored as noise.
        point = self._point(x, _NOISE if hinge.cap is None else 0.0)
        if self.has_integers:
            # There are no multipliers, so nearness to the limit stands in for them.
            nearness = (hinge.weights > 0) / (1 + np.abs(point.excess))
            return replace(point, duals=nearness), level
        for scenarios, constraint in defining:
            point.duals[scenarios] = np.maximum(constraint.dual_value, 0).sum(axis=1)
        return point, level

    def search_exactly(
        self, allowance: Allowance, near: Point, start: Point | None, progress: MipProgress
    ) -> bool:
        values = big_m(self._form, allowance, *self._minimiser.box()) / self._units
        dropped = cp.Variable((self.n_scenarios, 1), boolean=True)
        slack = cp.multiply(values, dropped @ np.ones((1, values.shape[1])))
        knapsacks = allowance.knapsacks()
        is_admitted = knapsacks.matrix() @ dropped[:, 0] <= knapsacks.capacities
        constraints = [self._excess() <= slack, is_admitted]
        objective = self._objective(None)
        if start is not None:
            # The start's auxiliary variables are unknown, so use its objective as a cut-off
            # instead.
            constraints.append(objective <= start.objective + 1e-6 * (1 + abs(start.objective)))
        exists = self._minimiser.search(objective, constraints, self._point, progress)
        if start is not None and not exists:
            raise UncheckedClaim
        return exists

    def _objective(self, anchor: Point | None) -> Any:
        objective = self._form.convex
        if self._form.subtract is not None and anchor is not None:
            objective = objective - self._tangent(self._form.subtract, anchor, "subtract")
        return objective / abs(self.objective_scale)

    def _hinge_term(self, hinge: Hinge, threshold: Any) -> tuple[Any, list[tuple[Any, Any]]]:
        """Return T, and the constraints that define it, each with its scenarios."""
        excess = self._excess()
        term = (hinge.tail or 0) * threshold
        if hinge.next_if_positive:
            term = term + cp.pos(threshold)
        hard = np.flatnonzero(hinge.weights == np.inf)
        soft = np.flatnonzero((hinge.weights > 0) & (hinge.weights < np.inf))
        defining = [(hard, excess[hard] <= threshold)] if len(hard) else []
        if len(soft):
            slack = cp.Variable((len(soft), 1), nonneg=True)
            defining.append(
                (soft, excess[soft] <= threshold + slack @ np.ones((1, excess.shape[1])))
            )
            term = term + hinge.weights[soft] @ slack[:, 0]
        if hinge.anchor is not None and hinge.subtract is not None and hinge.subtract.any():
            scenarios = np.flatnonzero(hinge.subtract)
            pieces = (self._form.excess_at(hinge.anchor.v) / self._units)[scenarios].argmax(axis=1)
            term = term - self._tangent(cp.sum(excess[scenarios, pieces]), hinge.anchor, "excess")
        return term, defining

    def _tangent(self, expression: Any, anchor: Point, name: str) -> Any:
        """Return the linearisation of a convex scalar expression at the anchor."""
        if expression.is_affine():
            return expression
        with self._form.at(anchor.v):
            try:
                gradients = expression.grad
            except NotImplementedError:
                gradients = {None: None}
            if any(gradient is None for gradient in gradients.values()):
                raise InputError(
                    f"CVXPY has no gradient of {name} at a point that this method reached. Keep "
                    "the variables inside its domain, or choose pendc-l, which needs none."
                )
            tangent = float(np.sum(expression.value))
            for variable, gradient in gradients.items():
                slope = (
                    gradient if is_dense(gradient) or np.isscalar(gradient) else gradient.toarray()
                )
                step = cp.vec(variable - variable.value, order="F")
                tangent = tangent + np.ravel(slope) @ step
        return tangent
