"""DCA (Wang et al. 2025), with an optional proximal term."""

from ccp_core.methods.penalty import has_settled
from ccp_core.methods.run import Run

_MAX_STEPS = 500


def dca(run: Run) -> None:
    """From a feasible point, minimise f while G1 stays below the tangent of G2, and repeat.

    G1 and G2 are the sums of the m + 1 and m largest excesses. The tangent lies below G2, so
    every iterate is feasible. The start is CVaR's answer unless the user gave a feasible one.
    """
    relaxed = run.relax()
    point = run.start
    if point is None or not run.is_feasible(point):
        point = run.subproblems.cvar(run.limits, relaxed)
    if point is None:
        run.remark = (
            "DCA starts from CVaR's answer, and there is none; the other methods need no start."
        )
        return
    worst = point.worst(run.allowance)
    run.record("convex", 0, 0, point, z=1.0 - worst)
    for inner in range(_MAX_STEPS):
        previous, point = point, run.subproblems.linearised(point, worst, rho=run.rho)
        if point is None:
            return
        worst = point.worst(run.allowance, last=worst)
        run.record("dca", 0, inner, point, z=1.0 - worst)
        if has_settled(previous.objective, point.objective):
            return
    run.stalled = True
