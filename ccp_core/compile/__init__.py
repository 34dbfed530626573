"""From a model's form to one that the subproblems take: a matrix form if possible, well scaled."""

from ccp_core.allowance.base import Allowance
from ccp_core.compile.bounds import with_idle_padding, with_margin, with_quantile_bounds
from ccp_core.compile.expression_form import ExpressionForm
from ccp_core.compile.matrix_form import MatrixForm
from ccp_core.compile.scaling import scaled

Form = MatrixForm | ExpressionForm


def compiled(form: Form, allowance: Allowance, objective_size: float | None = None) -> Form:
    """``objective_size`` replaces the estimate of the objective's scale."""
    if isinstance(form, ExpressionForm):
        # Imported late: CVXPY takes a second to import, and the built-in models do without it.
        from ccp_core.compile.from_cvxpy import matrix_form_of

        form = matrix_form_of(form) or form
    if isinstance(form, ExpressionForm):
        return form
    form = with_idle_padding(scaled(form, objective_size))
    return with_quantile_bounds(with_margin(form), allowance)
