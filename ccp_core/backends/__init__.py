"""One file for each solver library, and the choice between them."""

import logging
from dataclasses import dataclass, replace
from importlib import import_module

from numpy.linalg import LinAlgError

from ccp_core.arrays import is_dense
from ccp_core.backends.program import (
    Backend,
    LicenceError,
    Need,
    Outcome,
    Program,
    Progress,
    RefusedProgram,
    Solution,
)
from ccp_core.clock import Clock
from ccp_core.errors import BackendError

_LP = Need.NOTHING
_QP = Need.QUADRATIC_OBJECTIVE
_CONIC = Need.QUADRATIC_OBJECTIVE | Need.QUADRATIC_CONSTRAINTS


@dataclass(frozen=True)
class Library:
    """A solver library and the programs that it takes. Its ``Solver`` is in ``<name>.py``."""

    package: str
    continuous: Need | None
    mixed_integer: Need | None = None

    def takes(self, needs: Need) -> bool:
        able = self.mixed_integer if Need.INTEGER_VARIABLES in needs else self.continuous
        return able is not None and needs & ~Need.INTEGER_VARIABLES in able


LIBRARIES = {
    "daqp": Library("daqp", continuous=_QP),
    "highs": Library("highspy", continuous=_QP, mixed_integer=_LP),
    "clarabel": Library("clarabel", continuous=_CONIC),
    "scip": Library("pyscipopt", continuous=None, mixed_integer=_CONIC),
    "cvxpy": Library("cvxpy", continuous=_CONIC, mixed_integer=_CONIC),
    "gurobi": Library("gurobipy", continuous=_CONIC, mixed_integer=_CONIC),
}
BACKENDS = ("auto", *LIBRARIES)
_FREE = ("daqp", "highs", "clarabel", "scip")
"""The libraries that "auto" chooses from, in order of preference."""
_FALLBACK = "clarabel"
_log = logging.getLogger(__name__)


def choose(backend: str, needs: Need, *, dense: bool) -> str:
    """Return the name of the library that will solve a program with these needs."""
    able = [name for name in _FREE if LIBRARIES[name].takes(needs)]
    if backend == "auto":
        # DAQP is for dense programs, and HiGHS is slow on quadratic ones.
        is_unsuited = {"daqp": not dense, "highs": Need.QUADRATIC_OBJECTIVE in needs}
        return next(name for name in able if not is_unsuited.get(name))
    if not LIBRARIES[backend].takes(needs):
        parts = [str(need.name).lower().replace("_", " ") for need in needs]
        if Need.INTEGER_VARIABLES not in needs:
            parts.append("no integer variables")
        raise BackendError(
            f"The backend {backend} cannot solve this method's programs for this model "
            f"({', '.join(parts)}). Choose {' or '.join(able)}, or auto."
        )
    return backend


class Backends:
    """The libraries of one run. An interior-point solver takes over when the chosen one fails."""

    def __init__(self, backend: str, clock: Clock) -> None:
        self.choice = backend
        """A library's name, or "auto"."""
        self._clock = clock
        self._open: dict[str, Backend] = {}
        self._chosen: dict[tuple[Need, bool], str] = {}
        self.last_used = ""
        self.fallbacks = 0
        """The number of programs on which Clarabel's answer replaced the chosen library's."""

    def solve(
        self, program: Program, progress: Progress | None = None, *, confirm: bool = False
    ) -> Solution:
        """Solve the program. ``confirm`` asks for a second opinion on DAQP's "infeasible"."""
        kind = program.needs, is_dense(program.rows)
        if kind not in self._chosen:
            self._chosen[kind] = choose(self.choice, kind[0], dense=kind[1])
        name = self.last_used = self._chosen[kind]
        solution = self._run(name, program, progress)
        failed = solution.outcome is Outcome.FAILED and program.integers is None
        doubted = confirm and name == "daqp" and solution.outcome is Outcome.INFEASIBLE
        if (failed or doubted) and name != _FALLBACK:
            solution = self._run(_FALLBACK, program, progress)
            if failed or solution.outcome is not Outcome.INFEASIBLE:
                self.fallbacks += 1
        if solution.v is not None and len(solution.v) > len(program.cost):
            return replace(solution, v=solution.v[: len(program.cost)])
        return solution

    def _run(self, name: str, program: Program, progress: Progress | None) -> Solution:
        self._clock.check()
        if name not in self._open:
            self._open[name] = _solver_class(name)()
        try:
            return self._open[name].solve(program, self._clock, progress)
        except LicenceError as error:
            free = choose("auto", program.needs, dense=is_dense(program.rows))
            raise BackendError(f"{error} The free backend {free} can solve it.") from None
        except (RefusedProgram, LinAlgError):  # Any other error is a fault, and must show.
            _log.debug("The backend %s failed", name, exc_info=True)
            del self._open[name]
            return Solution(Outcome.FAILED)


def preload_libraries(backend: str) -> None:
    for name in (*_FREE, *{backend} & set(LIBRARIES)):
        _solver_class(name)


def _solver_class(name: str) -> type[Backend]:
    try:
        module = import_module(f"{__name__}.{name}")
    except ImportError as error:
        package = LIBRARIES[name].package
        raise BackendError(
            f"The backend {name} needs the package {package} ({error}). "
            f"Run `pip install {package}`, or choose auto."
        ) from None
    solver: type[Backend] = module.Solver
    return solver
