"""How far a point misses a CVXPY model's rows, each judged in its own units."""

from typing import Any

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.check import TOLERANCE
from ccp_core.forms import typical
from ccp_core.forms.expression_form import ExpressionForm
from ccp_core.models.general.magnitudes import Magnitudes

_LEAST_SHARE_OF_TERMS = 1e-4
"""A row's scale is at least this share of its terms, unless its scenarios differ by even less."""
_FINEST_SHARE_OF_TERMS = 1e-7
"""Below this share, the tolerance would be within the rounding of the terms."""
_ROUNDING = 1e-14
"""Scenarios that differ by less than this share of their terms are tied."""
_NEARBY = 0.2
_FLOOR = 1e-2
_MOST_FLOORS = 8


def excess_scale(form: ExpressionForm, x: Floats) -> Floats:
    """Return the size of each entry's terms, reduced if its piece is usually nearer the limit."""
    excess = form.excess_at(x)
    with form.at(x):
        terms = Magnitudes().of(form.excess)
        could_be_noise = (excess > 0) & (terms <= TOLERANCE * max(terms.max(), np.abs(x).max()))
        if could_be_noise.any():
            terms = Magnitudes(_floors(form, x)).of(form.excess)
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
    flat, sizes = np.ravel(x), Magnitudes(floors)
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
    sizes = Magnitudes(floors)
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
