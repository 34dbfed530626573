"""Tell which table holds the demand, the costs and the capacities, and read each in its role."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ccp_core.arrays import Mask
from ccp_core.errors import InputError
from ccp_core.reading.cells.grid import DATE, EMPTY, MISSING, NUMBER, TEXT, infinite_gaps
from ccp_core.reading.contents import Entry, find_tables
from ccp_core.reading.decisions import Log, naming, quoted
from ccp_core.reading.demand.sales import is_over_time, read_demand, stacked
from ccp_core.reading.files.sources import Sources
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.sections import is_summary, text_header
from ccp_core.reading.layout.vocabulary import NAME_WORDS, word
from ccp_core.reading.options import SEVERAL_HEADINGS, Options
from ccp_core.reading.plain_tables import TableData, read_entry
from ccp_core.wording import listed


def shared(left: pd.Index, right: pd.Index) -> int:
    """Count the names that both indexes have, however they spell them."""
    if is_unnamed(left) or is_unnamed(right):
        return 0
    return len({*map(_key, left)} & {*map(_key, right)})


def is_unnamed(labels: pd.Index) -> bool:
    """Return whether the labels are only the reader's own numbering."""
    numbered = [f"Column {i + 1}" for i in range(len(labels))]
    return isinstance(labels, pd.RangeIndex) or list(labels) == numbered


def respelt(labels: pd.Index, known: pd.Index, log: Log) -> pd.Index:
    """Return the labels as ``known`` spells them, wherever just one of its names fits."""
    uses, exact = Counter(map(_key, known)), set(known)
    spellings = {_key(name): name for name in known if uses[_key(name)] == 1}
    names = [name if name in exact else spellings.get(_key(name), name) for name in labels]
    changes = zip(labels, names, strict=True)
    if pairs := [f"{quoted(old)} with {quoted(new)}" for old, new in changes if old != new]:
        log.note(f"Matched {listed(pairs)}.")
    return pd.Index(names, name=labels.name)


