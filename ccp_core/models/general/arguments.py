"""Checking the CVXPY parts that a ``ChanceProblem`` is given."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from ccp_core.errors import InputError

_LONG_ROW = 20


def checked_objective(objective: Any, subtract: Any | None) -> Any:
    if isinstance(subtract, cp.Expression):
        _refuse_unsupported(subtract)
    if isinstance(objective, cp.Expression) and objective.is_scalar():
        objective = cp.Minimize(objective)
    if not isinstance(objective, cp.Minimize | cp.Maximize):
        raise InputError("objective must be cp.Minimize(...), cp.Maximize(...) or a scalar.")
    _refuse_unsupported(objective)
    if not objective.is_dcp():
        raise InputError(
            "The objective is not convex (or concave, to maximise) by CVXPY's rules: "
            f"{_short(objective.expr)}. Rewrite it, or split it into convex f1 and f2 and pass "
            "cp.Minimize(f1) with subtract=f2."
        )
    if subtract is None:
        return objective
    if not (isinstance(subtract, cp.Expression) and subtract.is_scalar() and subtract.is_convex()):
        raise InputError(f"subtract must be a convex scalar expression, not {_short(subtract)}.")
    if isinstance(objective, cp.Maximize):
        raise InputError("subtract goes with an objective to minimise. Negate the objective.")
    return objective


def checked_constraints(constraints: Iterable[Any] | None) -> list[Any]:
    listed = [constraints] if isinstance(constraints, cp.Constraint) else list(constraints or [])
    for position, constraint in enumerate(listed):
        if not isinstance(constraint, cp.Constraint):
            raise InputError(f"constraints[{position}] is {_short(constraint)}, not a constraint.")
        _refuse_unsupported(constraint)
        if not constraint.is_dcp():
            raise InputError(
                f"constraints[{position}] is not convex by CVXPY's rules: {_short(constraint)}. "
                "Write it as convex <= concave, or affine == affine."
            )
    return listed


def checked_excess(excess: Any) -> Any:
    if (
        isinstance(excess, list | tuple)
        and len(excess) == 1
        and isinstance(excess[0], cp.Constraint)
    ):
        excess = excess[0]
    if isinstance(excess, cp.constraints.Inequality):
        excess = excess.expr
    if isinstance(excess, list | tuple) and all(isinstance(row, cp.Expression) for row in excess):
        excess = cp.vstack([cp.vec(row, order="C") for row in excess]) if excess else None
    if not isinstance(excess, cp.Expression) or excess.ndim not in (1, 2):
        raise InputError(
            "excess must be a CVXPY inequality or expression of shape (S,) or (S, I), with a row "
            "for each scenario: a <= b, or a - b."
        )
    _refuse_unsupported(excess)
    if not excess.is_convex():
        raise InputError(
            f"excess is not convex by CVXPY's rules: {_short(excess)}. A scenario holds where "
            "excess <= 0, so check its sign, or rewrite it with convex functions."
        )
    return excess if excess.ndim == 2 else cp.reshape(excess, (excess.size, 1), order="C")


def checked_variables(parts: list[Any]) -> list[Any]:
    variables = {variable.id: variable for part in parts for variable in part.variables()}
    if not variables:
        raise InputError("The model has no variables. Build it from a cp.Variable.")
    if any(variable.is_complex() for variable in variables.values()):
        raise InputError("A variable is complex. Use two real ones for its two parts.")
    for leaf in (leaf for part in parts for leaf in part.parameters()):
        if leaf.value is None:
            raise InputError(f"The parameter {leaf.name()} has no value. Set its .value first.")
    for leaf in (leaf for part in parts for leaf in part.constants()):
        if isinstance(leaf.value, np.ndarray) and np.isnan(leaf.value).any():
            raise InputError("The model's data hold a NaN. Remove or fill in that entry.")
    return [variables[key] for key in sorted(variables)]


def variable_names(variables: list[Any]) -> list[str]:
    """Return a distinct name for each variable. One that has none is called x, or x1, x2, …"""
    names: list[str] = []
    for number, variable in enumerate(variables, start=1):
        name = variable.name()
        if name == f"var{variable.id}":  # CVXPY's own default differs from run to run.
            name = "x" if len(variables) == 1 else f"x{number}"
        while name in names:
            name += "'"
        names.append(name)
    return names


def warn_if_transposed(excess: Any, allowed: int) -> None:
    """Warn about a few long rows, none of which may be violated: they were probably columns."""
    n_scenarios, n_pieces = excess.shape
    if allowed == 0 and n_pieces >= _LONG_ROW * n_scenarios:
        warnings.warn(
            f"excess was read as {n_scenarios} scenarios of {n_pieces:,} constraints each, so none "
            f"may be in breach. If there are {n_pieces:,} scenarios, pass cp.vstack(excess).T "
            "for a list, or excess.T.",
            stacklevel=4,
        )


def nodes(part: Any) -> Iterator[Any]:
    """Yield each node of a CVXPY expression tree once, including the root."""
    waiting, seen = [part], set()
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen.add(id(node))
            waiting += node.args
            yield node


def _refuse_unsupported(part: Any) -> None:
    for node in nodes(part):
        if isinstance(node, cp.FiniteSet):
            raise InputError(
                "cp.FiniteSet is not supported. Write the choice with a boolean variable for each "
                "value, whose sum is 1."
            )
        if isinstance(node, cp.transforms.indicator):
            raise InputError(
                "cp.transforms.indicator is not supported. Pass its constraints as constraints."
            )


def _short(part: Any) -> str:
    text = " ".join(str(part).split())
    return text if len(text) <= 90 else f"{text[:55]} … {text[-30:]}"
