"""Read demand, costs and capacities from tables, a workbook or a .mat file."""

from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from ccp_core.reading.advice import Message
from ccp_core.reading.decisions import Decision, Log
from ccp_core.reading.files.sources import Sources
from ccp_core.reading.instances import refuse_choice_of_columns, transport_instance
from ccp_core.reading.layout.outliers import report_repeated_rows
from ccp_core.reading.layout.series_table import Outline
from ccp_core.reading.network.costs import (
    capacity_by_source,
    cost_by_customer,
    cost_by_item,
    demand_by_customer,
    with_closed_routes,
)
from ccp_core.reading.network.roles import (
    assign_tables,
    is_unnamed,
    read_roles,
    role_in,
    shared,
    table_for,
)
from ccp_core.reading.options import Options
from ccp_core.reading.plain_tables import FormatOptions, TableData
from ccp_core.reading.probabilities import split_probabilities


@dataclass(frozen=True)
class TransportData:
    """The tables that ``Transport`` takes, with an account of how they were read.

    Attributes
    ----------
    cost : DataFrame of shape (n_sources, n_customers) or None
        The cost of one unit on each route. A route whose cost is blank, infinite, missing or not
        listed is closed, and has an infinite cost here. It is None if no costs were given.
    capacity : Series of shape (n_sources,) or None
        The most that each source can supply. It is None if no capacities were given.
    demand : DataFrame of shape (n_scenarios, n_customers)
        The demand, with a row for each period or scenario and a column for each customer or item.
    notes : list of str
        Sentences that say what was decided, and what was left out and why. They include the
        warnings.
    warnings : list of str
        The notes that the user should check.
    decisions : tuple of Decision
        The choices that the reader made and on which all the tables agree. Each has the ``option``
        that overrides it, the ``value`` that was used and the ``choices`` on offer.
    outline : Outline or None
        The demand table's own headings and first rows, and the role that each column was given. It
        is None for an instance of the paper's archive.
    probabilities : Series of shape (n_scenarios,) or None
        The probability of each scenario, from a column of the demand with a heading such as
        "Probability" or "Weight". It is None if the scenarios count equally.
    """

    cost: pd.DataFrame | None
    capacity: pd.Series | None
    demand: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    decisions: tuple[Decision, ...]
    outline: Outline | None = None
    probabilities: pd.Series | None = None


