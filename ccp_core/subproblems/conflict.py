"""Proving that the deterministic constraints cannot hold together, and naming them."""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Mask, stack_rows
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program, SoftRows
from ccp_core.clock import Clock
from ccp_core.compile.matrix_form import MatrixForm
from ccp_core.subproblems.duality import dual_bound
from ccp_core.wording import SHOWN

_CERTAINLY = 1e-8


def linear_program(form: MatrixForm, cost: Floats) -> Program:
    """Return the program that minimises ``cost`` within the bounds and deterministic rows."""
    return Program(
        hessian=None,
        cost=cost,
        lower=form.lower,
        upper=form.upper,
        rows=form.rows,
        row_lower=form.row_lower,
        row_upper=form.row_upper,
    )


def is_certainly_empty(form: MatrixForm, clock: Clock) -> bool:
    """Return whether the duals of the least total violation are a Farkas certificate."""
    if (form.lower > form.upper + _CERTAINLY).any():
        return True
    n_rows, none = len(form.row_upper), np.zeros(0, dtype=np.intp)
    elastic = replace(
        linear_program(form, np.zeros_like(form.cost)),
        rows=stack_rows([form.rows, -form.rows]),
        row_lower=np.full(2 * n_rows, -np.inf),
        row_upper=np.concatenate([form.row_upper, -form.row_lower]),
        soft=SoftRows(np.arange(2 * n_rows), np.ones(2 * n_rows)),
    )
    solution = Backends("highs", clock).solve(elastic)
    if solution.v is None or solution.duals is None:
        return False
    duals = solution.duals[:n_rows] - solution.duals[n_rows:]
    bound = dual_bound(form, solution.v, duals, (none, none), np.zeros(0), with_objective=False)
    return bound > _CERTAINLY


def describe_conflict(form: MatrixForm, clock: Clock) -> str:
    """Describe an irreducible set of conflicting rows, found by leaving out one row at a time."""
    if not form.row_names:
        return ""
    backends = Backends("highs", clock)

    def is_infeasible(rows: Mask) -> bool:
        program = replace(
            linear_program(form, np.zeros_like(form.cost)),
            rows=form.rows[rows],
            row_lower=form.row_lower[rows],
            row_upper=form.row_upper[rows],
        )
        return backends.solve(program).outcome is Outcome.INFEASIBLE

    needed = np.ones(len(form.row_names), dtype=bool)
    for row in reversed(range(len(needed))):
        needed[row] = False
        needed[row] = not is_infeasible(needed)
    names = list(dict.fromkeys(form.row_names[row] for row in np.flatnonzero(needed)))
    verb = "this cannot hold" if len(names) == 1 else "these conflict"
    if len(names) > SHOWN + 1:
        names[SHOWN:] = [f"and {len(names) - SHOWN:,} more"]
    return f"Within the bounds on each weight, {verb}: {'; '.join(names)}."
