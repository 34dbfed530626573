"""The convex programs that methods ask for, and the working-set loop that solves them."""

from ccp_core.clock import Clock
from ccp_core.forms import Form
from ccp_core.subproblems.base import Subproblems
from ccp_core.subproblems.working_set import WorkingSets


def open_subproblems(form: Form, backend: str, clock: Clock) -> Subproblems:
    return WorkingSets(form, backend, clock)
