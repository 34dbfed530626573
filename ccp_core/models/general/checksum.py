"""A checksum of a CVXPY model, so that a proof for one model never passes for another's."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ccp_core.models.general.arguments import nodes


def checksum_of(parts: Iterable[Any], variables: Sequence[Any], checksum: int) -> int:
    """Add expressions and constraints to ``checksum``. A part that is None is skipped."""
    # A variable counts by its place, because its id differs between two builds of one model.
    places = {variable.id: place for place, variable in enumerate(variables)}
    for part in parts:
        tree = [] if part is None else list(nodes(part))
        numbers = {id(node): number for number, node in enumerate(tree)}
        for node in tree:
            operands = repr([numbers[id(operand)] for operand in node.args]).encode()
            for content in (operands, *_contents(_identity(node, places))):
                checksum = zlib.crc32(content, checksum)
    return checksum


def _identity(node: Any, places: dict[int, int]) -> Any:
    """Return what tells one node of an expression from another in the same position."""
    if isinstance(node, cp.Variable):
        return places.get(node.id), node.shape, list(node.attributes.items())
    if isinstance(node, cp.Constant | cp.Parameter):
        return node.value
    if isinstance(node, cp.Expression):
        settings = node.get_data()
    else:  # A constraint's own get_data would include its id.
        settings = [getattr(node, name, None) for name in ("axis", "alpha")]
    return type(node).__name__, settings


def _contents(value: Any) -> Iterator[bytes]:
    """Yield a value in full. The repr of an array is rounded, and is cut short if it is long."""
    if isinstance(value, cp.Expression) and value.is_constant():
        value = value.value
    if isinstance(value, list | tuple):
        for item in value:
            yield from _contents(item)
    elif sparse.issparse(value):
        entries = sparse.coo_array(value)
        yield from _contents((entries.shape, entries.coords, entries.data))
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode()
        yield np.ascontiguousarray(value).tobytes()
    else:
        yield repr(value).encode()
