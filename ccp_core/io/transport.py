"""Read demand, costs and capacities from tables, a workbook or a .mat file."""

import re
from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from ccp_core.errors import InputError
from ccp_core.io.archive import transport_instance
from ccp_core.io.decisions import Decision
from ccp_core.io.files.sources import Sources
from ccp_core.io.tables import FormatOptions, TableData, read_tables

_ROLES = {
    "demand": "demand|scenario|sales|order",
    "cost": "cost|price|freight|tariff",
    "capacity": "capacit|supply|supplies|theta",
}


@dataclass(frozen=True)
class TransportData:
    """The tables that ``Transport`` takes, with an account of how they were read.

    Attributes
    ----------
    cost : DataFrame, shape (n_sources, n_customers), or None
    capacity : Series, shape (n_sources,), or None
    demand : DataFrame, shape (n_scenarios, n_customers)
    notes, warnings, decisions
        As in ``ReturnsData``.
    """

    cost: pd.DataFrame | None
    capacity: pd.Series | None
    demand: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    decisions: tuple[Decision, ...]


def read_transport(
    source: Sources,
    *,
    cost: Sources | None = None,
    capacity: Sources | None = None,
    **format_options: Unpack[FormatOptions],
) -> TransportData:
    """Read demand scenarios, and costs and capacities if there are any.

    Parameters
    ----------
    source
        The demand table; or all the tables, as several files, one workbook or one .mat instance.
        Tables are told apart by their sheet or file names, and else by their shapes.
    cost, capacity
        Those tables, if they are not in ``source``.
    **format_options
        Overrides for what is otherwise detected, as in ``read_returns``.
    """
    if (arrays := transport_instance(source)) is not None:
        note = "Read as a transport instance of the paper's archive."
        customers = [f"Customer {j + 1}" for j in range(arrays[2].shape[1])]
        demand = pd.DataFrame(arrays[2], columns=customers)
        return TransportData(pd.DataFrame(arrays[0]), pd.Series(arrays[1]), demand, [note], [], ())
    given = {"cost": cost, "capacity": capacity}
    tables = {
        role: _only(read_tables(file, **format_options), role)
        for role, file in given.items()
        if file is not None
    }
    unused = _assign(read_tables(source, **format_options), tables)
    notes = [f"The table {data.name!r} was read as {role}." for role, data in tables.items()]
    warnings = [f"The table {data.name!r} was left out." for data in unused]
    for role, data in tables.items():
        prefix = f"{role.capitalize()}: " * (len(tables) > 1)
        notes += [prefix + note for note in data.notes if note not in data.warnings]
        warnings += [prefix + warning for warning in data.warnings]
    demand = tables["demand"].table
    costs = _by_customer(tables["cost"].table, demand) if "cost" in tables else None
    if costs is None:
        notes.append("There is no cost table, so every unit costs 1.")
    capacities = _as_list(tables["capacity"]) if "capacity" in tables else None
    if capacities is None:
        notes.append("There is no capacity table, so supply is unlimited.")
    return TransportData(costs, capacities, demand, notes + warnings, warnings, _shared(tables))


def _only(tables: list[TableData], role: str) -> TableData:
    named = [data for data in tables if _role_in_name(data) == role]
    if len(tables) > 1 and len(named) != 1:
        raise InputError(f"The {role} file has {len(tables)} tables. Name one sheet {role!r}.")
    return (named or tables)[0]


def _role_in_name(data: TableData) -> str | None:
    roles = [role for role, words in _ROLES.items() if re.search(words, data.name, re.IGNORECASE)]
    return roles[0] if len(roles) == 1 else None


def _assign(found: list[TableData], tables: dict[str, TableData]) -> list[TableData]:
    """Fill in the missing roles, and return the tables that are left over."""
    if len(found) == 1:
        tables["demand"] = found[0]
        return []
    for role in [role for role in _ROLES if role not in tables]:
        named = [data for data in found if _role_in_name(data) == role]
        if len(named) > 1:
            names = " and ".join(repr(data.name) for data in named)
            raise InputError(f"{names} could each be the {role} table. Keep or name just one.")
        if named:
            tables[role] = named[0]
    rest = [data for data in found if all(data is not used for used in tables.values())]
    rest.sort(key=lambda data: -len(data.table))
    if "demand" not in tables:
        if not rest or (len(rest) > 1 and len(rest[0].table) == len(rest[1].table)):
            raise InputError("It is unclear which table is the demand. Put 'demand' in its name.")
        tables["demand"] = rest.pop(0)
    customers = set(tables["demand"].table.columns)
    left = []
    for data in rest:
        fits = customers in (set(data.table.columns), set(data.table.index))
        role = "cost" if fits else "capacity" if 1 in data.table.shape else ""
        if not role or role in tables:
            left.append(data)
        else:
            tables[role] = data
    return left


def _by_customer(cost: pd.DataFrame, demand: pd.DataFrame) -> pd.DataFrame:
    """The costs with customers in the columns, whichever way the file has them."""
    customers = set(demand.columns)
    turned = len(customers & set(cost.index)) > len(customers & set(cost.columns))
    return cost.T if turned else cost


def _as_list(capacity: TableData) -> pd.Series:
    table = capacity.table
    if 1 not in table.shape:
        raise InputError(
            f"The capacity table {capacity.name!r} has {table.shape[1]} columns of numbers. "
            "Give it one row for each source: a name and a number."
        )
    return table.iloc[:, 0] if table.shape[1] == 1 else table.iloc[0]


def _shared(tables: dict[str, TableData]) -> tuple[Decision, ...]:
    """The decisions on which all tables agree: passing another back would misread some."""
    first, *others = (data.decisions for data in tables.values())
    return tuple(
        decision
        for decision in first
        if all(
            other.value == decision.value
            for decisions in others
            for other in decisions
            if other.option == decision.option
        )
    )
