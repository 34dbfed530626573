"""Cut a grid into blocks: the separate tables in it, each with its title and header."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ccp_core.arrays import Indices
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.cells.types import DATE, EMPTY, NUMBER, TEXT, matches
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.bodies import column_profile, find_body
from ccp_core.reading.layout.headers import text_header
from ccp_core.reading.limits import MAX_TABLES, check_count

_TOP_ROWS = 30


def find_blocks(grid: Grid, layout: str | None) -> list[Block]:
    """Return the tables of a grid, from top to bottom."""
    if layout == "transposed" or (layout is None and _has_dates_across(grid)):
        grid = _transposed_table(grid)
    if grid.has_header:
        body = np.arange(1, len(grid.types))
        return [Block(grid, [0], body, body[:0])] if (grid.types[1:] == NUMBER).any() else []
    blocks: list[Block] = []
    for rows in _sections(grid):
        start, stop = find_body(grid, rows)
        body = rows[start:stop]
        if not (grid.types[body] == NUMBER).any():
            continue
        header = text_header(grid, rows[:start], body)
        body = _without_interruptions(grid, body, header)
        block = Block(grid, header, body, np.setdiff1d(rows, np.r_[body, header], True))
        if blocks and _continues(blocks[-1], block):
            last = blocks.pop()
            block = replace(
                last, body=np.r_[last.body, body], skipped=np.r_[last.skipped, block.skipped]
            )
        blocks.append(block)
    return _without_remarks(blocks)


def _sections(grid: Grid) -> list[Indices]:
    """Split the filled rows wherever numbers are followed by an empty row and then by words."""
    rows = np.flatnonzero((grid.types != EMPTY).any(axis=1))
    has_number = (grid.types == NUMBER).any(axis=1)[rows]
    has_date = (grid.types == DATE).any(axis=1)[rows]
    is_words = (grid.types == TEXT).any(axis=1)[rows] & ~has_number & ~has_date
    starts = np.flatnonzero(is_words & (np.diff(rows, prepend=0) > 1))
    numbers_before = (np.cumsum(has_number) - has_number)[starts]
    starts = starts[(np.diff(numbers_before, prepend=0) > 0) & (numbers_before < has_number.sum())]
    check_count(len(starts), MAX_TABLES, "tables")
    return [rows[a:b] for a, b in pairwise([0, *starts, len(rows)]) if has_number[a:b].any()]


def _without_interruptions(grid: Grid, body: Indices, header: list[int]) -> Indices:
    """Return the body without # comments and without the header repeated on each page."""
    suspects = body[(grid.types[body] == TEXT).any(axis=1)]
    comments = matches(grid.column(suspects, 0), "^#( |$)") & (grid.types[suspects] != NUMBER).all(
        axis=1
    )
    dropped = [suspects[comments]]
    for row in header:
        same = suspects[(grid.types[suspects] == grid.types[row]).all(axis=1)]
        for column, heading in enumerate(grid.row(row) if len(same) else ()):
            same = same[grid.column(same, column).to_numpy(zero_copy_only=False) == heading]
        dropped.append(same)
    return body[~np.isin(body, np.concatenate(dropped))]


def _continues(before: Block, block: Block) -> bool:
    """Return whether a block is the rest of the one before, after a remark or a page break."""
    if block.header:
        is_dated = DATE in block.types[0]
        return is_dated and not block.titles and block.levels == before.levels
    if TEXT in block.types[0]:
        return False
    profiles = zip(column_profile(before.types), column_profile(block.types[:1]), strict=True)
    return all((above == below).all() for above, below in profiles)


def _without_remarks(blocks: list[Block]) -> list[Block]:
    """Leave out the blocks that are only a remark, such as the line 'Year, 2024'."""
    tables = [block for block in blocks if block.size > 1]
    return tables or blocks


def _has_dates_across(grid: Grid) -> bool:
    """Return whether dates run along a row near the top, and down no column."""
    is_date = grid.types == DATE
    across = is_date[:_TOP_ROWS].sum(axis=1).max(initial=0)
    return bool(across >= 3 and is_date.sum(axis=0).max() <= 2 and is_date.sum() < 1.5 * across)


def _transposed_table(grid: Grid) -> Grid:
    """Transpose the grid, blanking its titles and footers so that they do not become columns."""
    filled = (grid.types != EMPTY).sum(axis=1)
    is_margin = ~np.isin(grid.types, (NUMBER, DATE)).any(axis=1) & (2 * filled <= filled.max())
    return replace(
        grid, types=np.where(is_margin[:, None], EMPTY, grid.types).astype(np.uint8)
    ).transpose()
