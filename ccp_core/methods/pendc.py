"""The paper's two penalty DC algorithms. The numbers of equations and of lines are the paper's."""

from collections.abc import Callable, Iterator

import numpy as np

from ccp_core.arrays import Floats, Mask
from ccp_core.convex.subproblem import NumericalFailure, Point, Subproblem, Unbounded
from ccp_core.run import NUMERICAL_FAILURE, PenaltyStep, Run
from ccp_core.search import cardinality
from ccp_core.tolerances import SETTLED

MOST_INNER_STEPS = 100
"""The steps at one σ, if the objective has not settled before."""
_LARGEST_SIGMA = 1e7
"""Beyond this, f would be lost in a solver's tolerances."""
_SHARE_OF_DUAL = 0.1
"""A σ at this share of the largest multiplier is low enough for the dropped set to change."""


def primal(run: Run) -> None:
    """Run Algorithm 1, PenDC-P: minimise f + σ[φ]₊ (12) under a growing σ, until x is feasible.

    φ = G1 - G2 is the (m+1)-th largest excess, where G1 and G2 are the sums of the m + 1 and m
    largest (8). Each step replaces G2 by its tangent, which leaves a convex program.
    """
    allowance, relaxed = run.allowance, run.relax()
    point = run.start or relaxed
    # Line 3: the gradients of the m worst scenarios add up to a subgradient of G2.
    worst = point.worst(allowance)
    for t, (sigma,), most_steps in _levels(run.first_sigmas(relaxed), run.schedule.beta):
        previous = point.objective + sigma * point.shortfall(allowance)
        for k in range(most_steps):
            try:  # Line 4: solve (15).
                subproblem = Subproblem.primal_penalty_step(point, worst, run.rho, sigma)
                point = run.convex.solve_feasible(subproblem, point)
            except Unbounded:
                _raise_if_unbounded(run, worst, point)
                break
            worst = point.worst(allowance, last=worst)  # Line 3, for the next step.

            penalised = point.objective + sigma * point.shortfall(allowance)
            run.record("penalty", t, k, point, sigma=sigma, penalised=penalised, z=1.0 - worst)
            if has_settled(previous, penalised):
                if run.is_feasible(point):
                    return
                break
            previous = penalised
    _note_any_stall(run)


def lifted_steps(
    run: Run,
    point: Point,
    z: Floats,
    sigmas: Floats,
    *,
    beta: float,
    rho: float,
    tolerance: float = SETTLED,
) -> Iterator[PenaltyStep]:
    """Yield the steps of Algorithm 2, PenDC-L, until x is feasible or σ is at its cap.

    It minimises f(x) + σ Σ w y z (20) over x and z in turn. y = [g(x)]₊ is each scenario's
    violation, z says how far that counts, and w is 1 for equally likely scenarios. Each chance
    constraint has its own σ, and its own set C for its part of z.
    """
    allowance = run.allowance

    def unmet() -> Mask:
        is_met = np.array([part.admits(point.violated[own]) for own, part in allowance.parts])
        return ~is_met | is_met.all()  # They are all met only if the step was unbounded.

    for t, level, most_steps in _levels(sigmas, beta, unmet):
        previous, sigma = np.inf, allowance.by_scenario(level)
        penalties = sigma * allowance.weights
        for k in range(MOST_INNER_STEPS):
            try:  # Line 3: solve (22), which gives the subgradient n = -σy.
                point = run.convex.solve_feasible(Subproblem.penalised(penalties * z), point)
            except Unbounded:
                _raise_if_unbounded(run, z == 0, point)
                break
            except NumericalFailure:
                run.remark = NUMERICAL_FAILURE
                return
            y = np.maximum(point.excess, 0)

            # Line 4: project onto C, or with ρ = 0 take its best vertex. The paper prints
            # z + σy/ρ, which would raise the weight of violated scenarios.
            last_z = z
            z = allowance.project(z - sigma * y / rho) if rho else point.best_z(allowance)

            penalised = point.objective + float(y @ (penalties * z))
            settled = has_settled(previous, penalised, tolerance) or np.array_equal(z, last_z)
            ends_level = settled or (k + 1 >= most_steps and not run.meets_limits(point))
            yield PenaltyStep(t, k, level, point, penalised, z, ends_level)
            if ends_level:
                if run.meets_limits(point):
                    return
                break
            previous = penalised


def descend(run: Run, relaxed: Point, tolerance: float = SETTLED) -> Point:
    """Run Algorithm 2 once with the user's schedule, record it, and return its last point."""
    z = run.allowance.even_z() if run.start is None else run.start.best_z(run.allowance)
    return _descend_from(run, relaxed, z, run.first_sigmas(relaxed), tolerance)


def lifted(run: Run) -> None:
    """Run Algorithm 2 as a method: once, and again wherever its answer has to be narrowed down."""
    relaxed = run.relax()
    last = descend(run, relaxed)

    def descend_again(near: Point) -> Point | None:
        sigmas = np.maximum(run.first_sigmas(relaxed), _SHARE_OF_DUAL * near.duals.max())
        point = _descend_from(run, near, near.best_z(run.allowance), sigmas, SETTLED)
        return point if run.meets_limits(point) else None

    if run.meets_limits(last):
        next(cardinality.narrowed(run.convex, descend_again, last), None)
    _note_any_stall(run)


def has_settled(previous: float, current: float, tolerance: float = SETTLED) -> bool:
    """Apply the paper's inner stopping rule to the scaled objective, so units do not matter."""
    return abs(previous - current) <= tolerance * max(1.0, abs(current))


def _levels(
    sigmas: Floats, beta: float, unmet: Callable[[], Mask] | None = None
) -> Iterator[tuple[int, Floats, int]]:
    """Yield the outer loop: t, each constraint's σ and the inner step limit, while σ ← βσ.

    After a level, only the σ of the constraints that are ``unmet`` grows. The first two levels stop
    after one and two steps, because accuracy gains nothing at a small σ.
    """
    outer, grows = 0, np.ones(len(sigmas), dtype=bool)
    while outer < 3 or (sigmas[grows] <= _LARGEST_SIGMA).any():
        yield outer, sigmas.clip(max=_LARGEST_SIGMA), outer + 1 if outer < 2 else MOST_INNER_STEPS
        grows = grows if unmet is None else unmet()
        outer, sigmas = outer + 1, np.where(grows, sigmas * beta, sigmas)


def _descend_from(run: Run, point: Point, z: Floats, sigmas: Floats, tolerance: float) -> Point:
    beta, rho = run.schedule.beta, run.rho
    for step in lifted_steps(run, point, z, sigmas, beta=beta, rho=rho, tolerance=tolerance):
        point = step.point
        run.record_step("penalty", step.outer, step.inner, step)
    return point


def _raise_if_unbounded(run: Run, dropped: Mask, near: Point) -> None:
    """After an unbounded step, raise if the cause is the problem itself and not a small σ."""
    run.convex.solve(Subproblem.restricted(dropped), near)


def _note_any_stall(run: Run) -> None:
    if run.best is None:
        run.stalled = True
        run.remark = run.remark or (
            "The penalty kept growing at a point with too many breaches; try the automatic method."
        )
