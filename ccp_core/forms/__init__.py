"""Compiling a model's form for the subproblems, into a well-scaled matrix form if possible."""

from ccp_core.allowance import Allowance
from ccp_core.forms.bounds import with_idle_padding, with_margin, with_quantile_bounds
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scaling import scaled

Form = MatrixForm | ExpressionForm


def as_matrices(form: Form) -> Form:
    """Return the form as an unscaled matrix form, or as it is if it has none."""
    if isinstance(form, MatrixForm):
        return form
    # Imported late: CVXPY takes a second to import, and the built-in models do without it.
    from ccp_core.forms.from_cvxpy import matrix_form_of

    return matrix_form_of(form) or form


def compiled(form: Form, allowance: Allowance, objective_size: float | None = None) -> Form:
    """Compile a form. ``objective_size`` replaces the estimate of the objective's scale."""
    if isinstance(form := as_matrices(form), ExpressionForm):
        return form
    form = with_idle_padding(scaled(form, objective_size))
    return with_quantile_bounds(with_margin(form), allowance)
