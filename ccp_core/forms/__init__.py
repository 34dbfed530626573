"""A model's form: matrices if it can be written so, and else CVXPY expressions."""

from functools import partial

from ccp_core.allowance import Allowance
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.random_rhs import with_quantile_bounds
from ccp_core.forms.scaling import Reduction, scaled, variable_units

Form = MatrixForm | ExpressionForm


def as_matrices(form: Form) -> Form:
    """Return the form as an unscaled matrix form, or as it is if it has none."""
    if isinstance(form, MatrixForm):
        return form
    # Imported late: CVXPY takes a second to import, and the built-in models do without it.
    from ccp_core.forms.from_cvxpy import matrix_form_of

    return matrix_form_of(form) or form


def conditioned(
    form: MatrixForm, allowance: Allowance, objective_size: float | None = None
) -> MatrixForm:
    """Return the form that solvers get. ``objective_size`` replaces the estimate of f's scale."""
    reductions: list[Reduction] = [
        partial(scaled, units=variable_units(form), objective_size=objective_size),
        MatrixForm.with_idle_padding,
        MatrixForm.backed_off,
        partial(with_quantile_bounds, allowance=allowance),
    ]
    for reduction in reductions:
        form = reduction(form)
    return form
