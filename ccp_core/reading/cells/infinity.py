"""Cells that say "infinite", which is how many people close a route."""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Mask
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.cells.spellings import INFINITY_PATTERN
from ccp_core.reading.cells.types import MISSING, TEXT


def with_infinity_missing(grid: Grid) -> Grid:
    """Mark the cells that say "infinite" as missing, since as text they look like a header."""
    infinite = grid.matching(grid.types == TEXT, INFINITY_PATTERN)
    if not infinite.any():
        return grid
    return replace(grid, types=np.where(infinite, MISSING, grid.types).astype(np.uint8))


def infinite_gaps(grid: Grid) -> Mask:
    """Return a mask of the missing cells that say "infinite"."""
    return grid.matching(grid.types == MISSING, INFINITY_PATTERN)
