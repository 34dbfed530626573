"""Depth-first search over which scenarios to keep. It can pause at any node and resume later."""

import numpy as np

from ccp_core.search.kernel.active_set import TOLERANCE, checked_bound, member_at, solve, start
from ccp_core.search.kernel.jit import compiled
from ccp_core.search.kernel.layout import (
    BOUND,
    DROPPED,
    FINISHED,
    FOUND,
    FREE,
    HALT,
    KEPT,
    OBJECTIVE,
    RUNNING,
    WORK,
    Basis,
    Problem,
    Scratch,
    Tree,
)
from ccp_core.search.kernel.pivots import copy_level

# The outcomes of visiting a node.
_CLOSED = 0
_OPEN = 1
_CHANGED = 2
_IMPROVED = 3

_OPTIONAL = 1e-3
"""The priority of a row that may be added. It is low, so that rows that must hold come first."""
_LEAST_PRIORITY = 1e-8
"""Lets the search branch on a violated scenario that was in no conflict."""


@compiled
def advance(
    problem: Problem, basis: Basis, scratch: Scratch, tree: Tree, cutoff: float, until: float
) -> int:
    """Search for points below the cut-off, until there is one or the work reaches ``until``."""
    if tree.level[0] < 0:
        start(problem, basis, scratch)
        tree.level[0] = 0
    while scratch.totals[WORK] < until:
        level = tree.level[0]
        outcome = _visit(problem, basis, scratch, tree, level, cutoff)
        if scratch.totals[HALT]:
            break  # The outcome means nothing.
        if outcome == _IMPROVED:
            return FOUND  # The node is visited again, with the new cut-off.
        if outcome == _OPEN:
            _keep_next(problem, basis, scratch, tree, level)
        elif outcome == _CLOSED:
            if level == 0:
                return FINISHED
            _drop_instead(problem, tree, level)
    return RUNNING


@compiled
def _visit(
    problem: Problem, basis: Basis, scratch: Scratch, tree: Tree, level: int, cutoff: float
) -> int:
    """Solve with the kept scenarios, and then look for conflicts among the free ones."""
    n_rows, allowance = len(problem.limits), tree.allowance[level]
    for scenario in range(len(tree.status)):
        tree.priority[scenario], scratch.excess[scenario] = 0.0, -np.inf
        tree.unspent[scenario] = problem.weight[scenario]
        is_too_heavy = problem.weight[scenario] > allowance[problem.group[scenario]]
        if is_too_heavy and tree.status[scenario] == FREE:
            _decide(tree, scenario, KEPT, level)
    _set_weights(problem, scratch, tree, -1, n_rows)
    if not solve(problem, basis, scratch, level, cutoff, n_rows) or level + 2 >= len(basis.size):
        _note_bound(problem, basis, scratch, level)
        return _CLOSED
    for row in range(n_rows):
        owner = problem.owner[row]
        scratch.excess[owner] = max(scratch.excess[owner], scratch.values[row])
    if _is_admitted(problem, scratch, tree, level, n_rows):
        return _improved(basis, scratch, tree, level)
    for group in range(len(allowance)):
        tree.is_over[group] = scratch.load[group] > allowance[group]
    for group in range(len(allowance)):
        if tree.is_over[group]:
            outcome = _seek_conflicts(problem, basis, scratch, tree, level, cutoff, group)
            if outcome != _OPEN:
                return outcome
    return _OPEN


@compiled
def _seek_conflicts(
    problem: Problem,
    basis: Basis,
    scratch: Scratch,
    tree: Tree,
    level: int,
    cutoff: float,
    group: int,
) -> int:
    """Look for conflicts among the group's free scenarios, and return the node's outcome.

    A conflict is a set of free scenarios that cannot all hold below the cut-off. Each conflict is
    charged the least unspent weight among its scenarios, and the charges add up to a bound on the
    weight that must be dropped. With equal weights they count disjoint conflicts.
    """
    n_rows, trial, allowance = len(problem.limits), level + 1, tree.allowance[level]
    charged, rows = 0.0, problem.n_near
    while max(charged, 0.0) <= allowance[group] and not scratch.totals[HALT]:
        copy_level(basis, level, trial)
        _set_weights(problem, scratch, tree, group, rows)
        if not solve(problem, basis, scratch, trial, cutoff, rows):
            _note_bound(problem, basis, scratch, trial)
            charged += _take_conflict(problem, basis, scratch, tree, level)
        elif _is_admitted(problem, scratch, tree, level, rows) and rows == n_rows:
            return _improved(basis, scratch, tree, trial)
        elif scratch.load[group] <= allowance[group] and rows < n_rows:
            rows = n_rows
        else:
            spare = allowance[group] - max(charged, 0.0)
            return (
                _CHANGED if _keep_the_rest(problem, scratch, tree, level, group, spare) else _OPEN
            )
    return _CLOSED


