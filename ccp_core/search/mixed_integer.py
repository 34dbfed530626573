"""Running a mixed-integer program, and passing on as much of what it finds as can be trusted."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, entries_of
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program
from ccp_core.clock import Clock
from ccp_core.convex.base import MipProgress, NumericalFailure, Unbounded, UncheckedClaim
from ccp_core.convex.point import Point

_LOOSER = 1e-6
_DROPPED, _HUGE = 1e-9, 1e9
"""Solvers treat an entry below the first as 0. One above the second swamps the rest of its row."""
_TOLERATED = 1e-7


def is_within_precision(program: Program) -> bool:
    """Return whether the program's entries are within a solver's precision.

    A mixed-integer search gives no certificate, so its claims are trusted only then.
    """
    row, column, entry = entries_of(program.rows)
    has_limit = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    size = np.abs(entry) * has_limit[row]  # A row with no limit has nothing to lose.
    extent = np.maximum(np.abs(program.lower), np.abs(program.upper)).clip(max=1e3)
    lost = (size * extent[column])[size <= _DROPPED].max(initial=0)
    return bool(max(size.max(initial=0), np.abs(program.cost).max()) < _HUGE and lost < _TOLERATED)


def checked_bound(program: Program, bound: float) -> float:
    return bound if is_within_precision(program) else -np.inf


def confirms_no_solution(program: Program, clock: Clock) -> bool:
    """Return whether a second search, with every row a little looser, finds no point either."""
    looser = replace(
        program,
        hessian=None,
        cost=np.zeros_like(program.cost),
        row_lower=program.row_lower - _LOOSER,
        row_upper=program.row_upper + _LOOSER,
    )
    if program.start is not None or not is_within_precision(looser):
        return False
    outcome = Backends("auto", clock).solve(looser).outcome
    clock.check()
    return outcome is Outcome.INFEASIBLE


def run_search(
    backends: Backends,
    program: Program,
    to_point: Callable[[Floats], Point],
    progress: MipProgress,
    clock: Clock,
) -> bool:
    """Search to the end or until interrupted. False if the program is infeasible."""
    raised: list[BaseException] = []
    is_trusted = is_within_precision(program)

    def report(values: Floats | None, bound: float) -> None:
        if raised:
            return
        # An exception must not unwind through the solver library's own code.
        try:
            progress(None if values is None else to_point(values), bound if is_trusted else -np.inf)
        except BaseException as error:
            raised.append(error)
            clock.cancel()

    solution = backends.solve(program, report)
    if raised:
        raise raised[0]
    if solution.outcome is Outcome.INFEASIBLE:
        if confirms_no_solution(program, clock):
            return False
        raise UncheckedClaim
    if solution.outcome is Outcome.UNBOUNDED:
        raise Unbounded
    bound = solution.bound if is_trusted else -np.inf
    progress(None if solution.v is None else to_point(solution.v), bound)
    if solution.outcome is Outcome.FAILED or not is_trusted:
        clock.check()
        raise NumericalFailure
    return True
