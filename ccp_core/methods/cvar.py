"""The CVaR approximation: convex, and cautious."""

from ccp_core.methods.run import Run


def cvar(run: Run) -> None:
    """Minimise f subject to t + Σ[g_s - t]₊ / (αS) <= 0 for some t."""
    point = run.subproblems.cvar(cvar_tail(run), run.relax())
    if point is None:
        run.remark = "CVaR asks for more, and that cannot be met; try the automatic method."
    run.record("convex", 0, 0, point)


def cvar_tail(run: Run) -> float:
    """αS. Below 1 the constraint is the same as at 1: every scenario holds."""
    return max(run.problem.alpha * run.problem.n_scenarios, 1.0)
