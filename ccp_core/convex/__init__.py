"""Solving one convex subproblem at a time. Nothing here chooses which scenarios to drop."""

from ccp_core.backends import Backends
from ccp_core.clock import Clock
from ccp_core.convex.matrix_solver import MatrixSolver
from ccp_core.convex.recentring import centred
from ccp_core.convex.subproblem import ConvexSolver
from ccp_core.forms import MatrixForm, as_matrices, conditioned
from ccp_core.forms.indicators import with_indicators_as_rules
from ccp_core.forms.random_rhs import RandomRhs
from ccp_core.problem import Problem


def open_solver(
    problem: Problem,
    clock: Clock,
    backend: str = "auto",
    mip_backend: str = "auto",
    objective_size: float | None = None,
    *,
    finds_rules: bool = False,
) -> ConvexSolver:
    """Return the solver that suits the problem's form.

    ``finds_rules`` turns binaries into rules on positions, which not every method takes.
    """
    form, allowance = as_matrices(problem.form()), problem.allowance
    # The late imports keep CVXPY, SciPy and HiGHS off the start of a portfolio solve.
    if not isinstance(form, MatrixForm):
        from ccp_core.convex.expression_solver import ExpressionSolver

        return ExpressionSolver(form, allowance, backend, mip_backend, clock)
    form = centred(form, allowance, clock)
    form = with_indicators_as_rules(form) if finds_rules else form
    form = conditioned(form, allowance, objective_size)
    backends = Backends(backend, clock)
    is_linear = form.hessian is None and form.integers is None
    if isinstance(form.scenarios, RandomRhs) and is_linear and backend in ("auto", "highs"):
        from ccp_core.convex.warm_lp import WarmLpSolver

        return WarmLpSolver(form, backends, clock)
    return MatrixSolver(form, backends, clock)
