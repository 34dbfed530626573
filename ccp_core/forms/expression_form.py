"""A model as CVXPY expressions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ccp_core.arrays import Floats, Mask, consecutive

STRUCTURES = ("symmetric", "PSD", "NSD", "diag", "sparsity")
"""The attributes that tie a variable's entries to each other."""


@dataclass(frozen=True, kw_only=True)
class ExpressionForm:
    """Minimise ``convex - subtract`` under the constraints, with ``excess`` of shape (S, I).

    A point is the variables' values, flattened and joined in order.
    """

    convex: Any
    subtract: Any | None
    constraints: list[Any]
    excess: Any
    parts: tuple[Any, ...] = ()
    """Each chance constraint's own excess, if there are several. ``excess`` is their stack."""
    variables: list[Any]
    sign: int
    """-1 if the user's objective, to be maximised, is the negative of this one."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of ``x``: that of the variable if there is one, and else flat."""
        if len(self.variables) == 1:
            return tuple(self.variables[0].shape)
        return (sum(variable.size for variable in self.variables),)

    @property
    def excesses(self) -> tuple[Any, ...]:
        return self.parts or (self.excess,)

    @property
    def blocks(self) -> list[slice]:
        """Each chance constraint's rows of ``excess``."""
        return consecutive(part.shape[0] for part in self.excesses)

    def with_excesses(self, parts: Sequence[Any]) -> "ExpressionForm":
        """Return the form with these excesses. One with fewer pieces repeats its last piece."""
        if len(parts) == 1:
            return replace(self, excess=parts[0], parts=())
        from cvxpy import vstack

        pieces = np.arange(max(part.shape[1] for part in parts))
        stack = vstack([part[:, pieces.clip(max=part.shape[1] - 1)] for part in parts])
        return replace(self, excess=stack, parts=tuple(parts))

    def tightened(self, *shifts: Floats) -> "ExpressionForm":
        pairs = zip(self.excesses, shifts, strict=True)
        return self.with_excesses([part + np.broadcast_to(by, part.shape) for part, by in pairs])

    def without_integers(self) -> "ExpressionForm":
        """Return the continuous relaxation, on new variables."""
        from cvxpy import Variable, vec

        copies, limits = {}, []
        for variable in self.variables:
            attributes = variable.attributes | {"integer": False, "boolean": False}
            if variable.attributes["boolean"] is True:  # Convexity may rest on its sign.
                attributes["nonneg"] = True
            copies[id(variable)] = copy = Variable(variable.shape, **attributes)
            if len(places := np.flatnonzero(self._mask(variable, ["boolean"]))):
                entries = vec(copy, order="C")[places]
                limits += [entries >= 0, entries <= 1]
        return self._substituted(copies, list(copies.values()), limits)

    def moved(self, origin: Floats) -> "ExpressionForm | None":
        """Return the model in the variables x - origin, or None if CVXPY could not take that.

        ``origin`` must be whole where x is, and 0 where x is not ``movable``.
        """
        from cvxpy import Variable, vec

        lower, upper = self.declared_bounds()
        stand_ins, variables, limits = {}, [], []
        places = consecutive(variable.size for variable in self.variables)
        for variable, own in zip(self.variables, places, strict=True):
            if not origin[own].any():
                variables.append(variable)
                continue
            step = Variable(variable.shape, variable.name(), integer=variable.attributes["integer"])
            stand_ins[id(variable)] = step + origin[own].reshape(variable.shape)
            variables.append(step)
            for sign, room in ((1, (upper - origin)[own]), (-1, (origin - lower)[own])):
                if len(bounded := np.flatnonzero(np.isfinite(room))):
                    limits.append(sign * vec(step, order="C")[bounded] <= room[bounded])
        form = self._substituted(stand_ins, variables, limits)
        # A model may be convex only given the signs that its variables declare.
        curved = [form.convex, form.excess, *([] if form.subtract is None else [form.subtract])]
        is_convex = all(part.is_convex() for part in curved)
        return form if is_convex and all(part.is_dcp() for part in form.constraints) else None

    @property
    def movable(self) -> Mask:
        """Mark the entries of x whose origin can be moved."""
        can_move = [
            not any(variable.attributes[name] for name in (*STRUCTURES, "boolean"))
            for variable in self.variables
        ]
        return np.repeat(can_move, [variable.size for variable in self.variables])

    def _substituted(
        self, stand_ins: dict[int, Any], variables: list[Any], limits: list[Any]
    ) -> "ExpressionForm":
        """Return the form with a stand-in for each variable, by its ``id``, and further limits."""
        return replace(
            self,
            convex=self.convex.tree_copy(stand_ins),
            subtract=None if self.subtract is None else self.subtract.tree_copy(stand_ins),
            constraints=[*(part.tree_copy(stand_ins) for part in self.constraints), *limits],
            variables=variables,
        ).with_excesses([part.tree_copy(stand_ins) for part in self.excesses])

    def assign(self, x: Floats | None) -> None:
        position = 0
        for variable in self.variables:
            if x is None:
                variable.save_value(None)
                continue
            values = np.ravel(x)[position : position + variable.size]
            variable.save_value(values.reshape(variable.shape).copy())
            position += variable.size

    @contextmanager
    def at(self, x: Floats | None) -> Iterator[None]:
        """Give the variables these values within the ``with`` block."""
        before = [variable.value for variable in self.variables]
        self.assign(x)
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            for variable, value in zip(self.variables, before, strict=True):
                variable.save_value(value)

    def objective(self, x: Floats) -> float:
        with self.at(x):
            concave = 0 if self.subtract is None else np.sum(self.subtract.value)
            return float(np.sum(self.convex.value) - concave)

    def excess_at(self, x: Floats) -> Floats:
        with self.at(x):
            values = np.array(self.excess.value, dtype=float)
            if any(np.any(part.violation() > 0) for part in self.excess_domain):
                values[_outside_domain(self.excess)] = np.inf
            return values

    def _mask(self, variable: Any, kinds: list[str]) -> Floats:
        """Return a flat mask, with 1 for each entry of the variable that has one of these kinds."""
        mask = np.zeros(variable.shape or (1,))
        for kind in kinds:
            if variable.attributes[kind]:
                mask[tuple(getattr(variable, f"{kind}_idx"))] = 1
        return mask.ravel()

    @cached_property
    def domain(self) -> list[Any]:
        """The objective's domain, and the definiteness that matrix variables declare.

        The excess's domain is not a constraint: a scenario outside it counts as violated.
        """
        signs = [v >> 0 for v in self.variables if v.attributes["PSD"]]
        signs += [v << 0 for v in self.variables if v.attributes["NSD"]]
        return [*_atom_domain(self.convex), *signs]

    @cached_property
    def excess_domain(self) -> list[Any]:
        return _atom_domain(self.excess)

    def declared_bounds(self) -> tuple[Floats, Floats]:
        """Return the bounds that the variables' own attributes set, flattened."""
        sides = [
            np.concatenate(
                [np.broadcast_to(v.get_bounds()[side], v.shape).ravel() for v in self.variables]
            ).astype(float)
            for side in (0, 1)
        ]
        is_boolean = np.concatenate([self._mask(v, ["boolean"]) for v in self.variables]) > 0
        sides[0][is_boolean] = sides[0][is_boolean].clip(min=0)
        sides[1][is_boolean] = sides[1][is_boolean].clip(max=1)
        return sides[0], sides[1]

    @cached_property
    def integers(self) -> Floats:
        return np.concatenate([self._mask(v, ["integer", "boolean"]) for v in self.variables])


def _atom_domain(expression: Any) -> list[Any]:
    """Return the expression's domain as constraints, ignoring its variables' declared bounds."""
    parts, domain = [expression], []
    while parts:
        part = parts.pop()
        if part.args and not part.is_affine():
            domain += part._domain()
            parts += part.args
    return domain


def _outside_domain(expression: Any) -> Mask:
    """Mark the entries that are undefined at the current values, even if CVXPY gives a number."""
    return np.isnan(_defined_value(expression))


def _defined_value(expression: Any) -> Any:
    if not expression.args or expression.is_affine():
        return expression.value
    values = [_defined_value(part) for part in expression.args]
    value = np.array(expression.numeric(values), dtype=float).reshape(expression.shape)
    for condition in expression._domain():
        # An argument on the edge of its domain may miss it by rounding.
        sizes = max(np.abs(side.value).max() for side in condition.args)
        outside = np.asarray(condition.violation() > 1e-9 * sizes)
        value = np.where(outside if outside.shape == value.shape else outside.any(), np.nan, value)
    return value
