"""A depth-first search over which positions to hold, around any solver for the other choices."""

from collections.abc import Callable, Iterator

import numpy as np

from ccp_core.arrays import Floats, Indices
from ccp_core.convex.base import NumericalFailure, Subproblems
from ccp_core.convex.point import Point
from ccp_core.forms.holdings import DUST, LONG, OPEN, OUT, SHORT, HoldingRules

_PATIENCE_WHILE_INFEASIBLE = 4
_IMPROVEMENT = 1e-8


def choose_holdings(
    subproblems: Subproblems,
    solve: Callable[[Point], Point | None],
    first: Point,
    work: float,
    pattern: Indices | None = None,
) -> Iterator[Point]:
    """Yield ever better points that meet the rules, until the work is done or nothing is left.

    ``solve`` is called with a nearby point, while the subproblems are confined to a pattern.
    ``first`` is its answer for the first pattern. If ``solve`` is exact, a search that finishes
    within its work is exact too. ``work`` counts from the end of the first dive, whose length
    depends on the problem's size.
    """
    rules = subproblems.holdings
    if rules is None:
        yield first
        return
    waiting = [(np.full(len(rules.anchor), OPEN) if pattern is None else pattern, first)]
    began, best, is_first_dive = subproblems.work, np.inf, True
    while waiting:
        began = subproblems.work if is_first_dive else began
        if subproblems.work - began >= work * (_PATIENCE_WHILE_INFEASIBLE if best == np.inf else 1):
            return
        pattern, near = waiting.pop()
        point = _solved(subproblems, solve, pattern, near) if near.objective < best else None
        if point is None or point.objective >= best:
            is_first_dive = False
        elif rules.are_met(point.v):
            best, is_first_dive = point.objective - _IMPROVEMENT, False
            yield point
        else:
            waiting += [(child, point) for child in _branches(rules, pattern, point.v)]


def _solved(
    subproblems: Subproblems, solve: Callable[[Point], Point | None], pattern: Indices, near: Point
) -> Point | None:
    assert subproblems.holdings is not None
    (low, high), positions = (
        subproblems.holdings.ranges(pattern),
        subproblems.holdings.positions(near.v),
    )
    if ((low - DUST <= positions) & (positions <= high + DUST)).all():
        return near
    try:
        with subproblems.confined(pattern):
            return solve(near)
    except NumericalFailure:  # For example, the chosen positions cannot make up a portfolio.
        return None


def _branches(rules: HoldingRules, pattern: Indices, v: Floats) -> list[Indices]:
    """Split a pattern into branches that together cover it, with the most promising last.

    The last branch decides several positions at once, to save solves.
    """
    positions = rules.positions(v)
    sizes = np.abs(positions)
    undecided = np.flatnonzero((pattern == OPEN) & (sizes > DUST))
    undecided = undecided[np.argsort(sizes[undecided], kind="stable")]
    surplus = int(np.count_nonzero(sizes > DUST)) - rules.most
    nearer_to_none = int(np.count_nonzero(sizes[undecided] < rules.least / 2))
    branches, pattern = [], pattern.copy()
    for place in undecided[: max((max(surplus, nearer_to_none) + 1) // 2, 1)]:
        distances = {
            OUT: 0.0 if surplus > 0 else sizes[place],
            LONG: max(rules.least - positions[place], DUST),
            SHORT: max(rules.least + positions[place], DUST),
        }
        choices = sorted(rules.choices(place), key=lambda choice: -distances.get(choice, DUST))
        if not choices:
            break
        for choice in choices:
            pattern[place] = choice
            branches.append(pattern.copy())
        branches.pop()
    else:
        branches += [pattern] if len(undecided) else []
    return [full for branch in branches if (full := _completed(rules, branch)) is not None]


def _completed(rules: HoldingRules, pattern: Indices) -> Indices | None:
    """Mark open positions ``OUT`` once the most allowed are held. None if too many must be held."""
    must_be_held = (pattern == OPEN) & rules.is_required
    n_held = np.count_nonzero((pattern > OUT) | must_be_held)
    if n_held < rules.most:
        return pattern
    return (
        np.where((pattern == OPEN) & ~must_be_held, OUT, pattern) if n_held == rules.most else None
    )