def with_coded_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Use the first column as row names, if the table has none and that column could be codes."""
    codes = table.iloc[:, 0]
    if not is_unnamed(table.index) or table.shape[1] < 2 or (codes % 1).any():
        return table
    return table.iloc[:, 1:].set_axis([f"{code:.0f}" for code in codes])


def _key(name: object) -> str:
    # A spreadsheet turns the code 007 into 7, and pandas into 7.0.
    return re.sub(r"[\s_]|^0+(?=\d+$)|(?<=\d)\.0$", "", str(name).casefold())


# A broken formula, and the dash that the accounting format shows for zero.
_DOUBTFUL_GAP = r"(?i)^#(?:[^n]|n[^/av]).*[!?]$|^\p{Sc}"


def read_as(
    role: str, entry: Entry, options: Options, log: Log, *, is_alone: bool = False
) -> TableData:
    """Read the table for this role. In costs, NaN stands for anything but a finite number."""
    if role != "cost":
        with naming(entry.place):
            _refuse_infinity(entry.block, role, options)
    if role == "demand":
        return read_demand(entry, options, log, is_alone=is_alone)
    options = _for_network(options, entry)
    if role == "capacity":
        return read_entry(entry, options, log)
    block = _with_doubtful_last_row(_with_sparse_first_rows(entry.block))
    with naming(entry.place):
        _check_gaps(block, log)
    return read_entry(replace(entry, block=block), options, log, keep_gaps=True)


def read_for_shape(entry: Entry, options: Options, log: Log) -> TableData:
    """Read a table whose role is not yet known, without judging its gaps."""
    if is_over_time(entry.block):
        is_meant = has_field(entry, options) or "field" in entry.marked.options
        field = options.field if is_meant else None
        return read_demand(entry, replace(options, field=field), log, is_alone=False)
    block = _with_sparse_first_rows(entry.block)
    options = replace(_for_network(options, entry), repeats="first")
    return read_entry(replace(entry, block=block), options, log, keep_gaps=True)


def has_field(entry: Entry, options: Options) -> bool:
    """Return whether the table has the heading that ``field`` asks for."""
    return options.field is not None and word(options.field) in map(word, entry.block.headings)


def _for_network(options: Options, entry: Entry) -> Options:
    """Return the options without those that are meant for the demand."""
    shared = replace(
        options,
        **dict.fromkeys((*SEVERAL_HEADINGS, "absent", "period")),
        field=options.field if has_field(entry, options) else None,
        repeats=None if options.repeats == "sum" else options.repeats,
    )
    return entry.marked.over(shared) if entry.marked.n_tables == 1 else shared


def _refuse_infinity(block: Block, role: str, options: Options) -> None:
    is_name = (block.types == TEXT).any(axis=0) & ~(block.types == NUMBER).any(axis=0)
    declared = (options.missing or "").split()
    fix = "For no limit, give a large one" if role == "capacity" else "Correct or empty it"
    for row, column in np.argwhere(infinite_gaps(block.grid)[block.body] & ~is_name):
        if block.grid.cell(block.body[row], column) not in declared:
            raise block.bad_cell(block.body[row], column, f"is not a number. {fix}")


def _with_sparse_first_rows(block: Block) -> Block:
    """Move rows below the names into the body, since a row with few costs looks like a header."""
    grid, columns = block.grid, _cost_columns(block)
    margins = np.union1d(block.header, block.skipped).astype(np.intp)
    above = margins[margins < block.body[0]]
    types = grid.types[above][:, columns]
    has_words = np.isin(types, (TEXT, DATE)).any(axis=1)
    is_names = has_words & (types != EMPTY).all(axis=1) & (types != NUMBER).all(axis=1)
    if not is_names.any():
        return block
    first = int(np.flatnonzero(is_names)[-1]) + 1
    is_data = (types == NUMBER).any(axis=1) | ~has_words
    # pandas puts the heading of the row labels on a line of its own.
    rows = [row for row in above[first:][is_data[first:]] if word(grid.line(row)) not in NAME_WORDS]
    if not rows:
        return block
    body = np.union1d(rows, block.body)
    header = text_header(grid, above[:first], body)
    return Block(grid, header, body, np.setdiff1d(margins, [*rows, *header]))


def _with_doubtful_last_row(block: Block) -> Block:
    """Move a last row that mixes costs and words into the body, so that the words are reported.

    If the row were left out as a footer, its source would seem to have no open route.
    """
    row = block.body[-1] + 1
    if row not in block.skipped or is_summary(block.grid, row):
        return block
    types = block.grid.types[row, _cost_columns(block)]
    if NUMBER not in types or EMPTY in types:
        return block
    return replace(block, body=np.r_[block.body, row], skipped=block.skipped[block.skipped != row])


def _cost_columns(block: Block) -> Mask:
    return np.asarray((block.types == NUMBER).any(axis=0))


def _check_gaps(block: Block, log: Log) -> None:
    """Point out the gaps that may not be meant to close a route."""
    grid = block.grid
    if grid.separator == " " and grid.widths is not None:
        widths = grid.widths[block.body]
        if (short := widths < widths.max()).any():
            raise InputError(
                f"Row {block.body[short][0] + 1} has too few cells, and between spaces a blank "
                "one cannot be placed. Write inf for a closed route."
            )
    doubtful = np.argwhere(grid.matching(grid.types == MISSING, _DOUBTFUL_GAP)[block.body])
    if len(doubtful):
        row, column = block.body[doubtful[0, 0]], doubtful[0, 1]
        log.warn(
            f"Cells such as {quoted(grid.cell(row, column))} in row {row + 1} were read as closed "
            "routes. If a route is open, write its cost as a number."
        )


# The first word of each is the surest: "Supply costs" are costs.
_ROLE_WORDS = {
    "demand": ("demand", "scenario|sales|orders?$|bedarf|nachfrage"),
    "cost": ("cost", "price|freight|tariff|kosten"),
    "capacity": ("capacit", "supply|supplies|theta|kapazit"),
}
_REMARKS = re.compile(r"(?i)\b(notes?|read ?me|about|info|cover|instructions|assumptions)\b")


def role_in(name: object) -> str | None:
    """Return the one role that a table's name or a heading speaks of."""
    for rank in range(2):
        roles = [r for r, words in _ROLE_WORDS.items() if re.search(words[rank], str(name).lower())]
        if roles:
            return roles[0] if len(roles) == 1 else None
    return None


class Found(NamedTuple):
    """A table that is yet to be read, and what was noted on opening its file."""

    entry: Entry
    log: Log


def table_for(role: str, source: Sources, options: Options) -> Found:
    """Return the table in a file that was given for this role."""
    log = Log()
    entries = find_tables(source, options, log, infinity_is_missing=True)
    named = [entry for entry in entries if role_in(entry.name) == role]
    fitting = named or [entry for entry in entries if not _REMARKS.search(entry.name)] or entries
    if len(fitting) > 1:
        raise InputError(f"The {role} file has {len(entries)} tables. Name one sheet {role!r}.")
    return Found(fitting[0], log)


