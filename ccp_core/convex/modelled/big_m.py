"""Valid big-M values for a CVXPY model, from the box around its deterministic set."""

from itertools import product

import numpy as np

from ccp_core.allowance import Allowance
from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.forms.expression_form import ExpressionForm

_MOST_CORNERS = 1024


def big_m(form: ExpressionForm, allowance: Allowance, lower: Floats, upper: Floats) -> Floats:
    """Return an upper bound on each excess at any feasible point within the box. Shape (S, I)."""
    if form.excess.is_affine():
        values = _affine(form, allowance, lower, upper)
    elif np.isfinite(upper - lower).all():
        values = _convex(form, lower, upper)
    else:
        values = np.array(np.inf)
    if np.isfinite(values).all():
        return np.maximum(values, 0) * (1 + 1e-6)
    names = [variable.name() for variable in form.variables for _ in range(variable.size)]
    unbounded = dict.fromkeys(np.array(names)[~np.isfinite(upper - lower)].tolist())
    cause = (
        f"the constraints leave {', '.join(unbounded)} unbounded"
        if unbounded
        else "excess is not defined on the whole box around the constraints"
    )
    raise InputError(
        f"No big-M can be derived for mip: {cause}. Add bounds on the variables, or choose "
        "another method."
    )


def _affine(form: ExpressionForm, allowance: Allowance, lower: Floats, upper: Floats) -> Floats:
    origin = np.zeros(len(lower))
    constant = form.excess_at(origin)
    values, same_slope = constant.copy(), np.ones(constant.shape[1], dtype=bool)
    for i in range(len(lower)):
        # Step by the variable's own size, or a large constant would round the slope away.
        step = max((abs(end) for end in (lower[i], upper[i]) if 0 < abs(end) < np.inf), default=1.0)
        slope = (form.excess_at(step * np.eye(1, len(lower), i)[0]) - constant) / step
        noise = 1e-14 * np.abs(constant) / step
        moves = np.abs(slope) > noise
        values[moves] += slope[moves] * np.where(slope[moves] > 0, upper[i], lower[i])
        same_slope &= np.ptp(slope, axis=0) <= noise.max(axis=0) + 1e-14 * np.abs(slope[0])
    # Where only the constant is random, one of the m + 1 largest constants is met.
    beyond_quantile = constant - allowance.quantile(constant)
    return np.where(same_slope, np.minimum(values, beyond_quantile), values)


def _convex(form: ExpressionForm, lower: Floats, upper: Floats) -> Floats:
    """Bound a convex excess by its values at the corners of the box.

    If the box has too many corners, use those of a simplex around it.
    """
    n = len(lower)
    if 2**n <= _MOST_CORNERS:
        corners = np.array(list(product(*zip(lower, upper, strict=True))))
    else:
        corners = np.vstack([lower, lower + n * np.diag(upper - lower)])
    values = np.full(form.excess.shape, -np.inf)
    for corner in corners:
        with form.at(corner):
            if any(np.max(part.violation()) > 1e-9 for part in form.excess_domain):
                return np.array(np.inf)
        values = np.maximum(values, form.excess_at(corner))
    return values
