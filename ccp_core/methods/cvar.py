"""The CVaR approximation, which is convex and conservative."""

from contextlib import suppress

from ccp_core.convex.base import NumericalFailure
from ccp_core.convex.point import Point
from ccp_core.methods.all_scenarios import record_with_holdings
from ccp_core.methods.run import Run


def cvar(run: Run) -> None:
    """Minimise f subject to t + Σ p_s [g_s - t]₊ / α <= 0 for some t, in each constraint."""

    def solve(near: Point) -> Point | None:
        point = run.subproblems.cvar(run.limits, near)
        if point is None:
            # If the scenarios can only just hold, as in an all-cash portfolio, their rounding
            # errors add up in CVaR's sum. Require each scenario to hold instead.
            with suppress(NumericalFailure):
                return run.subproblems.restricted(run.allowance.weights == 0, near, exact=False)
        return point

    if (point := solve(run.relax())) is None:
        run.remark = (
            "CVaR is stricter than the chance constraint, and cannot be met; try the automatic "
            "method."
        )
    record_with_holdings(run, solve, point)
