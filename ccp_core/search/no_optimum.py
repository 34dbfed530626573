"""Showing that a problem has no optimum: it is infeasible, or it improves without end."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Mask
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome
from ccp_core.check import evaluate
from ccp_core.clock import Interrupted
from ccp_core.convex.claims import confirms_no_solution
from ccp_core.convex.matrix_solver import MatrixSolver
from ccp_core.convex.subproblem import NumericalFailure, Point, Subproblem, Unbounded
from ccp_core.errors import InputError
from ccp_core.forms.bounds import implied_bounds, largest_value_within
from ccp_core.problem import Problem
from ccp_core.run import ProvedInfeasible, Run
from ccp_core.search.branch_and_bound import exhausted
from ccp_core.search.mixed_integer import point_in, program_of
from ccp_core.tolerances import CLEARLY

_ENTRIES_PER_SCENARIO = 6
"""A problem is settled exactly if its scenario rows hold at most this many entries per width."""
_ATTEMPTS = 5
"""The programs to spend on the start of a ray. Each leaves out the worst scenarios of the last."""
_LENGTHS = (0, 1e6, 1e12, 1e18)
"""The points this far along a ray must all pass the check, each far better than the last."""


def refuse_if_hopeless(run: Run) -> None:
    """End the run if too many scenarios are violated at every point of the deterministic set."""
    if not isinstance(run.convex, MatrixSolver):
        return
    form = run.convex.form
    if form.n_pieces > 1 or form.has_quantile_bounds:
        return
    largest_value = form.largest_value or largest_value_within(form, *implied_bounds(form))
    least = -largest_value(-form.scenarios.all_rows())
    hopeless = least - form.scenarios.limits[:, 0] > CLEARLY
    if not run.allowance.admits(hopeless):
        allowed = f"only {run.allowed:,} may be" if run.allowance.is_plain else "that is too many"
        raise ProvedInfeasible(
            f"{hopeless.sum():,} scenarios are in breach whatever is chosen, and {allowed}."
        )


def settle_if_small(run: Run, near: Point, width: int) -> None:
    """Record any feasible point, or prove that there is none, if a short exact search can.

    ``width`` is about the number of scenarios that the search may decide on.
    """
    convex = run.convex
    if not isinstance(convex, MatrixSolver):
        return
    size = convex.n_scenarios * max(len(convex.form.cost), run.allowed)
    is_small = size <= _ENTRIES_PER_SCENARIO * width
    is_tight = convex.form.has_quantile_bounds and convex.n_scenarios <= 4 * width
    if not (is_small or is_tight):
        return
    try:
        program = program_of(run, convex, near, None)
    except InputError:  # No big-M can be derived.
        return
    # With no objective the program is linear, and the search ends at its first point.
    program = replace(program, hessian=None, cost=0 * program.cost, node_limit=4 * width)
    solution = Backends("auto", run.clock).solve(program)
    if solution.v is not None:
        run.record("mip", 0, 0, run.polished(point_in(convex, solution.v)))
        return
    run.clock.check()
    if solution.outcome is Outcome.INFEASIBLE and confirms_no_solution(program, run.clock):
        raise exhausted(run)


def refuse_if_unbounded(run: Run) -> None:
    """Raise an ``InputError`` if the problem is certainly unbounded, and else do nothing."""
    convex = run.convex
    with suppress(Interrupted, NumericalFailure, Unbounded):
        for point, dropped in _starts(run):
            ray = convex.ray(dropped, point)
            if ray is not None and _gains_without_end(run.problem, convex.to_x(point), ray):
                raise InputError(
                    "The objective is unbounded: it improves without end while the constraints "
                    "and enough scenarios hold. Add bounds on the variables."
                ) from None


def _starts(run: Run) -> Iterator[tuple[Point, Mask]]:
    """Yield points that a ray may start from, each with the scenarios that it may violate."""
    convex, point = run.convex, run.best
    # This one convex program spares most problems the search for a feasible point.
    free_ray = convex.ray(np.ones(convex.n_scenarios, dtype=bool), point)
    if free_ray is None and not convex.has_concave_part:
        return
    dropped = np.zeros(convex.n_scenarios, dtype=bool)
    for _ in range(_ATTEMPTS):
        if point is not None and run.is_feasible(point):
            break
        if (point := _least_violation(run, dropped, point)) is None:
            return
        dropped = point.worst(run.allowance)
    assert point is not None
    yield point, point.violated
    yield point, point.worst(run.allowance)
    if free_ray is not None:  # Drop the scenarios that are most in its way.
        dropped = convex.point_at(convex.to_x(point) + free_ray).worst(run.allowance)
        if (point := _least_violation(run, dropped, point)) is not None:
            yield point, dropped


def _least_violation(run: Run, dropped: Mask, near: Point | None) -> Point | None:
    return run.convex.solve(Subproblem.least_violation(1.0 - dropped), near)


def _gains_without_end(problem: Problem, x: Floats, ray: Floats) -> bool:
    seen = [evaluate(problem, x + length * ray) for length in _LENGTHS]
    gains = np.diff([one.objective if problem.maximise else -one.objective for one in seen])
    return all(one.feasible for one in seen) and bool(0 < 1e3 * gains[1] < gains[2])
