"""PenDC-L, the paper's Algorithm 2: the penalty DC algorithm in the lifted space."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ccp_core.arrays import Floats, Mask
from ccp_core.convex.base import NumericalFailure, Unbounded
from ccp_core.convex.point import Point
from ccp_core.methods.penalty import (
    INNER_TOLERANCE,
    MAX_INNER_STEPS,
    first_sigmas,
    has_settled,
    levels,
    raise_if_unbounded,
    report_stall,
)
from ccp_core.methods.run import NUMERICAL_FAILURE, Run
from ccp_core.search.holdings import choose_holdings

_HOLDINGS_WORK = 500
_SHARE_OF_DUAL = 0.1
"""A σ at this share of the largest multiplier is low enough for the dropped set to change."""


@dataclass(frozen=True)
class Step:
    outer: int
    inner: int
    sigmas: Floats
    point: Point
    penalised: float
    z: Floats
    ends_level: bool


def steps(
    run: Run,
    point: Point,
    z: Floats,
    sigmas: Floats,
    *,
    beta: float,
    rho: float,
    tolerance: float = INNER_TOLERANCE,
) -> Iterator[Step]:
    """Alternate between x and z under a growing penalty, until x is feasible or σ is at its cap.

    z holds each scenario's weight, y = [g(x)]₊ its violation, σ is the penalty, β its growth
    and ρ the proximal weight. The penalised objective is f(x) + Σ σ w y z, where w is 1 for equally
    likely scenarios. Each chance constraint has its own σ, and its own set C for its part of z.
    """
    allowance = run.allowance

    def unmet() -> Mask:
        is_met = np.array([part.admits(point.violated[own]) for own, part in allowance.parts])
        return ~is_met | is_met.all()  # They are all met only if the step was unbounded.

    for outer, level, most_steps in levels(sigmas, beta, unmet):
        previous, sigma = np.inf, allowance.by_scenario(level)
        penalties = sigma * allowance.weights
        for inner in range(MAX_INNER_STEPS):
            try:
                point = run.subproblems.penalised(penalties * z, point)
            except Unbounded:
                raise_if_unbounded(run, z, point)
                break
            except NumericalFailure:
                run.remark = NUMERICAL_FAILURE
                return
            y = np.maximum(point.excess, 0)
            last_z = z
            # The paper prints z + σy/ρ, which would raise the weight of violated scenarios.
            z = allowance.project(z - sigma * y / rho) if rho else point.best_z(allowance)
            penalised = point.objective + float(y @ (penalties * z))
            settled = has_settled(previous, penalised, tolerance) or np.array_equal(z, last_z)
            ends_level = settled or (inner + 1 >= most_steps and not run.meets_limits(point))
            yield Step(outer, inner, level, point, penalised, z, ends_level)
            if ends_level and run.meets_limits(point):
                return
            if ends_level:
                break
            previous = penalised


def descend(run: Run, relaxed: Point, *, tolerance: float = INNER_TOLERANCE) -> Point:
    """Run the algorithm once with the user's schedule, record it, and return its last point."""
    z = run.allowance.even_z() if run.start is None else run.start.best_z(run.allowance)
    return _recorded(run, relaxed, z, first_sigmas(run, relaxed), tolerance)


def _recorded(run: Run, point: Point, z: Floats, sigmas: Floats, tolerance: float) -> Point:
    for step in steps(
        run, point, z, sigmas, beta=run.schedule.beta, rho=run.rho, tolerance=tolerance
    ):
        point = step.point
        run.record(
            "penalty",
            step.outer,
            step.inner,
            point,
            sigma=step.sigmas,
            penalised=step.penalised,
            z=step.z,
        )
    return point


def pendc_lifted(run: Run) -> None:
    """Run PenDC-L, and repeat it on ever fewer assets until any rules on holdings are met."""
    relaxed = run.relax()
    last = descend(run, relaxed)

    def descend_again(near: Point) -> Point | None:
        sigmas = np.maximum(first_sigmas(run, relaxed), _SHARE_OF_DUAL * near.duals.max())
        point = _recorded(run, near, near.best_z(run.allowance), sigmas, INNER_TOLERANCE)
        return point if run.meets_limits(point) else None

    if run.meets_limits(last):
        next(choose_holdings(run.subproblems, descend_again, last, _HOLDINGS_WORK), None)
    if run.best is None:
        report_stall(run)
