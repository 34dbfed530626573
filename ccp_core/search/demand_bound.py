"""A bound for a random right-hand side, from the relaxation of the extended formulation.

Solving that relaxation as a linear program takes minutes. Instead, the deterministic rows are
dualised with their multipliers at a good point, and the limit on the dropped weight with a
multiplier θ. What is left is a maximum closure problem, and any flow in its network gives a valid
bound.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ccp_core.allowance import SingleAllowance
from ccp_core.arrays import Floats, Indices
from ccp_core.backends import Backends
from ccp_core.clock import Clock
from ccp_core.convex.duality import dual_bound
from ccp_core.forms.bounds import MARGIN
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomDemand
from ccp_core.search.conflict import linear_program

_UNITS = 2**30
"""Flows must be integers, so the total cost of the steps is scaled to this number."""
_MOST_FLOWS, _CLOSE_ENOUGH = 12, 2e-3
_SOURCE, _SINK = 0, 1


def demand_bound(form: MatrixForm, allowance: SingleAllowance, near: Floats, clock: Clock) -> float:
    """Return a lower bound from the feasible point ``near``.

    A better point gives a better bound.
    """
    scenarios = form.scenarios
    assert isinstance(scenarios, RandomDemand)
    supply, lower = scenarios.columns, form.lower.copy()
    scenarios = scenarios.within_reach_of(lower[supply])
    lower[supply] = np.maximum(lower[supply], near[supply] - MARGIN)
    at_point = replace(linear_program(form, form.cost), lower=lower)
    solution = Backends("highs", clock).solve(at_point)
    if solution.v is None or solution.duals is None:
        return -np.inf
    sides = np.where(solution.duals > 0, form.row_upper, form.row_lower)
    duals, none = np.where(np.isfinite(sides), solution.duals, 0.0), np.zeros(0, dtype=np.intp)
    unit_costs = np.maximum((form.cost + duals @ form.rows)[supply], 0)
    # This bound has each supply at its quantile. Each step up to a larger demand adds a cost.
    at_quantiles = dual_bound(form, solution.v, duals, (none, none), np.zeros(0))
    depth = (-scenarios.limits > form.lower[supply]).sum(axis=0).max()
    order = np.argsort(scenarios.limits, axis=0, kind="stable")[: depth + 1]
    levels = np.maximum(-np.take_along_axis(scenarios.limits, order, axis=0), form.lower[supply])
    steps = -np.diff(levels, axis=0) * unit_costs
    return (
        at_quantiles
        + _least_paid(steps, order[:-1], allowance, clock)
        - 2 * MARGIN * unit_costs.sum()
    )


def _least_paid(
    steps: Floats, scenario: Indices, allowance: SingleAllowance, clock: Clock
) -> float:
    """Return a lower bound on the cost of the steps.

    A step is free if its scenario and those of all steps above it are dropped. The bound is the
    maximum flow less θ times the allowance's capacity, which is concave in θ.
    """
    total = float(steps.sum())
    if total <= 0:
        return 0.0
    network = _Network(np.floor(steps * (_UNITS / total)), scenario, allowance.weights)
    allowed = allowance.capacity
    # Tangents (value at θ = 0, slope) from the left and from the right of the best θ.
    left, right, best = (0.0, network.weights.sum() - allowed), (float(_UNITS), -allowed), 0.0
    for _ in range(_MOST_FLOWS if left[1] > 0 else 0):
        theta = int((right[0] - left[0]) / (left[1] - right[1]))
        if left[0] + left[1] * theta - best <= _CLOSE_ENOUGH * best:
            break
        clock.check()
        flow, full = network.solve(theta)
        best = max(best, flow - theta * allowed)
        tangent = flow - theta * full, full - allowed
        left, right = (tangent, right) if full > allowed else (left, tangent)
    return best * total / _UNITS


class _Network:
    """Each step's cost flows to its own scenario, or up to the step above, and on to the sink."""

    def __init__(self, steps: Floats, scenario: Indices, weights: Floats) -> None:
        used, place = np.unique(scenario, return_inverse=True)
        self.weights = weights[used]
        self._scenarios = 2 + np.arange(len(used))
        step = 2 + len(used) + np.arange(steps.size).reshape(steps.shape)
        tails = [self._scenarios, np.full(steps.size, _SOURCE), step, step[1:]]
        heads = [np.full(len(used), _SINK), step, 2 + place, step[:-1]]
        self._edges = tuple(np.concatenate([np.ravel(p) for p in ends]) for ends in (tails, heads))
        self._capacities = np.full(len(self._edges[0]), _UNITS, dtype=np.int32)
        self._capacities[len(used) : len(used) + steps.size] = steps.ravel()
        self._size = 2 + len(used) + steps.size

    def solve(self, theta: int) -> tuple[float, float]:
        """Return the maximum flow and a minimum cut's weight, at capacity θ per unit weight."""
        self._capacities[: len(self.weights)] = np.minimum(theta * self.weights, _UNITS)
        graph = sparse.csr_array((self._capacities, self._edges), shape=(self._size, self._size))
        result = maximum_flow(graph, _SOURCE, _SINK)
        reached = breadth_first_order(graph - result.flow > 0, _SOURCE, return_predecessors=False)
        return float(result.flow_value), float(self.weights @ np.isin(self._scenarios, reached))
