"""The convex programs that methods ask for, and the working-set loop that solves them."""

from ccp_core.clock import Clock
from ccp_core.convex.base import Subproblems
from ccp_core.convex.levels import centred
from ccp_core.forms import MatrixForm, as_matrices, compiled
from ccp_core.forms.scenario_rows import RandomDemand
from ccp_core.problem import Problem
from ccp_core.search.branching import BranchingPrograms
from ccp_core.search.exact import MatrixPrograms


def open_subproblems(
    problem: Problem,
    clock: Clock,
    backend: str = "auto",
    mip_backend: str = "auto",
    objective_size: float | None = None,
) -> Subproblems:
    form, allowance = as_matrices(problem.form()), problem.allowance
    if isinstance(form, MatrixForm):
        form = compiled(centred(form, allowance, clock), allowance, objective_size)
    # The late imports keep CVXPY, SciPy and HiGHS off the start of a portfolio solve.
    if not isinstance(form, MatrixForm):
        from ccp_core.convex.modelled.programs import ModelledPrograms

        return ModelledPrograms(form, allowance, backend, mip_backend, clock)
    is_linear = form.hessian is None and form.integers is None
    if isinstance(form.scenarios, RandomDemand) and is_linear and backend in ("auto", "highs"):
        from ccp_core.convex.warm_rows import WarmRows

        return WarmRows(form, backend, mip_backend, clock)
    can_branch = form.integers is None and not isinstance(form.scenarios, RandomDemand)
    if can_branch and mip_backend == "auto":  # A backend that the user names does all of the work.
        return BranchingPrograms(form, backend, mip_backend, clock)
    return MatrixPrograms(form, backend, mip_backend, clock)
