"""A bound for any linear model, from groups of scenarios.

If at most m scenarios fail, then of m + 1 separate groups one holds entirely. So no solution beats
the least of the optima that enforce one group each. Integer variables are relaxed.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ccp_core.arrays import Indices
from ccp_core.backends import Backends
from ccp_core.convex.matrix_solver import MatrixSolver
from ccp_core.convex.subproblem import NumericalFailure, Subproblem, Unbounded
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.run import Run

_WORTHWHILE = 0.05
"""A bound is given up once it cannot close this share of the gap."""


def raise_bound(run: Run, most_groups: int) -> None:
    """Each group takes a convex program, so a constraint that needs more is passed over.

    A linear objective has no such limit, since the relaxation's bound on it is mostly useless.
    """
    convex, best = run.convex, run.best
    if not most_groups or best is None or run.is_optimal or not isinstance(convex, MatrixSolver):
        return
    if convex.form.has_quantile_bounds and not convex.has_integers:  # Those are the stronger.
        return
    form = replace(convex.form, integers=None, shapes=(), padding=None)
    if form.hessian is None:
        most_groups = convex.n_scenarios
    # A backend that was named for integer programs may not take continuous ones.
    backends = Backends("auto", run.clock) if convex.has_integers else convex.backends
    before = run.bound
    for own, part in run.allowance.parts:
        n_groups = part.most_violations + 1
        if n_groups > min(most_groups, int(np.count_nonzero(part.weights))):
            continue
        # They are dealt like cards, from the worst, so that every group gets hard scenarios.
        order = np.argsort(-best.excess[own], kind="stable")
        order = own.start + order[part.weights[order] > 0]
        groups = [order[first::n_groups] for first in range(n_groups)]
        with suppress(NumericalFailure, Unbounded):
            run.bound = max(run.bound, _least_bound(run, form, backends, groups))
    if run.bound > before:
        run.record("convex", 0, len(run.trace), best)


def _least_bound(run: Run, form: MatrixForm, backends: Backends, groups: list[Indices]) -> float:
    assert run.best is not None
    least, near = run.best.objective, run.best
    too_low = run.bound + _WORTHWHILE * (least - run.bound) if run.bound > -np.inf else -np.inf
    for group in reversed(groups):  # The last is the easiest, and may end it early.
        # A solver with these scenarios alone never looks at the others.
        own = replace(form, scenarios=form.scenarios.among(group))
        convex, none = MatrixSolver(own, backends, run.clock), np.zeros(len(group), bool)
        near = convex.point(near.v, reduced=near.reduced_costs)
        if (point := convex.solve(Subproblem.restricted(none, prove=True), near)) is not None:
            least, near = min(least, point.bound), point
        elif not convex.confirms_infeasible(none, near):
            return -np.inf
        if least <= too_low:
            return -np.inf
    return least
