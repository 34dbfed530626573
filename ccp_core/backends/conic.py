"""A mixed-integer CVXPY problem as a matrix program, which a backend can stream and interrupt."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ccp_core.backends.program import Program
from ccp_core.errors import BackendError


def conic_program(objective: Any, constraints: list[Any], point: Any) -> tuple[Program, slice]:
    """Return the program, and the slice of its variables that holds the vector ``point``."""
    copy, value = cp.Variable(point.size), cp.Variable()
    problem = cp.Problem(cp.Minimize(value), [*constraints, copy == point, objective <= value])
    try:
        with warnings.catch_warnings(action="ignore"):
            data, _, _ = problem.get_problem_data(cp.SCIP)
    except cp.SolverError:
        raise BackendError(
            "A mixed-integer program can have linear, quadratic and norm terms only, and this "
            "model has exponential, power or semidefinite ones. Without integer variables, every "
            "method but mip can solve it."
        ) from None
    dims, limits, (n_rows, n) = data["dims"], data["b"], data["A"].shape
    n_linear = dims.zero + dims.nonneg
    n_conic = n_rows - n_linear
    # CVXPY asks for b - Av in a cone; each conic row gets a variable of its own.
    rows = sparse.hstack([data["A"], sparse.eye_array(n_rows, n_conic, k=-n_linear)], format="csr")
    row_lower = limits.copy()
    row_lower[dims.zero : n_linear] = -np.inf
    lower, upper = np.full(n + n_conic, -np.inf), np.full(n + n_conic, np.inf)
    for bounds, given in ((lower, data["lower_bounds"]), (upper, data["upper_bounds"])):
        if given is not None:
            bounds[:n] = given
    booleans = sorted(data["bool_vars_idx"])
    lower[booleans], upper[booleans] = (
        np.maximum(lower[booleans], 0),
        np.minimum(upper[booleans], 1),
    )
    cones = np.split(n + np.arange(n_conic), np.cumsum(dims.soc, dtype=int))[:-1]
    program = Program(
        hessian=None,
        cost=np.concatenate([data["c"], np.zeros(n_conic)]),
        lower=lower,
        upper=upper,
        rows=rows,
        row_lower=row_lower,
        row_upper=limits,
        cones=tuple(cones),
        integers=np.array([*booleans, *data["int_vars_idx"]], dtype=np.intp),
    )
    first = data["param_prob"].var_id_to_col[copy.id]
    return program, slice(first, first + point.size)
