"""Opening a solution that was found elsewhere on the Solve page."""

from collections.abc import Hashable
from dataclasses import dataclass

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.models.table import describe
from ccp_core.wording import percent
from ccp_dashboard.shared.settings.limit_origin import set_limit
from ccp_dashboard.shared.tab.state import Part, this_tab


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
        set_limit(limit.percent, seen=problem.n_scenarios)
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
