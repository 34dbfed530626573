"""Tell which table holds the demand, which the costs and which the capacities."""

import re
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ccp_core.errors import InputError
from ccp_core.reading.catalogue import Entry, find_tables
from ccp_core.reading.decisions import Log
from ccp_core.reading.demand.stacking import stacked
from ccp_core.reading.files.sources import Sources
from ccp_core.reading.network.entries import has_field, read_as, read_for_shape
from ccp_core.reading.network.names import is_unnamed, shared
from ccp_core.reading.options import Options
from ccp_core.reading.tables import TableData
from ccp_core.reading.wording import quoted
from ccp_core.wording import listed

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