def read_transport(
    source: Sources,
    *,
    cost: Sources | None = None,
    capacity: Sources | None = None,
    absent: str | None = None,
    period: str | None = None,
    **format_options: Unpack[FormatOptions],
) -> TransportData:
    """Read demand scenarios, and the costs and capacities if there are any.

    Parameters
    ----------
    source : path, bytes, file object or list of these
        The demand table. It may also hold all the tables, as several files, one workbook or one
        ``.mat`` instance. The tables are told apart by their sheet or file names, or else by their
        shapes.
    cost : path, bytes, file object or list of these, optional
        The table of costs, if it is not in ``source``. It gives the cost of each route from a
        source to a customer, or simply the cost of each item.
    capacity : path, bytes, file object or list of these, optional
        The table of each source's capacity, if it is not in ``source``.
    absent : {"zero", "missing"}, optional
        What it means when an item has no entry in a period. With "zero" the item sold nothing, and
        with "missing" the period is left out. The default is "zero" for a table with one row for
        each sale.
    period : {"day", "week", "month"}, optional
        The period over which to add up the demand, so that each period is one scenario. Weeks start
        on Monday. The demand must have dates, and no probabilities.
    **format_options : dict
        Options that override what is otherwise detected. They are ``encoding``, ``separator``,
        ``decimal``, ``date_order``, ``header``, ``labels``, ``layout``, ``date``, ``keys``,
        ``field``, ``columns``, ``drop``, ``missing`` and ``repeats``, which ``read_returns``
        describes. ``date``, ``keys``, ``columns`` and ``drop`` apply only to the demand. For the
        demand, ``repeats`` also takes "sum", its default, which adds up repeated rows, and
        ``field="one for each line"`` counts each line as one unit.

    Returns
    -------
    TransportData
        The demand, costs and capacities, with an account of how they were read.

    Raises
    ------
    AmbiguousInput
        If a table can be read in more than one way. Its ``decision`` names the option to set.
    InputError
        If a file cannot be read or is too large, or if the tables do not match.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> sales = b'''Date,Item,Quantity
    ... 2024-03-04,Mug,3
    ... 2024-03-04,Mug,2
    ... 2024-03-04,Plate,6
    ... 2024-03-05,Mug,4
    ... '''
    >>> data = ccp.read_transport(sales, keys="Item", field="Quantity")
    >>> data.demand
                Mug  Plate
    2024-03-04  5.0    6.0
    2024-03-05  4.0    0.0
    """
    options = Options.given_to(
        read_transport, {**format_options, "absent": absent, "period": period}
    )
    log = Log()
    if (arrays := transport_instance(source)) is not None:
        refuse_choice_of_columns(options)
        log.note("Read as a transport instance of the paper's archive.")
        if cost is not None or capacity is not None or options != Options():
            log.warn("A .mat instance is complete, so the further files and options were not used.")
        customers = [f"Customer {j + 1}" for j in range(arrays[2].shape[1])]
        demand = pd.DataFrame(arrays[2], columns=customers)
        network = pd.DataFrame(arrays[0]), pd.Series(arrays[1]), demand
        return TransportData(*network, log.notes, log.warnings, ())
    files = {"cost": cost, "capacity": capacity}
    given = {role: table_for(role, f, options) for role, f in files.items() if f is not None}
    tables = read_roles(assign_tables(source, given, options, log), options)
    for role, data in tables.items():
        log.note(f"The table {data.name!r} was read as {role}.")
        prefix = f"{role.capitalize()}: " if len(tables) > 1 else ""
        for note in data.notes:
            record = log.warn if note in data.warnings else log.note
            record(Message(prefix, note))
    if "cost" in tables and "capacity" not in tables:
        _check_unused_fields(tables["cost"], log)
    frames = {role: data.table for role, data in tables.items()}
    demand = demand_by_customer(frames["demand"], frames.get("cost"), log)
    frames["demand"], probabilities = split_probabilities(demand, log)
    if probabilities is not None:
        options.refuse("period", because="each row has a probability of its own.")
    report_repeated_rows(frames["demand"], log)
    read, outline = _network(frames, log), tables["demand"].outline
    return TransportData(*read, log.notes, log.warnings, _shared(tables), outline, probabilities)


def _check_unused_fields(cost: TableData, log: Log) -> None:
    fields = [field for made in cost.decisions if made.option == "field" for field in made.choices]
    if "capacity" in map(role_in, fields):
        log.warn("Capacities in a list of routes are not used. Give them as a table of their own.")


def _network(
    frames: dict[str, pd.DataFrame], log: Log
) -> tuple[pd.DataFrame | None, pd.Series | None, pd.DataFrame]:
    cost, limits, demand = frames.get("cost"), frames.get("capacity"), frames["demand"]
    if cost is None:
        log.note("There is no cost table, so every unit costs 1.")
    elif (prices := cost_by_item(cost, demand.columns, log)) is not None:
        if limits is None:
            return prices, None, demand
        supply = capacity_by_source(limits, None, log)
        return prices.iloc[[0] * len(supply)].set_axis(supply.index), supply, demand
    else:
        cost, beside = cost_by_customer(cost, demand.columns, log)
        demand = demand.set_axis(cost.columns, axis=1) if is_unnamed(demand.columns) else demand
        if beside is not None and limits is None:
            log.note("The capacities were taken from the cost table.")
            limits = beside
        elif beside is not None:
            log.warn("The capacities in the cost table were left out for the capacity table.")
    if limits is None:
        log.note("There is no capacity table, so supply is unlimited.")
    capacity = None if limits is None else capacity_by_source(limits, cost, log)
    if cost is not None:
        cost = with_closed_routes(cost, capacity, demand.columns, log)
    elif capacity is not None and shared(capacity.index, demand.columns):
        log.warn("Capacities are named as customers, but each is a source that can serve them all.")
    return cost, capacity, demand


def _shared(tables: dict[str, TableData]) -> tuple[Decision, ...]:
    """Return the decisions on which all tables agree.

    Passing any other decision back as an option would misread some of the tables.
    """
    first, others = tables["demand"].decisions, [data.decisions for data in tables.values()]
    if len(tables) > 1:
        first = tuple({made.option: made for own in (*others, first) for made in own}.values())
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
