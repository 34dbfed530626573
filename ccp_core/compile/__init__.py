"""Compiling a model's form for the subproblems, into a well-scaled matrix form if possible."""

from ccp_core.allowance.base import Allowance
from ccp_core.clock import Clock
from ccp_core.compile.bounds import with_idle_padding, with_margin, with_quantile_bounds
from ccp_core.compile.expression_form import ExpressionForm
from ccp_core.compile.levels import centred
from ccp_core.compile.matrix_form import MatrixForm
from ccp_core.compile.scaling import scaled

Form = MatrixForm | ExpressionForm


def compiled(
    form: Form,
    allowance: Allowance,
    objective_size: float | None = None,
    clock: Clock | None = None,
) -> Form:
    """Compile a form. ``objective_size`` replaces the estimate of the objective's scale."""
    if isinstance(form, ExpressionForm):
        # Imported late: CVXPY takes a second to import, and the built-in models do without it.
        from ccp_core.compile.from_cvxpy import matrix_form_of

        form = matrix_form_of(form) or form
    if isinstance(form, ExpressionForm):
        return form
    form = centred(form, allowance, clock or Clock())
    form = with_idle_padding(scaled(form, objective_size))
    return with_quantile_bounds(with_margin(form), allowance)