@compiled
def _take_conflict(
    problem: Problem, basis: Basis, scratch: Scratch, tree: Tree, level: int
) -> float:
    """Charge the free scenarios that the trial's bound rests on, and return the charge.

    If there are no such scenarios, the charge is infinite. If there is only one, it is dropped and
    its earlier charges are refunded.
    """
    n, size, trial, charge = len(problem.cost), 0, level + 1, np.inf
    for slot in range(basis.size[trial] + 1):
        index, multiplier = member_at(basis, scratch, trial, slot)
        if index >= n and multiplier > 0:
            scenario = problem.owner[index - n]
            if tree.status[scenario] == FREE:
                size += 1 - tree.in_conflict[scenario]
                tree.in_conflict[scenario] = 1
                tree.priority[scenario] += multiplier
                charge = min(charge, tree.unspent[scenario])
    for scenario in range(len(tree.status)):
        if tree.in_conflict[scenario]:
            tree.in_conflict[scenario] = 0
            tree.priority[scenario] /= size
            tree.unspent[scenario] -= charge
            if size == 1:
                _decide(tree, scenario, DROPPED, level)
                tree.allowance[level, problem.group[scenario]] -= problem.weight[scenario]
                return charge - problem.weight[scenario]
    return charge


@compiled
def _keep_the_rest(
    problem: Problem, scratch: Scratch, tree: Tree, level: int, group: int, spare: float
) -> bool:
    """Keep the scenarios that can no longer be dropped, and return whether any is violated now."""
    has_changed = False
    for scenario in range(len(tree.status)):
        is_open = tree.status[scenario] == FREE and problem.group[scenario] == group
        is_too_heavy = problem.weight[scenario] > tree.allowance[level, group]
        if is_open and (is_too_heavy or tree.unspent[scenario] > spare):
            _decide(tree, scenario, KEPT, level)
            has_changed |= scratch.excess[scenario] > TOLERANCE
    return has_changed


@compiled
def _keep_next(problem: Problem, basis: Basis, scratch: Scratch, tree: Tree, level: int) -> None:
    chosen, largest = -1, -np.inf
    for scenario in range(len(tree.status)):
        score = scratch.excess[scenario] * (tree.priority[scenario] + _LEAST_PRIORITY)
        if (
            score > largest
            and tree.status[scenario] == FREE
            and tree.is_over[problem.group[scenario]]
        ):
            chosen, largest = scenario, score
    copy_level(basis, level, level + 1)
    tree.branched_on[level] = chosen
    for group in range(len(tree.is_over)):
        tree.allowance[level + 1, group] = tree.allowance[level, group]
    _decide(tree, chosen, KEPT, level + 1)
    tree.level[0] = level + 1


@compiled
def _drop_instead(problem: Problem, tree: Tree, level: int) -> None:
    """Go back from a closed node to the other branch of its parent."""
    for scenario in range(len(tree.status)):
        if tree.decided_at[scenario] >= level:
            _decide(tree, scenario, FREE, -1)
    dropped = tree.branched_on[level - 1]
    _decide(tree, dropped, DROPPED, level - 1)
    tree.allowance[level - 1, problem.group[dropped]] -= problem.weight[dropped]
    tree.level[0] = level - 1


@compiled
def _decide(tree: Tree, scenario: int, status: int, level: int) -> None:
    tree.status[scenario], tree.decided_at[scenario] = status, level


@compiled
def _set_weights(problem: Problem, scratch: Scratch, tree: Tree, group: int, rows: int) -> None:
    """Require the kept rows, and allow the group's free rows that still have unspent weight."""
    for row in range(rows):
        owner = problem.owner[row]
        is_free = (tree.status[owner] == FREE) & (problem.group[owner] == group)
        is_optional = is_free & (tree.unspent[owner] > 0)
        scratch.weights[row] = (tree.status[owner] == KEPT) + _OPTIONAL * is_optional
    scratch.totals[WORK] += 4 * rows + len(tree.status)


@compiled
def _is_admitted(problem: Problem, scratch: Scratch, tree: Tree, level: int, rows: int) -> bool:
    """Return whether the free scenarios violated in the first ``rows`` fit the allowance.

    This also sets ``scratch.load`` to their weight in each group.
    """
    for group in range(len(scratch.load)):
        scratch.load[group] = 0.0
    last = -1
    for row in range(rows):
        owner = problem.owner[row]
        if scratch.values[row] > TOLERANCE and tree.status[owner] == FREE and owner != last:
            scratch.load[problem.group[owner]] += problem.weight[owner]
            last = owner
    n_over = 0
    for group in range(len(scratch.load)):
        n_over += scratch.load[group] > tree.allowance[level, group]
    return n_over == 0


@compiled
def _improved(basis: Basis, scratch: Scratch, tree: Tree, solved: int) -> int:
    for j in range(len(tree.found)):
        tree.found[j] = basis.v[solved, j]
    scratch.totals[OBJECTIVE] = basis.objective[solved]
    return _IMPROVED


@compiled
def _note_bound(problem: Problem, basis: Basis, scratch: Scratch, level: int) -> None:
    scratch.totals[BOUND] = min(
        scratch.totals[BOUND], checked_bound(problem, basis, scratch, level)
    )
