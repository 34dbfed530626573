"""The convex programs that methods ask for, and the working-set loop that solves them."""

from ccp_core.clock import Clock
from ccp_core.forms import Form, MatrixForm
from ccp_core.subproblems.base import Subproblems
from ccp_core.subproblems.working_set import WorkingSets


def open_subproblems(
    form: Form, clock: Clock, backend: str = "auto", mip_backend: str = "auto"
) -> Subproblems:
    if isinstance(form, MatrixForm):
        return WorkingSets(form, backend, mip_backend, clock)
    from ccp_core.subproblems.modelled.programs import ModelledPrograms  # Imports CVXPY.

    return ModelledPrograms(form, backend, mip_backend, clock)
