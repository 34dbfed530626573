"""Opening a solution from another page on the Solve page, and where its loss limit came from."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.catalogue.registry import describe
from ccp_core.wording import percent
from ccp_dashboard.tab import Part, this_tab


@dataclass
class LimitOrigin(Part):
    """How the tab's loss limit was chosen. Limits are in percent."""

    of_model = "portfolio"

    wanted: tuple[str, int | None] | None = None
    """The arguments of `want_limit`, until the limit has been suggested."""
    is_suggested: bool = False
    basis: Hashable = None
    """The settings whose change calls for a new suggestion."""
    from_data: tuple[float, int] = (math.nan, 0)
    """The last limit that was worked out from the data, and from how many scenarios."""


def set_limit(limit: float, *, seen: int = 0) -> None:
    """Set a limit that no suggestion replaces. It was worked out from `seen` scenarios."""
    tab = this_tab()
    origin = tab.part(LimitOrigin)
    tab["limit"], origin.wanted, origin.is_suggested = limit, None, False
    tab.told.pop("limit", None)
    if seen:
        origin.from_data = limit, seen


def want_limit(method: str, window: int | None = None) -> None:
    """Request a limit that `method` can meet, from the first `window` scenarios or all."""
    this_tab().part(LimitOrigin).wanted = method, window


def scenarios_behind_limit() -> int:
    """Return how many scenarios the limit was worked out from, or 0 if it is the user's own."""
    tab = this_tab()
    limit, seen = tab.part(LimitOrigin).from_data
    return seen if math.isclose(limit, tab["limit"]) else 0


@dataclass
class _WarmStart(Part):
    """A known solution. It is used for the first problem solved, until that problem changes."""

    x: Floats | None = None
    question: Hashable = None

    @property
    def unlinked(self) -> str | None:
        return None if self.x is None else "start"


def open_in_solve(problem: ccp.Problem, x: Floats | None) -> None:
    """Open the Solve page at this problem's α and limit, with `x` as the warm start.

    A limit that differs from the tab's counts as chosen by looking at the problem's scenarios.
    """
    tab = this_tab()
    tab["alpha"] = percent(problem.alpha)
    if (limit := describe(problem).limit) and limit.percent != tab["limit"]:
        set_limit(limit.percent, seen=problem.splitter().size)
    start = tab.part(_WarmStart)
    start.x, start.question = x, None
    tab.destination = "Solve"


def start_for(problem: ccp.Problem, question: Hashable) -> Floats | None:
    """Return the solution that was handed over for this question, if there is one."""
    start = this_tab().part(_WarmStart)
    if start.question is None:
        start.question = question
    if start.x is not None and (start.x.shape != problem.shape or start.question != question):
        start.x = None
    return start.x
