"""Proving that the deterministic constraints cannot hold together, and naming them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Mask, stack_rows
from ccp_core.backends import Backends
from ccp_core.backends.program import Outcome, Program, SoftRows
from ccp_core.clock import Clock
from ccp_core.convex.duality import dual_bound
from ccp_core.forms.holdings import HoldingRules
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomDemand
from ccp_core.forms.written_out import with_rules_written_out
from ccp_core.problem import Problem
from ccp_core.search.mixed_integer import confirms_no_solution
from ccp_core.wording import counted

_CERTAINLY = 1e-8
_MOST_NAMED = 12
"""Enough to name a rule for each sector of a market, and one more."""
_MOST_NODES = 500
"""A conflict that takes a longer search to prove is left to the methods."""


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
    if isinstance(form.scenarios, RandomDemand):  # Its bounds include the scenarios' quantiles.
        return "The constraints cannot all hold while enough of the scenarios do."
    if not form.row_names:
        return ""
    backends = Backends("highs", clock)

    def is_infeasible(rows: Mask) -> bool:
        return backends.solve(_program_of_rows(form, rows)).outcome is Outcome.INFEASIBLE

    return _named_conflict(form.row_names, is_infeasible)


def holdings_conflict(problem: Problem, clock: Clock) -> str:
    """Describe rules that no choice of holdings meets, whatever the scenarios.

    Return "" if there are no rules on holdings, or if a short search proves no conflict.
    """
    form = problem.form()
    if not isinstance(form, MatrixForm) or (rules := form.holdings) is None:
        return ""
    cap = form.tail_cap

    def is_infeasible(kept: Mask) -> bool:
        keeps_most, keeps_least, keeps_cap = kept[0], kept[1], kept[-1]
        most = rules.most if keeps_most else len(rules.anchor)
        looser = replace(rules, most=most, least=rules.least if keeps_least else 0.0)
        fewer = replace(
            form,
            holdings=looser if any(holding_rule_names(looser)) else None,
            tail_cap=cap if keeps_cap else None,
        )
        program = replace(_program_of_rows(form, kept[2:-1]), integers=np.zeros(0, dtype=np.intp))
        program = with_rules_written_out(program, fewer)
        if fewer.holdings is None:
            program = replace(program, integers=None)
        return confirms_no_solution(replace(program, node_limit=_MOST_NODES), clock)

    names = (*holding_rule_names(rules), *form.row_names, "" if cap is None else cap.name)
    if not is_infeasible(np.ones(len(names), dtype=bool)):
        return ""
    return _named_conflict(names, is_infeasible)


def holding_rule_names(rules: HoldingRules) -> tuple[str, str]:
    """Word the rules on the number and the size of positions. One that is not set gives ""."""
    most = f"at most {counted(rules.most, 'asset')} may be held"
    least = f"the smallest position is {100 * rules.least:g}%"
    return most if rules.most < len(rules.anchor) else "", least if rules.least else ""


def _program_of_rows(form: MatrixForm, rows: Mask) -> Program:
    return replace(
        linear_program(form, np.zeros_like(form.cost)),
        rows=form.rows[rows],
        row_lower=form.row_lower[rows],
        row_upper=form.row_upper[rows],
    )


def _named_conflict(rules: tuple[str, ...], is_infeasible: Callable[[Mask], bool]) -> str:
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
