"""Telling whether a CVXPY model has variables that belong to single scenarios."""

import numpy as np

from ccp_core.forms.expression_form import ExpressionForm

_TRIED = 4


def recourse_variables(form: ExpressionForm) -> list[str]:
    """Name up to three variables whose entries each affect only one scenario.

    The list is empty unless there are at least half as many such entries as scenarios.
    """
    n_scenarios, rng = form.excess.shape[0], np.random.default_rng(0)
    lower, upper = form.declared_bounds()
    if len(lower) < n_scenarios or n_scenarios < 3:
        return []
    x = np.clip(rng.uniform(1, 2, len(lower)), lower, upper)
    before, own, start = form.excess_at(x), [], 0
    in_excess = {variable.id for variable in form.excess.variables()}
    for variable in form.variables:
        counts = set()
        n_tried = _TRIED if variable.id in in_excess else 0
        for entry in start + rng.permutation(variable.size)[:n_tried]:
            for step in (1e9, -1e9):  # The step is large so that no maximum hides its effect.
                after = form.excess_at(x + step * (np.arange(len(x)) == entry))
                counts.add(int((~np.isclose(after, before, equal_nan=True)).any(axis=1).sum()))
        if counts - {0} == {1}:
            own.append(variable)
        start += variable.size
    if 2 * sum(variable.size for variable in own) < n_scenarios:
        return []
    return [variable.name() for variable in own[:3]]
