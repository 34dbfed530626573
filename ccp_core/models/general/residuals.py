"""How far a point misses a CVXPY model's rows, each judged in its own units."""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from scipy import sparse

from ccp_core.arrays import Floats
from ccp_core.forms import typical
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.tolerances import TOLERANCE

_LEAST_SHARE_OF_TERMS = 1e-4
"""A row's scale is at least this share of its terms, unless its scenarios differ by even less."""
_FINEST_SHARE_OF_TERMS = 1e-7
"""Below this share, the tolerance would be within the rounding of the terms."""
_ROUNDING = 1e-14
"""Scenarios that differ by less than this share of their terms are tied."""
_NEARBY = 0.2
"""A nearby point differs by up to this share in each entry."""
_FLOOR = 1e-2
"""This share of a change that would matter is negligible."""
_MOST_FLOORS = 8
"""More variables than this share one floor, since each floor takes a pass over the model."""
_PROBE = 1e-6
"""A function's sensitivity is measured by moving its arguments by this share of their terms."""


def excess_scale(form: ExpressionForm, x: Floats) -> Floats:
    """Return the size of each entry's terms, reduced if its piece is usually nearer the limit."""
    excess = form.excess_at(x)
    with form.at(x):
        terms = _Magnitudes().of(form.excess)
        could_be_noise = (excess > 0) & (terms <= TOLERANCE * max(terms.max(), np.abs(x).max()))
        if could_be_noise.any():
            terms = _Magnitudes(_floors(form, x)).of(form.excess)
    shares = typical.mean_size(own_shares := _share_of(terms, excess))
    least = np.full(shares.shape, _LEAST_SHARE_OF_TERMS)
    if (shares < least).any():
        # At a point that copies a benchmark, say, all scenarios tie. Use a nearby point too.
        nearby = x * (1 + _NEARBY * np.sin(np.arange(x.size) ** 2 + 1).reshape(x.shape))
        with np.errstate(invalid="ignore"):
            change = _share_of(terms, form.excess_at(nearby) - excess)
        shares = np.maximum(shares, typical.spread(change))
        spreads = typical.spread(own_shares)
        least = typical.size_to_judge_by(least, np.where(spreads > _ROUNDING, spreads, 0))
    return terms * shares.clip(least.clip(min=_FINEST_SHARE_OF_TERMS), 1.0)


def _share_of(terms: Floats, values: Floats) -> Floats:
    values = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    return np.divide(values, terms, out=np.zeros_like(terms), where=terms > 0)


def constraint_error(form: ExpressionForm, x: Floats) -> float:
    with form.at(x):
        error = _error(form, x, {})
        return error if error <= TOLERANCE else _error(form, x, _floors(form, x))


def _error(form: ExpressionForm, x: Floats, floors: dict[int, float]) -> float:
    flat, sizes = np.ravel(x), _Magnitudes(floors)
    lower, upper = form.declared_bounds()
    own_sizes = np.concatenate([sizes.of(variable).ravel() for variable in form.variables])
    outside = np.maximum(lower - flat, flat - upper)
    errors = [
        float(np.max(np.abs(flat - flat.round()) * form.integers)),
        _relative(outside, np.maximum(own_sizes, np.maximum(form.integers, outside))),
        *map(_structure_error, form.variables),
    ]
    for constraint in [*form.constraints, *form.domain]:
        if np.any((violation := constraint.violation()) != 0):
            errors.append(_relative(violation, sizes.of_constraint(constraint)))
    return float(np.max(errors))


def _relative(violation: Floats, sizes: Floats) -> float:
    return float(np.max(np.where(violation <= 0, 0.0, violation / sizes)))


def _floors(form: ExpressionForm, x: Floats) -> dict[int, float]:
    """Return, for each variable, a size that is negligible in everything that it affects.

    A row whose terms should all be 0 has no size, so any rounding noise in it would look large.
    The objective, and the rows that hold a constant, say how large a change has to be to matter.
    """
    with form.at(np.zeros(form.shape)):
        has_constant = _all_terms(form, {}) > 0
    has_constant[0] = True
    terms, step = _all_terms(form, {}), float(np.abs(x).max())
    floors: dict[int, float] = {}
    ids = [variable.id for variable in form.variables]
    for group in [ids] if len(ids) > _MOST_FLOORS else [[one] for one in ids]:
        growth = _all_terms(form, dict.fromkeys(group, step)) - terms
        if (is_affected := has_constant & (growth > 0)).any():
            share = min(1.0, float(np.min(terms[is_affected] / growth[is_affected])))
            floors |= dict.fromkeys(group, _FLOOR * share * step)
    return floors


def _all_terms(form: ExpressionForm, floors: dict[int, float]) -> Floats:
    """Return the sizes of the terms of the objective, and then of every row."""
    sizes = _Magnitudes(floors)
    parts = [sizes.of(form.convex), sizes.of(form.excess)]
    parts += map(sizes.of_constraint, form.constraints)
    return np.concatenate([np.ravel(part) for part in parts])


def _structure_error(variable: Any) -> float:
    """Return how far a matrix is from the symmetry or the pattern of zeros that it declares."""
    attributes, value = variable.attributes, variable.value
    if attributes["symmetric"] or attributes["PSD"] or attributes["NSD"]:
        off = value - np.swapaxes(value, -1, -2)
    elif attributes["diag"]:
        off = value - np.diag(np.diag(value))
    elif attributes["sparsity"]:
        off = value.copy()
        off[variable.sparse_idx] = 0
    else:
        return 0.0
    return float(np.abs(off).max() / (np.abs(value).max() or 1.0))


class _Magnitudes:
    """The sizes of an expression's terms, entry by entry, at the variables' present values.

    A difference that is near 0 says nothing of its units, but the terms that cancelled in it do.
    ``floors`` maps a variable's id to an amount that is added to the size of each of its entries.
    """

    def __init__(self, floors: Mapping[int, float] | None = None) -> None:
        self._floors = floors or {}
        self._known: dict[int, tuple[Any, Any]] = {}

    def of(self, expression: Any) -> Floats:
        return np.nan_to_num(_dense(self._of(expression)), posinf=0.0)

    def of_constraint(self, constraint: Any) -> Floats:
        """Return a size for each row, or one for a whole cone, whose rows share their units."""
        if isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
            return self.of(constraint.expr)
        if isinstance(constraint, cp.NonNeg | cp.NonPos | cp.Zero):
            return self.of(constraint.args[0])
        return np.array(max(self.of(part).max() for part in constraint.args))

    def _of(self, expression: Any) -> Any:
        if id(expression) not in self._known:
            if isinstance(expression, cp.Variable):
                size = abs(expression.value) + self._floors.get(expression.id, 0.0)
            elif expression.is_constant():
                size = abs(expression.value)
            elif isinstance(expression, AffAtom):
                size = abs(expression.numeric([self._of(part) for part in expression.args]))
            else:
                size = self._of_function(expression)
            self._known[id(expression)] = expression, size
        return self._known[id(expression)][1]

    def _of_function(self, function: Any) -> Floats:
        """Return the function's size, plus its sensitivity to the terms of its arguments."""
        value = _dense(function.value)
        change = np.zeros_like(value)
        for step in (_PROBE, -_PROBE):
            moved = [
                part.value if part.is_constant() else part.value + step * self._of(part)
                for part in function.args
            ]
            after = _dense(function.numeric(moved)).reshape(value.shape)
            change = np.fmax(change, np.abs(after - value))
        return np.abs(value) + np.nan_to_num(change, posinf=0.0) / _PROBE


def _dense(values: Any) -> Floats:
    return np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
