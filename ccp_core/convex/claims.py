"""Checking what a solver claims: that a value is a bound, or that there is no point.

Bounds are recomputed from the multipliers, and so hold even if the solver erred. A Lagrangian bound
does not change when variables or rows are scaled, so it is as true in the problem's own units as in
the solver's. A mixed-integer search gives no certificate, so its claims get weaker checks.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask, entries_of, stack_rows
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program, SoftRows
from ccp_core.clock import Clock
from ccp_core.forms.big_m import linear_program
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.tolerances import CANCELLED, CERTAINLY, CLEARLY

_REACH = 1e3
"""A residual on a variable with no bound is charged over this many times the largest variable."""
_IGNORED_ENTRY = 1e-9
"""Solvers treat an entry below this as 0."""
_TOLERATED_LOSS = 1e-7
"""An ignored entry may change its row by less than this, which is a solver's own tolerance."""
_HUGE_ENTRY = 1e9
"""An entry above this swamps the rest of its row."""
_MOST_NAMED = 12
"""Enough to name a rule for each sector of a market, and one more."""


def dual_bound(
    form: MatrixForm,
    v: Floats,
    row_duals: Floats,
    pieces: tuple[Indices, Indices],
    piece_duals: Floats,
    *,
    with_objective: bool = True,
) -> float:
    """Return a lower bound on f where the deterministic rows and these scenario ``pieces`` hold.

    Without the objective, a positive value proves that they cannot all hold.
    """
    limits = np.where(row_duals > 0, form.row_upper, form.row_lower)
    row_duals = np.where(np.isfinite(limits), row_duals, 0.0)
    limits = np.where(row_duals == 0, 0.0, limits)
    piece_duals, piece_rows = np.maximum(piece_duals, 0), form.scenarios.rows(*pieces)
    slope = row_duals @ form.rows + piece_duals @ piece_rows
    terms = np.abs(row_duals) @ abs(form.rows) + piece_duals @ abs(piece_rows)
    level = -float(
        row_duals @ limits + piece_duals @ (form.scenarios.limits[pieces] + form.back_off)
    )
    if with_objective:  # f lies above its tangent at v.
        gradient = form.gradient(v)
        slope, terms = slope + gradient, terms + np.abs(gradient) + np.abs(form.cost)
        level += form.offset - float(v @ (gradient - form.cost)) / 2
    slope = np.where(np.abs(slope) <= CANCELLED * terms, 0.0, slope)
    return level + _least_value(form, slope, _REACH * max(1.0, np.abs(v).max()))


def deterministic_bound(
    form: MatrixForm, v: Floats, row_duals: Floats, *, with_objective: bool = True
) -> float:
    """Return the ``dual_bound`` in which no scenario has to hold."""
    none = np.zeros(0, dtype=np.intp)
    return dual_bound(form, v, row_duals, (none, none), np.zeros(0), with_objective=with_objective)


def residual_charge(residual: Floats, terms: Floats, v: Floats) -> float:
    """Return how much to subtract from a bound for a dual residual on free variables."""
    reach = _REACH * max(1.0, np.abs(v).max())
    return reach * float(np.abs(residual)[np.abs(residual) > CANCELLED * terms].sum())


def _least_value(form: MatrixForm, slope: Floats, reach: float) -> float:
    """Return the minimum of slope'v within the bounds and the squares."""
    lower = np.where(form.lower < -reach, -reach, form.lower)
    upper = np.where(form.upper > reach, reach, form.upper)
    best = np.where(slope > 0, lower, upper)
    if form.squares is not None:
        root, square = form.squares.T
        with np.errstate(divide="ignore", invalid="ignore"):
            stationary = np.where(slope[square] > 0, -slope[root] / (2 * slope[square]), best[root])
        best[root] = np.clip(stationary, lower[root], np.sqrt(upper[square]))
        best[square] = np.where(slope[square] > 0, best[root] ** 2, upper[square])
    return float(slope @ best)


def is_certainly_empty(form: MatrixForm, clock: Clock) -> bool:
    """Return whether the duals of the least total violation are a Farkas certificate."""
    if (form.lower > form.upper + CERTAINLY).any():
        return True
    n_rows = len(form.row_upper)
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
    return deterministic_bound(form, solution.v, duals, with_objective=False) > CERTAINLY


def is_within_precision(program: Program) -> bool:
    """Return whether the program's entries are within a solver's precision.

    A mixed-integer search gives no certificate, so its claims are trusted only then.
    """
    row, column, entry = entries_of(program.rows)
    has_limit = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    size = np.abs(entry) * has_limit[row]  # A row with no limit has nothing to lose.
    extent = np.maximum(np.abs(program.lower), np.abs(program.upper)).clip(max=1e3)
    lost = (size * extent[column])[size <= _IGNORED_ENTRY].max(initial=0)
    largest = max(size.max(initial=0), np.abs(program.cost).max())
    return bool(largest < _HUGE_ENTRY and lost < _TOLERATED_LOSS)


def checked_bound(program: Program, bound: float) -> float:
    return bound if is_within_precision(program) else -np.inf


def confirms_no_solution(program: Program, clock: Clock) -> bool:
    """Return whether a second search, with every row a little looser, finds no point either."""
    looser = replace(
        program,
        hessian=None,
        cost=np.zeros_like(program.cost),
        row_lower=program.row_lower - CLEARLY,
        row_upper=program.row_upper + CLEARLY,
    )
    if program.start is not None or not is_within_precision(looser):
        return False
    outcome = Backends("auto", clock).solve(looser).outcome
    clock.check()
    return outcome is Outcome.INFEASIBLE


def feasibility_program(form: MatrixForm, rows: Mask) -> Program:
    """Return the program that asks for any point within the bounds and these rows."""
    return replace(
        linear_program(form, np.zeros_like(form.cost)),
        rows=form.rows[rows],
        row_lower=form.row_lower[rows],
        row_upper=form.row_upper[rows],
    )


def named_conflict(rules: tuple[str, ...], is_infeasible: Callable[[Mask], bool]) -> str:
    """Leave out each rule that the conflict does not need, and name the rest."""
    needed = np.array([bool(name) for name in rules])
    for rule in np.flatnonzero(needed)[::-1]:
        needed[rule] = False
        needed[rule] = not is_infeasible(needed)
    names = list(dict.fromkeys(rules[rule] for rule in np.flatnonzero(needed)))
    verb = "this cannot hold" if len(names) == 1 else "these conflict"
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED:,} more"]
    return f"Within the bounds on each weight, {verb}: {'; '.join(names)}."
