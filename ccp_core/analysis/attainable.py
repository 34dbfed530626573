"""What the searches for the tightest limit and for the fewest breaches share.

If either finds nothing, it leaves out each rule in turn. So advice to loosen one rests on a
solution that was found.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ccp_core.check import adopted
from ccp_core.problem import Problem
from ccp_core.result import Result
from ccp_core.solving import solve

ANOTHER_METHOD = "A solution does exist. Choose the automatic method, or more effort."

Options = Mapping[str, Any]
"""The user's arguments for ``solve``."""


@dataclass(frozen=True, kw_only=True)
class Attainable:
    """The tightest setting for which a solution was found.

    Attributes
    ----------
    problem : Problem or None
        The problem at that setting, which is in its ``min_return`` or ``alpha``. It is None if
        nothing was found. So tight a problem is hard, so pass ``start=result.x`` when you solve it
        again.
    result : Result
        The solution of that problem, or the run that found none.
    proved : bool
        Whether it is proved that nothing tighter is possible.
    message : str
        The finding in plain words. If nothing was found, it says what stands in the way.
    """

    problem: Problem | None
    result: Result
    proved: bool
    message: str

    def __repr__(self) -> str:
        return f"<Attainable: {self.message}>"


def nothing_found(result: Result, message: str) -> Attainable:
    """Return a failed search. Its last run gets the message, as its own advice would not help."""
    result = replace(result, message=message)
    return Attainable(problem=None, result=result, proved=False, message=message)


def solve_from(problem: Problem, known: Result, **options: Any) -> Result:
    """Solve from a feasible point of another run, and never end up worse than it."""
    options["start"] = known.x
    result = adopted(problem, solve(problem, **options), known.x)
    problem.accept(result.x)
    return result


def possible_or_found(proved: bool) -> str:
    return "possible is" if proved else "found is"


def proof_and_advice(proved: Result) -> str:
    """Return the proof and the advice in a result's message, which follow its first sentence."""
    return proved.message.partition(". ")[2]


def solve_quickly(problem: Problem, options: Options) -> Result:
    shared = {name: options[name] for name in ("seed", "stop", "time_limit") if name in options}
    return solve(problem.private_copy(), effort="quick", **shared)
