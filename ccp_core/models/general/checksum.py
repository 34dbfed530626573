"""A CVXPY model as plain values, so that a proof for one model never passes for another's."""

from collections.abc import Iterable, Sequence
from typing import Any

import cvxpy as cp

from ccp_core.models.general.arguments import nodes

_CONE_SETTINGS = ("axis", "alpha", "m", "k")


def written_out(parts: Iterable[Any], variables: Sequence[Any]) -> list[Any]:
    """Return each node of these expressions and constraints, with the numbers of its operands."""
    # A variable counts by its place, because its id differs between two builds of one model.
    places = {variable.id: place for place, variable in enumerate(variables)}
    return [None if part is None else _tree(part, places) for part in parts]


def _tree(part: Any, places: dict[int, int]) -> list[Any]:
    tree = list(nodes(part))
    numbers = {id(node): number for number, node in enumerate(tree)}
    return [
        ([numbers[id(operand)] for operand in node.args], _plain(_identity(node, places), places))
        for node in tree
    ]


def _identity(node: Any, places: dict[int, int]) -> Any:
    """Return what tells one node of an expression from another in the same position."""
    if isinstance(node, cp.Variable):
        return places.get(node.id), node.shape, list(node.attributes.items())
    if isinstance(node, cp.Constant | cp.Parameter):
        return node.value
    if isinstance(node, cp.perspective):  # Its function is not among its operands.
        settings = [node.f, node.f_recession]
    elif isinstance(node, cp.Expression):
        settings = node.get_data()
    else:  # A constraint's own get_data would include its id.
        settings = [getattr(node, name, None) for name in _CONE_SETTINGS]
    return type(node).__name__, settings


def _plain(value: Any, places: dict[int, int]) -> Any:
    """Replace each expression among a node's settings by its value, or else by its own nodes."""
    if isinstance(value, cp.Expression):
        return value.value if value.is_constant() else _tree(value, places)
    if isinstance(value, list | tuple):
        return [_plain(item, places) for item in value]
    return value
