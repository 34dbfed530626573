"""Handing the exact program to a general solver, and keeping as much as can be trusted."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ccp_core.arrays import Floats, Mask, is_dense
from ccp_core.backends import Backends, choose
from ccp_core.backends.program import Outcome, Program, Progress, Solution
from ccp_core.convex.claims import confirms_no_solution, is_within_precision
from ccp_core.convex.matrix_solver import MatrixSolver
from ccp_core.convex.subproblem import NumericalFailure, Point, Unbounded, UncheckedClaim
from ccp_core.forms.big_m import mixed_integer_program
from ccp_core.run import Run
from ccp_core.search.branch_and_bound import exhausted
from ccp_core.tolerances import CLEARLY

_BOUND_INTERVAL = 0.2
"""Least seconds between records of a bound alone. The interval grows, to keep the trace short."""


def search_to_the_end(run: Run, relaxed: Point) -> None:
    """Solve the whole program, recording incumbents and bounds until it ends or is interrupted."""
    start, first = run.best, len(run.trace) - 1
    program, to_point, backend = _whole_program(run, relaxed)
    is_trusted = is_within_precision(program)
    raised: list[BaseException] = []

    def record(values: Floats | None, bound: float) -> None:
        if is_trusted:
            run.bound = max(run.bound, bound)
        waited = run.clock.elapsed - run.trace[-1].seconds
        if values is not None:
            run.record("mip", 0, len(run.trace) - first, run.polished(to_point(values)))
        elif waited > max(_BOUND_INTERVAL, run.clock.elapsed / 50):
            run.record("mip", 0, len(run.trace) - first, run.best)

    def record_from_callback(values: Floats | None, bound: float) -> None:
        # An exception must not unwind through the solver library's own code.
        try:
            if not raised:
                record(values, bound)
        except BaseException as error:
            raised.append(error)
            run.clock.cancel()

    solution = solve_on(run, backend, program, record_from_callback)
    if raised:
        raise raised[0]
    if solution.outcome is Outcome.INFEASIBLE:
        is_confirmed = start is None and confirms_no_solution(program, run.clock)
        raise exhausted(run) if is_confirmed else UncheckedClaim
    if solution.outcome is Outcome.UNBOUNDED:
        raise Unbounded
    record(solution.v, solution.bound)
    if solution.outcome is Outcome.FAILED or not is_trusted:
        run.clock.check()
        raise NumericalFailure


def solve_on(
    run: Run, backend: str, program: Program, progress: Progress | None = None
) -> Solution:
    """Solve a mixed-integer program, and have the result name the library that did."""
    run.searched_by = choose(backend, program.needs, dense=is_dense(program.rows))
    return Backends(run.searched_by, run.clock).solve(program, progress)


def program_of(
    run: Run,
    convex: MatrixSolver,
    near: Point,
    start: Point | None,
    between: tuple[Mask, Mask] | None = None,
) -> Program:
    """Return a matrix form's program. See ``mixed_integer_program`` for the arguments."""
    begin = None if start is None else (start.v, start.worst(run.allowance))
    return mixed_integer_program(convex.form, run.allowance, near.v, begin, run.clock, between)


def point_in(convex: MatrixSolver, values: Floats) -> Point:
    """Extract the point from a solution of that program."""
    return convex.point(values[: len(convex.form.cost)])


def _whole_program(run: Run, relaxed: Point) -> tuple[Program, Callable[[Floats], Point], str]:
    """Return the program, a function that reads a solution of it, and the backend for it."""
    convex, start = run.convex, run.best
    if isinstance(convex, MatrixSolver):
        program = program_of(run, convex, relaxed, start)
        return program, partial(point_in, convex), run.mip_backend
    from ccp_core.convex.expression_solver import ExpressionSolver  # It imports CVXPY.

    assert isinstance(convex, ExpressionSolver)
    # The start's auxiliary variables are unknown, so its objective serves as a cut-off instead.
    cutoff = np.inf if start is None else start.objective + CLEARLY * (1 + abs(start.objective))
    return *convex.mixed_integer_program(cutoff), convex.mip_backend
