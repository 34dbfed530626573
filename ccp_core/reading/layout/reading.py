"""Read one block, whatever its layout."""

from dataclasses import replace

from ccp_core.errors import InputError
from ccp_core.reading.decisions import Log
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.columns import Columns, assign_roles
from ccp_core.reading.layout.framing import framed
from ccp_core.reading.layout.long import Keys, find_keys, read_long
from ccp_core.reading.layout.marks import Marks, chosen_series, find_marks
from ccp_core.reading.layout.outline import carrying, outline_of
from ccp_core.reading.layout.table import Table
from ccp_core.reading.layout.wide import read_wide
from ccp_core.reading.options import CHOICES, Options


def read_block(block: Block, ticker: str | None, options: Options, log: Log) -> Table:
    """Read the series of a block.

    ``ticker`` names the asset if the table does not. It is None for a table of other data.
    """
    block = framed(block, options, log)
    with carrying(outline_of(block)):
        marks = find_marks(block, options)
        columns = assign_roles(block, marks, options.labels, ticker is not None, log)
        check_has_values(columns)
        keys = _keys(block, columns, marks, options)
        layout = "long" if keys else "transposed" if block.grid.transposed else "wide"
        log.decide("layout", layout, CHOICES["layout"])
        if block.grid.transposed:
            log.note("The table has one row for each series, and was turned over.")
        if keys:
            table = read_long(block, columns, keys, marks, options, log)
        else:
            table = read_wide(block, columns, marks, ticker, options, log)
    return finished(table, block, marks, options)


def check_has_values(columns: Columns) -> None:
    if not columns.values:
        raise InputError("There are dates or labels, but no column of numbers beside them.")


def finished(table: Table, block: Block, marks: Marks, options: Options) -> Table:
    """Keep the series that the user chose, and attach the block's caption and outline."""
    headings = [cell for level in block.levels for cell in level if cell]
    found = marks.found
    if options.field and table.fields:  # It may be a part of a heading, as in 'ALFA.Close'.
        found |= {("field", options.field)}
    caption = " ".join([block.grid.sheet, *block.titles, *headings])
    table = replace(table, caption=caption, outline=outline_of(block, table.roles), found=found)
    return chosen_series(table, marks, options)


def _keys(block: Block, columns: Columns, marks: Marks, options: Options) -> Keys | None:
    if options.layout in (None, "long") and not block.grid.transposed:
        return find_keys(block, columns, marks, declared=options.layout == "long")
    if marks.keys:
        options.refuse("keys", because="they are for a table with one row for each value.")
    return None
