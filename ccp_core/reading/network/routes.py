"""Close the routes that have no cost, and say which they are."""

import numpy as np
import pandas as pd

from ccp_core.errors import InputError
from ccp_core.reading.decisions import Log
from ccp_core.reading.network.names import is_unnamed
from ccp_core.reading.wording import quoted
from ccp_core.wording import SHOWN, counted, listed


def with_closed_routes(
    cost: pd.DataFrame, capacity: pd.Series | None, customers: pd.Index, log: Log
) -> pd.DataFrame:
    """Return the costs with infinity for each gap. Every customer must keep an open route."""
    cost = _with_unlisted_sources(_served(cost, customers, log), capacity)
    closed = cost.isna().to_numpy()
    if not closed.any():
        return cost
    pairs = np.argwhere(closed)
    routes = [f"{_source(cost, i)} to {quoted(cost.columns[j])}" for i, j in pairs[:SHOWN]]
    log.note(
        f"Read {counted(len(pairs), 'route')} with no finite cost as closed: "
        f"{listed(routes, len(pairs))}."
    )
    if idle := [_source(cost, int(row)) for row in np.flatnonzero(closed.all(axis=1))]:
        log.warn(f"No route from {listed(idle)} is open, so nothing is shipped from there.")
    # A table of distances often leaves its diagonal blank for zero.
    is_local = cost.index.to_numpy()[:, None] == cost.columns.to_numpy()
    if places := [*map(quoted, cost.index[(closed & is_local).any(axis=1)])]:
        log.warn(f"The route from {listed(places)} to itself is closed. If it is free, write 0.")
    return cost.fillna(np.inf)


def _served(cost: pd.DataFrame, customers: pd.Index, log: Log) -> pd.DataFrame:
    """Leave out the empty columns that belong to no customer, such as one for remarks."""
    is_empty = cost.isna().all().to_numpy()
    if unserved := [quoted(name) for name in cost.columns[is_empty] if name in customers]:
        raise InputError(
            f"No route to {listed(unserved)} is open. "
            "Give each customer a cost from some source, or remove it from the demand."
        )
    if is_empty.any():
        unused = listed(map(quoted, cost.columns[is_empty]))
        log.warn(f"Left out {unused} among the costs, for having no cost and no demand.")
    return cost.loc[:, ~is_empty]


def _with_unlisted_sources(cost: pd.DataFrame, capacity: pd.Series | None) -> pd.DataFrame:
    """Return the costs with an empty row for each source that only the capacities name."""
    if capacity is None or is_unnamed(capacity.index) or is_unnamed(cost.index):
        return cost
    # Where each table has a name that the other lacks, one is misspelt, which the model reports.
    if not cost.index.is_unique or not cost.index.isin(capacity.index).all():
        return cost
    unlisted = capacity.index.difference(cost.index, sort=False)
    return cost.reindex(cost.index.append(unlisted).rename(cost.index.name))


def _source(cost: pd.DataFrame, row: int) -> str:
    return f"source {row + 1}" if is_unnamed(cost.index) else quoted(cost.index[row])
