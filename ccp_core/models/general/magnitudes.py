"""How large the terms of a CVXPY expression are, entry by entry. The check judges errors by that.

A difference that is near 0 says nothing of its units, but the terms that cancelled in it do.
"""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from scipy import sparse

from ccp_core.arrays import Floats

_STEP = 1e-6


class Magnitudes:
    """The sizes of terms at the variables' present values.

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
        for step in (_STEP, -_STEP):
            moved = [
                part.value if part.is_constant() else part.value + step * self._of(part)
                for part in function.args
            ]
            after = _dense(function.numeric(moved)).reshape(value.shape)
            change = np.fmax(change, np.abs(after - value))
        return np.abs(value) + np.nan_to_num(change, posinf=0.0) / _STEP


def _dense(values: Any) -> Floats:
    return np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
