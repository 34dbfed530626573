"""Settle a block's header, and account for the rows that are left out of it."""

from dataclasses import replace

import numpy as np

from ccp_core.errors import InputError
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.cells.types import EMPTY, NUMBER
from ccp_core.reading.decisions import Log, question
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.bodies import is_summary
from ccp_core.reading.layout.headers import first_row_is_names
from ccp_core.reading.options import Options
from ccp_core.reading.wording import quoted
from ccp_core.wording import SHOWN, counted, listed


def framed(block: Block, options: Options, log: Log) -> Block:
    """Return the block with its header settled, and its rows checked."""
    block = _settle_header(block, options.header, log)
    _report_skipped(block, log)
    if options.layout is None:
        _check_not_wrapped(block)
    _check_widths(block, log)
    return block


def _settle_header(block: Block, header: bool | None, log: Log) -> Block:
    """Return the block with the header that was asked for or detected."""
    first_line = quoted(block.grid.line(block.body[0]))
    if header is None and not block.header:
        header = first_row_is_names(block.grid, block.body)
        if header is None:
            cause = f"The first row, {first_line}, may be names or values."
            raise question(cause, "header", (True, False))
        if header:
            log.note(f"The first row, {first_line}, was read as names.")
        else:
            read = "No row of names was found, so the columns are numbered."
            log.warn(Message(f"{read} If that is wrong, set ", advise("header"), "."))
    if header and not block.header:
        block = replace(block, header=[int(block.body[0])], body=block.body[1:])
    elif header is False and block.header:
        block = replace(block, header=[], skipped=np.union1d(block.skipped, block.header))
    if not block.size:
        raise InputError("There are names but no numbers below them.")
    log.decide("header", bool(block.header), (True, False))
    return block


def _report_skipped(block: Block, log: Log) -> None:
    """Name the titles and footers that were left out, and warn if one could have been data."""
    grid, rows = block.grid, block.skipped
    if n_empty := int((grid.types[block.body[0] : block.body[-1]] == EMPTY).all(axis=1).sum()):
        log.note(f"Skipped {counted(n_empty, 'empty row')} inside the table.")
    if not len(rows):
        return
    types = grid.types[rows]
    width = (block.types != EMPTY).any(axis=0).sum()
    is_full = (types != EMPTY).sum(axis=1) >= width
    doubtful = ((types == NUMBER).sum(axis=1) > 1) | (is_full & (rows == block.body[-1] + 1))
    doubtful |= (rows > block.body[0]) & (rows < block.body[-1])
    doubtful[doubtful] = [not is_summary(grid, row) for row in rows[doubtful]]
    for chosen, record in ((rows[~doubtful], log.note), (rows[doubtful], log.warn)):
        if len(chosen):
            shown = [f"row {row + 1} ({quoted(grid.line(row))})" for row in chosen[:SHOWN]]
            record(f"Left out as not data: {listed(shown, len(chosen))}.")


def _check_not_wrapped(block: Block) -> None:
    """Refuse bare numbers in lines of unequal length, as in files that wrap each long series."""
    grid = block.grid
    if block.header or grid.separator != " " or grid.widths is None:
        return
    rows = np.union1d(block.skipped, block.body)
    is_bare = np.isin(grid.types[rows], (NUMBER, EMPTY)).all()
    widths = grid.widths[rows[grid.widths[rows] > 0]]
    if is_bare and widths.min() < widths.max():
        raise InputError(
            Message(
                "The lines hold different counts of numbers, as where one series follows another, "
                "wrapped over several lines. Save the data with a column for each series. If "
                "they have that already, set ",
                advise("layout", "wide"),
                ".",
            )
        )


def _check_widths(block: Block, log: Log) -> None:
    """Refuse lines with more cells than the others, whose values may be in the wrong columns."""
    if block.grid.widths is None:
        return
    widths = block.grid.widths[block.body]
    if block.header:
        named = np.flatnonzero(block.headings).max(initial=-1) + 1
        expected = max(named, block.grid.widths[block.header].max())
    else:
        named = expected = np.bincount(widths).argmax()
    extra = np.argwhere(block.types[:, named:] == NUMBER)
    longer = extra[widths[extra[:, 0]] > expected]
    if len(longer):
        row, column = longer[0]
        raise block.bad_cell(
            block.body[row],
            named + column,
            Message(
                f"lies beyond the table's {counted(named, 'column')}. If a number in this row "
                "holds the separator, put it in quotes; otherwise set ",
                advise("separator"),
            ),
        )
    if len(short := block.body[widths < named]):
        shown = listed([str(row + 1) for row in short[:SHOWN]], len(short))
        log.warn(f"Some rows have too few cells, and the rest were taken as missing: {shown}.")
