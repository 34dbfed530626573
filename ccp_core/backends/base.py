"""The interface that every backend implements."""

from typing import Protocol

from ccp_core.backends.program import Program, Progress, Solution
from ccp_core.clock import Clock


class LicenceError(Exception):
    """A commercial solver refused the program."""


class RefusedProgram(Exception):
    """A solver library reported an error of its own, by a code or an exception."""


class Backend(Protocol):
    """One solver library. An instance serves one run, and may keep state for warm starts."""

    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution: ...
