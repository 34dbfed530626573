"""Join exports with the same headings, such as one for each month, into one table."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ccp_core.reading.catalogue import Entry
from ccp_core.reading.cells.grid import Grid
from ccp_core.reading.decisions import Log
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.keys import codes_of, count_of, paired
from ccp_core.reading.wording import quoted
from ccp_core.wording import counted, listed


def stacked(entries: list[Entry], log: Log) -> list[Entry]:
    """Return the entries, with dated tables that have the same headings put one below the other."""
    alike: dict[object, list[Entry]] = {}
    for entry in entries:
        block = entry.block
        can_stack = block.has_dates and len(block.header) == 1 and not block.grid.transposed
        alike.setdefault(tuple(block.headings) if can_stack else entry.name, []).append(entry)
    return [group[0] if len(group) == 1 else _as_one(group, log) for group in alike.values()]


def _as_one(entries: list[Entry], log: Log) -> Entry:
    blocks = [entry.block for entry in entries]
    first, names = blocks[0], listed(quoted(entry.name) for entry in entries)
    columns = np.arange(len(first.headings))
    rows = [np.r_[first.header, first.body], *(block.body for block in blocks[1:])]
    parts = [
        (b.grid, r, b.grid.positions(r, columns).ravel()) for b, r in zip(blocks, rows, strict=True)
    ]
    grid = Grid(
        pa.concat_arrays([grid.text.take(cells) for grid, _, cells in parts]),
        np.vstack([grid.types[own] for grid, own, _ in parts]),
        separator=first.grid.separator,
        stored=np.concatenate([_stored(grid, cells) for grid, _, cells in parts]),
        widths=np.concatenate([_widths(grid, own) for grid, own, _ in parts]),
    )
    body = np.arange(1, len(grid.types))
    block = Block(grid, [0], body, body[:0])
    log.note(f"Read {names} as one table, since they have the same headings.")
    if n_shared := _count_shared_rows(block, [len(one.body) for one in blocks]):
        log.warn(
            f"{counted(n_shared, 'row')} of one table came again in another. If the exports "
            "overlap, that demand may be counted twice."
        )
    marked = max((entry.marked for entry in entries), key=lambda own: len(own.options))
    return replace(entries[0], place=f"{names}, one below the other", block=block, marked=marked)


def _stored(grid: Grid, cells: np.ndarray) -> np.ndarray:
    return np.zeros(len(cells), bool) if grid.stored is None else grid.stored[cells]


def _widths(grid: Grid, rows: np.ndarray) -> np.ndarray:
    return np.full(len(rows), grid.types.shape[1]) if grid.widths is None else grid.widths[rows]


def _count_shared_rows(block: Block, lengths: list[int]) -> int:
    rows = np.zeros(len(block.body), np.intp)
    for column in range(len(block.headings)):
        rows = paired(rows, codes_of(block, column)[0])
    return count_of(paired(rows, np.repeat(np.arange(len(lengths)), lengths))) - count_of(rows)
