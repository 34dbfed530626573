"""The scenario approach, in which no scenario may be violated."""

from collections.abc import Callable

from ccp_core.convex.base import UncheckedClaim
from ccp_core.convex.point import Point
from ccp_core.methods.run import ProvedInfeasible, Run
from ccp_core.search.holdings import choose_holdings

_HOLDINGS_WORK = 500


def all_scenarios(run: Run) -> None:
    """Minimise f while every scenario holds. With m = 0 that is the problem itself."""
    impossible = run.allowance.weights == 0
    relaxed = run.relax()
    point = run.subproblems.restricted(impossible, relaxed, prove=run.allowed == 0)
    if run.allowed == 0:
        if point is None and run.subproblems.confirms_infeasible(impossible, relaxed):
            raise ProvedInfeasible(
                "This alpha allows no breach, and the scenarios cannot all hold."
            )
        if point is None:
            raise UncheckedClaim
        run.bound = max(run.bound, point.bound)
    elif point is None:
        run.remark = (
            "The scenarios cannot all hold, but some breaches are allowed; try the automatic "
            "method."
        )
    record_with_holdings(run, lambda near: run.subproblems.restricted(impossible, near), point)


def record_with_holdings(
    run: Run, solve: Callable[[Point], Point | None], point: Point | None
) -> None:
    """Record a convex method's point, and search over holdings if it breaks their rules."""
    run.record("convex", 0, 0, point)
    if point is None or point.meets_rules:
        return
    for inner, found in enumerate(choose_holdings(run.subproblems, solve, point, _HOLDINGS_WORK)):
        run.record("holdings", 0, inner, found)
    if run.best is None:
        run.remark = (
            "No choice of holdings was found that meets this method's stricter limit; try the "
            "automatic method."
        )
