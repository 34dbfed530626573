"""A warm start for a penalised program whose step would cross many scenarios' limits.

With thousands of scenarios the hinge is nearly smooth, and its curvature is the density of kinks.
A few Newton steps on that estimate leave the exact working-set loop only a few rows to settle.
"""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Indices
from ccp_core.backends import Backends
from ccp_core.convex.assembly import Assembly
from ccp_core.convex.base import Hinge
from ccp_core.convex.columns import Columns
from ccp_core.convex.pieces import Pieces
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import worst_pieces

_MOST_STEPS = 12
_FEW_CROSSINGS = 40
_ROWS_PER_COLUMN = 8


def newton_warm_start(
    form: MatrixForm, hinge: Hinge, backends: Backends, v: Floats, columns: Columns, crossings: int
) -> tuple[Floats, Floats]:
    """Return a better point than v, and its scenario values. This may add to ``columns``."""
    values = form.scenarios.values(v)
    for _ in range(_MOST_STEPS):
        band = max(crossings, _ROWS_PER_COLUMN * len(columns.chosen))
        pieces = Pieces(form.scenarios, hinge.weights, values, band)
        root = np.sqrt(hinge.penalty) * pieces.curvature_root()
        pieces.clear()
        assembly = Assembly(form, hinge, pieces, None)
        program, part = assembly.program(columns), root[:, columns.chosen]
        curvature = part.T @ part
        solution = backends.solve(
            replace(
                program,
                hessian=curvature if program.hessian is None else program.hessian + curvature,
                cost=program.cost - curvature @ v[columns.chosen],
            )
        )
        if solution.v is None:
            break
        target, grew = columns.expand(solution.v), False
        if not columns.is_complete:
            reduced = assembly.reduced_costs(solution, target) + (root @ (target - v)) @ root
            grew = columns.add_promising(reduced)
        change = form.scenarios.values(target) - values
        length = _step_length(form, hinge, v, target - v, values, change)
        moved = values + length * change
        crossings = int(np.count_nonzero((_bases(moved) != _bases(values)) & (hinge.weights > 0)))
        v, values = v + length * (target - v), moved
        if crossings <= _FEW_CROSSINGS and not grew:
            break
    return v, values


def _bases(values: Floats) -> Indices:
    piece, excess = worst_pieces(values)
    return np.where(excess > 0, piece, -1)


def _step_length(
    form: MatrixForm, hinge: Hinge, v: Floats, step: Floats, values: Floats, change: Floats
) -> float:
    """Return the best of 1, ½, ¼, … for the true objective, which is convex along the step."""
    ever_outside = (np.maximum(values, values + change) > 0).any(axis=1)
    weights = hinge.penalty * hinge.weights[ever_outside]
    values, change = values[ever_outside], change[ever_outside]

    def objective(length: float) -> float:
        penalty = weights @ np.maximum((values + length * change).max(axis=1), 0)
        return float(penalty) + (0 if hinge.ignore_objective else form.objective(v + length * step))

    length, best = 1.0, objective(1.0)
    while length > 1e-3 and (shorter := objective(length / 2)) < best:
        length, best = length / 2, shorter
    return length
