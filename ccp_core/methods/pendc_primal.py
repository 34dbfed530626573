"""PenDC-P, the paper's Algorithm 1: the penalty DC algorithm in the primal space."""

from ccp_core.convex.base import NumericalFailure, Unbounded
from ccp_core.methods.penalty import (
    first_sigmas,
    has_settled,
    levels,
    raise_if_unbounded,
    report_stall,
)
from ccp_core.methods.run import Run


def pendc_primal(run: Run) -> None:
    """Minimise f + σ[φ]₊ under a growing σ, until the point is feasible.

    φ = G1 - G2 is the (m+1)-th largest excess, where G1 and G2 are the sums of the m + 1 and m
    largest. Each step replaces G2 by its tangent, which leaves a convex program.
    """
    relaxed = run.relax()
    point = run.start or relaxed
    worst = point.worst(run.allowance)
    for outer, (sigma,), most_steps in levels(first_sigmas(run, relaxed), run.schedule.beta):
        previous = point.objective + sigma * point.shortfall(run.allowance)
        for inner in range(most_steps):
            try:
                step = run.subproblems.linearised(point, worst, rho=run.rho, sigma=sigma)
            except Unbounded:
                raise_if_unbounded(run, 1.0 - worst, point)
                break
            if step is None:
                raise NumericalFailure
            point = step
            penalised = point.objective + sigma * point.shortfall(run.allowance)
            worst = point.worst(run.allowance, last=worst)
            run.record(
                "penalty", outer, inner, point, sigma=sigma, penalised=penalised, z=1.0 - worst
            )
            settled = has_settled(previous, penalised)
            if settled and run.is_feasible(point):
                return
            if settled:
                break
            previous = penalised
    if run.best is None:
        report_stall(run)
