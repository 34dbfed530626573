"""A list with the cost of each item, for stock that comes from no particular source."""

import pandas as pd

from ccp_core.errors import InputError
from ccp_core.reading.decisions import Log
from ccp_core.reading.layout.keys import JOINT
from ccp_core.reading.layout.vocabulary import key_kind, word
from ccp_core.reading.network.names import respelt, shared, with_coded_rows
from ccp_core.reading.network.roles import role_in
from ccp_core.reading.wording import quoted
from ccp_core.wording import listed

_SOURCE = "Stock"


def cost_by_item(table: pd.DataFrame, items: pd.Index, log: Log) -> pd.DataFrame | None:
    """Return one row of costs, or None if the table is not a list of item costs.

    In that case its columns may be sources.
    """
    headed = [name for name in table.columns if role_in(name) == "cost"]
    if not headed or shared(table.columns, items):
        return None
    costs = [name for name in headed if "cost" in word(name) or "kosten" in word(name)] or headed
    if len(costs) > 1:
        return None
    title = str(table.index.name or table.columns[0])
    table = table if table.columns[0] in costs else with_coded_rows(table)
    names = _as_listed(items, table.index, title)
    if not shared(table.index, names):
        return None
    prices = table[costs[0]].set_axis(respelt(table.index, names.unique(), log)).dropna()
    if (is_doubtful := prices.groupby(level=0).nunique() > 1).any():
        raise InputError(f"{quoted(is_doubtful.idxmax())} has more than one cost. Keep one.")
    prices = prices[~prices.index.duplicated()]
    if lacking := [quoted(name) for name in names.unique() if name not in prices.index]:
        raise InputError(
            f"There is no cost for {listed(lacking)}. Add a row for each to the costs."
        )
    if unused := [quoted(name) for name in prices.index.difference(names, sort=False)]:
        log.note(f"There is no demand for {listed(unused)}, whose costs were not used.")
    log.note(f"Each item's cost was taken from column {quoted(costs[0])}.")
    return pd.DataFrame([prices[names].to_numpy()], [_SOURCE], items)


def _as_listed(items: pd.Index, listed_names: pd.Index, title: str) -> pd.Index:
    """Return the name under which each series is listed. An item costs the same in every store."""
    keys = str(items.name or "").split(JOINT)
    if len(keys) < 2 or shared(listed_names, items):
        return items
    parts = [name.split(JOINT) for name in items]
    if any(len(own) != len(keys) for own in parts):
        return items
    by_key = [pd.Index([own[place] for own in parts]) for place in range(len(keys))]
    fits = [
        (word(key) == word(title), key_kind(key) == key_kind(title), shared(listed_names, names))
        for key, names in zip(keys, by_key, strict=True)
    ]
    return by_key[fits.index(max(fits))]
