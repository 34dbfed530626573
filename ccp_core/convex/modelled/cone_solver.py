"""A CVXPY problem on Clarabel: scaled, and with every claim recomputed from the certificate."""

import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from ccp_core.arrays import Floats, Indices, entries_of, rescaled
from ccp_core.backends.clarabel import run_clarabel
from ccp_core.backends.program import Outcome
from ccp_core.clock import Clock
from ccp_core.convex.duality import residual_charge
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.forms.units import Rows, column_units, largest_terms, power_of_two


@dataclass(frozen=True)
class ConeSolution:
    """A solve's outcome and bound.

    An outcome of ``INFEASIBLE`` has been checked. With ``UNBOUNDED``, the variables hold a
    direction.
    """

    outcome: Outcome
    bound: float = -np.inf


@dataclass(frozen=True)
class _Unscaled:
    """Clarabel's answer in the problem's own units, as CVXPY reads it."""

    x: Floats
    z: Floats
    obj_val: float
    status: str = "Solved"
    solve_time: float = 0.0
    iterations: int = 0


@dataclass(frozen=True)
class ConeData:
    """Minimise ½ v'Pv + q'v with b - Av in a product of cones."""

    hessian: Any
    cost: Floats
    rows: Any
    limits: Floats
    dims: Any

    @classmethod
    def of(cls, data: dict[str, Any]) -> "ConeData":
        n = len(data["c"])
        hessian = sparse.csr_array(data["P"]) if "P" in data else sparse.csr_array((n, n))
        rows = sparse.csr_array(data["A"])
        rows.eliminate_zeros()
        return cls(hessian, data["c"], rows, data["b"], data["dims"])

    def units(self) -> tuple[Floats, Floats]:
        """Return the units of the variables and of the rows. The rows of one cone share a unit."""
        n, dims, limits = len(self.cost), self.dims, self.limits
        cone, place = self._cones(), np.arange(len(limits))
        is_linear = place < dims.zero + dims.nonneg
        # A cone's entries balance each other, so together they count as one row.
        constant = np.zeros(cone.max(initial=-1) + 1)
        np.maximum.at(constant, cone[~is_linear], np.abs(limits[~is_linear]))
        upper = constant.copy()
        upper[cone[is_linear]] = limits[is_linear]
        lower = np.full(len(upper), -np.inf)
        lower[: dims.zero] = limits[: dims.zero]
        row, column, entry = entries_of(self.rows)
        rows = Rows(cone[row], column, entry, lower, upper, np.arange(len(upper)))
        units = column_units(rows, np.full(n, -np.inf), np.full(n, np.inf))
        units = power_of_two(np.where(np.isnan(units), 1.0, units))
        sizes = np.maximum(largest_terms(cone[row], column, entry, units, len(upper)), constant)
        sizes = np.maximum(sizes, 1e-6 * np.abs(np.nan_to_num(upper, posinf=0.0)))
        return units, power_of_two(np.where(sizes > 0, sizes, 1.0))[cone]

    def within_bounds(self, v: Floats) -> Floats:
        """Clip ``v`` to the rows with a single variable, which it may violate by rounding."""
        first, counts = self.dims.zero, np.diff(self.rows.indptr)
        single = first + np.flatnonzero(counts[first : first + self.dims.nonneg] == 1)
        column, entry = (
            part[self.rows.indptr[single]] for part in (self.rows.indices, self.rows.data)
        )
        v = v.copy()
        for clip, is_side in ((np.minimum, entry > 0), (np.maximum, entry < 0)):
            clip.at(v, column[is_side], self.limits[single][is_side] / entry[is_side])
        return v

    def _cones(self) -> Indices:
        """Return each row's cone. A linear row counts as a cone of its own."""
        dims = self.dims
        sizes = [
            *[1] * (dims.zero + dims.nonneg),
            *dims.soc,
            *(side * (side + 1) // 2 for side in dims.psd),
            *[3] * (dims.exp + len(dims.p3d)),
            *(len(weights) + 1 for weights in dims.pnd),
        ]
        return np.repeat(np.arange(len(sizes)), np.array(sizes, dtype=int))


def solve_cones(problem: Any, clock: Clock) -> ConeSolution:
    """Solve the problem, and set its variables and dual values as ``problem.solve`` does."""
    with warnings.catch_warnings(action="ignore"):
        data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
        original = ConeData.of(data)
        units, row_units = original.units()
        rows, limits = rescaled(original.rows, 1 / row_units, units), original.limits / row_units
        hessian, cost = rescaled(original.hessian, units, units), original.cost * units
        scale = max(1.0, 1e-3 * np.abs(cost).max(), 1e-3 * hessian.diagonal().max())
        hessian, cost = hessian / scale, cost / scale
        outcome, v, z = run_clarabel(
            sparse.triu(hessian, format="csc"),
            cost,
            rows.tocsc(),
            limits,
            dims_to_solver_cones(original.dims),
            clock,
        )
        if outcome is Outcome.FAILED:
            return ConeSolution(outcome)
        # An interior-point solver's z lies inside the dual cone, so only the residual is in doubt.
        terms, level = np.abs(z) @ abs(rows), -float(z[z != 0] @ limits[z != 0])
        if outcome is Outcome.INFEASIBLE:
            is_proved = level > 2 * residual_charge(z @ rows, terms, np.ones(1))
            return ConeSolution(outcome if is_proved else Outcome.FAILED)
        if outcome is Outcome.UNBOUNDED:
            v = np.where(np.abs(v) > 1e-7 * np.abs(v).max(), v, 0.0) / np.abs(v).max()
        pull = hessian @ v
        residual = pull + cost + z @ rows
        charge = residual_charge(residual, terms + np.abs(pull) + np.abs(cost), v)
        bound = scale * (level - float(v @ pull) / 2 - charge)
        # CVXPY adds the objective's constant to the value that it is given.
        point = original.within_bounds(v * units) if outcome is Outcome.OPTIMAL else v * units
        answer = _Unscaled(point, scale * z / row_units, bound)
        solution = chain.invert(answer, inverse)
        problem.unpack(solution)
        return ConeSolution(outcome, float(solution.opt_val))


def variable_units(form: ExpressionForm) -> Floats:
    """Estimate the typical size of each entry of x, from the model with its integers relaxed."""
    relaxed = {id(variable): cp.Variable(variable.shape) for variable in form.variables}
    point = cp.hstack([cp.vec(variable, order="C") for variable in relaxed.values()])
    parts = [part.tree_copy(relaxed) for part in [*form.constraints, form.excess <= 0]]
    lower, upper = form.declared_bounds()
    if (is_bounded := np.isfinite(lower)).any():
        parts.append(point[is_bounded] >= lower[is_bounded])
    if (is_bounded := np.isfinite(upper)).any():
        parts.append(point[is_bounded] <= upper[is_bounded])
    try:
        with warnings.catch_warnings(action="ignore"):
            data, _, _ = cp.Problem(cp.Minimize(cp.sum(point)), parts).get_problem_data(cp.CLARABEL)
    except cp.DCPError:  # The model is convex only given the signs that its variables declare.
        return np.ones(point.size)
    units, starts = ConeData.of(data).units()[0], data["param_prob"].var_id_to_col
    return np.concatenate(
        [
            units[starts[v.id] :][: v.size].reshape(v.shape, order="F").ravel()
            for v in relaxed.values()
        ]
    )
