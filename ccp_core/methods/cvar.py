"""The CVaR approximation: convex, and cautious."""

from contextlib import suppress

from ccp_core.methods.all_scenarios import record_with_holdings
from ccp_core.methods.run import Run
from ccp_core.subproblems.base import NumericalFailure
from ccp_core.subproblems.point import Point


def cvar(run: Run) -> None:
    """Minimise f subject to t + Σ p_s [g_s - t]₊ / α <= 0 for some t, in each constraint."""

    def solve(near: Point) -> Point | None:
        point = run.subproblems.cvar(run.limits, near)
        if point is None:
            # Where all scenarios can only just hold, as in cash, their rounding adds up in the sum.
            with suppress(NumericalFailure):
                return run.subproblems.restricted(run.allowance.weights == 0, near, exact=False)
        return point

    if (point := solve(run.relax())) is None:
        run.remark = "CVaR asks for more, and that cannot be met; try the automatic method."
    record_with_holdings(run, solve, point)