def read_roles(found: dict[str, Found], options: Options) -> dict[str, TableData]:
    """Read each table in its role.

    ``field`` applies to each table that has that heading, or to the demand if none has it.
    """
    tables = {}
    for role, (entry, opening) in found.items():
        marked, log = entry.marked, opening.branch()
        own = marked.over(options)
        alike = [one.entry for one in found.values() if one.entry.marked.options == marked.options]
        if not has_field(entry, own) and any(has_field(other, own) for other in alike):
            own = replace(own, field=None)
        with marked.being_read(log):
            tables[role] = data = read_as(role, entry, own, log, is_alone="cost" not in found)
        if role == "demand" or marked.n_tables == 1:
            marked.outline, marked.series = data.outline, list(map(str, data.table.columns))
    return tables


def assign_tables(
    source: Sources, given: dict[str, Found], options: Options, log: Log
) -> dict[str, Found]:
    """Return the ``given`` tables by role, and fill the remaining roles from ``source``."""
    opening = Log()
    entries = find_tables(source, options, opening, infinity_is_missing=True)
    of_network = [entry for entry in entries if role_in(entry.name) in ("cost", "capacity")]
    others = [entry for entry in entries if role_in(entry.name) not in ("cost", "capacity")]
    entries = stacked(others, log) + of_network
    if len(entries) == 1:
        if (role := role_in(entries[0].name)) not in (None, "demand"):
            log.warn(f"{quoted(entries[0].name)} was read as demand, though it is named as {role}.")
        return given | {"demand": Found(entries[0], opening)}
    found = dict(given)
    for role in [role for role in _ROLE_WORDS if role not in given]:
        named = [entry for entry in entries if role_in(entry.name) == role]
        named = [entry for entry in named if not _REMARKS.search(entry.name)] or named
        if len(named) > 1:
            names = " and ".join(quoted(entry.name) for entry in named)
            raise InputError(f"{names} could each be the {role} table. Keep or name just one.")
        if named:
            found[role] = Found(named[0], opening)
    # Tables that are not needed are not read, so that a fault in one does no harm.
    unnamed = [e for e in entries if not role_in(e.name) and not _REMARKS.search(e.name)]
    if len(found) < len(_ROLE_WORDS) and (unnamed or "demand" not in found):
        found |= _by_shape(unnamed, found, options, opening)
    used = {one.entry.name for role, one in found.items() if role not in given}
    if unused := [quoted(entry.name) for entry in entries if entry.name not in used]:
        log.warn(f"Left out {listed(unused)}. To use a table, name it demand, cost or capacity.")
    return found


def _by_shape(
    entries: list[Entry], known: dict[str, Found], options: Options, opening: Log
) -> dict[str, Found]:
    """Assign tables by their shapes to the roles that no table's name indicates."""
    # What a gap means depends on the role, so a first reading only finds each table's shape.
    shapes = []
    for entry in entries:
        with entry.marked.being_read():
            shapes.append(read_for_shape(entry, entry.marked.over(options), opening.branch()))
    tables = read_roles(known, options)
    _assign_by_shape(shapes, tables)
    by_name = {entry.name: entry for entry in entries}
    return {
        role: Found(by_name[data.name], opening)
        for role, data in tables.items()
        if role not in known
    }


def _assign_by_shape(rest: list[TableData], tables: dict[str, TableData]) -> None:
    if "demand" not in tables:
        tables["demand"] = _longest_demand(rest)
    demand = tables["demand"].table
    rest = [data for data in rest if data is not tables["demand"]]
    for role in [role for role in ("cost", "capacity") if role not in tables]:
        fitting = [data for data in rest if _role_of_shape(data.table, demand) == role]
        if len(fitting) > 1:
            names = " and ".join(quoted(data.name) for data in fitting)
            raise InputError(f"{names} could each be the {role} table. Put {role!r} in one name.")
        if fitting:
            tables[role] = fitting[0]


def _longest_demand(found: list[TableData]) -> TableData:
    """Return the longest table whose row labels are not the headings of a table.

    Rows that match such headings are not scenarios.
    """
    free = [
        data
        for data in found
        if not any(shared(data.table.index, other.table.columns) for other in found)
    ]
    free.sort(key=lambda data: -len(data.table))
    if not free or (len(free) > 1 and len(free[0].table) == len(free[1].table)):
        raise InputError("No table is clearly the demand. Add it, or put 'demand' in its name.")
    return free[0]


def _role_of_shape(table: pd.DataFrame, demand: pd.DataFrame) -> str | None:
    customers = demand.columns
    if any(2 * shared(axis, customers) > len(customers) for axis in table.axes):
        return "cost"
    if "cost" in map(role_in, table.columns) and "capacity" not in map(role_in, table.columns):
        return "cost"
    if 1 in table.shape or "capacity" in map(role_in, table.columns):
        return "capacity"
    by_position = is_unnamed(table.columns) or is_unnamed(customers)
    return "cost" if by_position and len(customers) in table.shape else None
