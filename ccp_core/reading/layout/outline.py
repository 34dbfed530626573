"""A file's columns and first rows, from which a user can say what each column is."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ccp_core.errors import InputError
from ccp_core.reading.cells.grid import EMPTY
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.marks import column_names
from ccp_core.reading.layout.series_table import Outline, Roles

_ROWS, _COLUMNS = 3, 30


def outline_of(block: Block, roles: Roles | None = None) -> Outline:
    """Return the outline of a block. Without ``roles``, no column has a role yet."""
    columns = np.flatnonzero((block.types != EMPTY).any(axis=0))
    names = column_names(block)
    cells = block.grid.positions(block.body[:_ROWS], columns[:_COLUMNS])
    date, keys, values = (tuple(names[c] for c in role) for role in roles or ((), (), ()))
    rows = tuple(tuple(block.grid.text.take(row).to_pylist()) for row in cells)
    return Outline(tuple(names[column] for column in columns), rows, date, keys, values)


@contextmanager
def carrying(outline: Outline | None) -> Iterator[None]:
    """Let any input error carry the outline, since a choice of columns may cure it."""
    try:
        yield
    except InputError as error:
        vars(error).setdefault("outline", outline)
        raise


def outline_in(error: Exception) -> Outline | None:
    return vars(error).get("outline")
