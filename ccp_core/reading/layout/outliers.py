"""Find the quantities and dates that lie so far from the rest that they are likely mistyped.

Also find rows that were copied.
"""

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats, Indices, Mask
from ccp_core.reading.cells.dates import Stamps
from ccp_core.reading.decisions import Log, quoted, row_name
from ccp_core.wording import SHOWN, listed

_TIMES_USUAL = 1000
"""A promotion or a bulk order sells tens or hundreds of times the usual amount, and not more."""
_TIMES_NEXT = 100
"""Lumpy demand has sizes in between, where a code typed as a quantity stands alone."""
_FEW_SALES = 5
"""An item with fewer sales than this says too little about its own range."""

_MOST_STRAYS = 3
"""More dates than this at one end are a stretch of history, and no slip of the hand."""
_FEWEST_DATES = 5
"""Fewer dates than this show no rhythm to depart from."""
_TIMES_LONG_STEP = 10
"""Even orders that come at random leave no gap of this many long steps."""
_LONG_BREAK = np.timedelta64(60, "D")
"""A shop or a market may be closed for this long."""

_MANY_REPEATS = 0.1
"""A smaller share of copied rows hardly flatters a test."""
_FEWEST_REPEATS = 10
_TIMES_CHANCE = 3
"""Columns that move together repeat somewhat more often than shuffled ones."""
_COLUMNS_TO_COMPARE = 200


class WildQuantity(NamedTuple):
    series: str
    description: str


def wild_quantities(
    values: Floats, series: Indices, names: Sequence[str], place: Callable[[int, int], str]
) -> tuple[WildQuantity, ...]:
    """Find the values that dwarf all others of their series.

    Each row of ``values`` belongs to one of the ``series``, which ``names`` names. ``place`` says
    where in the file a row and column of ``values`` are.
    """
    sizes = np.abs(values)
    is_sale = sizes > 0
    n_sales = np.bincount(series, is_sale.sum(axis=1), len(names))
    largest, smallest = np.zeros(len(names)), np.full(len(names), np.inf)
    np.maximum.at(largest, series, sizes.max(axis=1, where=is_sale, initial=0))
    np.minimum.at(smallest, series, sizes.min(axis=1, where=is_sale, initial=np.inf))
    is_suspect = (largest > _TIMES_USUAL * smallest) | (n_sales == 1)
    if not is_suspect.any():
        return ()
    rows, columns = np.nonzero(is_sale & is_suspect[series, None])
    size, owner = pd.Series(sizes[rows, columns]), series[rows]
    usual = size.groupby(owner).transform("quantile", 0.75, interpolation="lower")
    usual = usual.mask(n_sales[owner] == 1, np.median(smallest[n_sales > 0]))
    ordinary = size.where(size <= _TIMES_USUAL * usual, 0.0)
    of_any_item = max(ordinary.max(), largest[~is_suspect].max(initial=0))
    next_size = ordinary.groupby(owner).transform("max")
    next_size = next_size.mask(n_sales[owner] < _FEW_SALES, of_any_item)
    is_wild = (ordinary == 0) & (size > _TIMES_NEXT * next_size)
    return tuple(
        WildQuantity(
            names[owner[i]],
            f"{values[rows[i], columns[i]]:.15g} for {quoted(names[owner[i]])} in "
            f"{place(rows[i], columns[i])} (others reach {next_size[i]:.6g})",
        )
        for i in np.flatnonzero(is_wild).tolist()
    )


def report_wild_quantities(found: Sequence[WildQuantity], kept: Container[str], log: Log) -> None:
    if descriptions := [wild.description for wild in found if wild.series in kept]:
        log.warn(
            f"Check these quantities, which were kept: {listed(descriptions)}. If one is a barcode "
            "or a typo, correct it."
        )


def report_lone_dates(stamps: Stamps, place: Callable[[int], str], log: Log) -> None:
    """Warn of dates far before or after all others. ``place`` locates one of the ``stamps``."""
    dates = np.sort(pd.unique(stamps[~np.isnat(stamps)]))
    is_lone = _lone(dates)
    if not is_lone.any():
        return
    found = [
        f"{row_name(pd.Timestamp(date))} in {place(int(np.argmax(stamps == date)))}"
        for date in dates[is_lone][:SHOWN]
    ]
    first, last = (row_name(pd.Timestamp(date)) for date in dates[~is_lone][[0, -1]])
    log.warn(
        f"Check these dates, which were kept: {listed(found, int(is_lone.sum()))}. All others lie "
        f"between {first} and {last}."
    )


def _lone(dates: Stamps) -> Mask:
    """Mark the few dates at either end of these sorted ones that a long gap cuts off."""
    is_lone = np.zeros(len(dates), dtype=bool)
    most = min(_MOST_STRAYS, len(dates) // (_FEWEST_DATES + 1))
    if most == 0:
        return is_lone
    steps = np.diff(dates)
    long_step = np.quantile(steps[most:-most], 0.9, method="higher")
    is_gap = steps > max(_TIMES_LONG_STEP * long_step, _LONG_BREAK)
    for count in range(1, most + 1):
        is_lone[:count] |= is_gap[count - 1]
        is_lone[-count:] |= is_gap[-count]
    return is_lone


def report_repeated_rows(frame: pd.DataFrame, log: Log) -> None:
    """Warn if many rows are copies of others, as they are in a file that was resampled."""
    values = frame.to_numpy()[:, :_COLUMNS_TO_COMPARE]
    if not values.size:
        return
    values = values[np.ptp(values, axis=1) > 0]  # Closed days are all alike, and are no copies.
    if (repeats := _count_repeats(values)) < max(_FEWEST_REPEATS, _MANY_REPEATS * len(frame)):
        return
    # Small whole numbers repeat by chance, and do so just as often if each column is shuffled.
    if repeats > _TIMES_CHANCE * _count_repeats(np.random.default_rng(0).permuted(values, axis=0)):
        log.warn(
            f"{repeats:,} of the {len(frame):,} rows repeat an earlier row. Tests on new data will "
            "then meet rows that they were fitted to, and look too good. If the rows were "
            "resampled, use the original history."
        )


def _count_repeats(values: Floats) -> int:
    return int(pd.util.hash_pandas_object(pd.DataFrame(values), index=False).duplicated().sum())
