"""Estimating each variable's typical size, in a way that does not depend on the user's units."""

from typing import NamedTuple

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask
from ccp_core.tolerances import CANCELLED

_OFFSET_BY_OTHERS = 1e3
"""The factor by which a variable may exceed a row's limit on it alone, as others may offset it."""
_ROUNDS = 3
"""A unit spreads from a known variable to others through at most this many rows."""
_ONE_UNIT = 1e4
"""One unit suits sizes that differ by at most this factor."""
_WILD_VOTE = 1e4
"""An entry is wild if the size that it suggests is this far from the middle of its family's."""
_ALIKE_PIECES = 30.0
"""A piece shares the common unit if its size is within this factor of it."""
_ALIKE_SCENARIOS = 300.0
"""A row shares its piece's unit if its size is within this factor of it."""


class Rows(NamedTuple):
    """Rows lower <= a'v <= upper, stored by entry.

    The rows of one ``family`` together give one estimate, or *vote*, of each variable's size.
    """

    row: Indices
    column: Indices
    entry: Floats
    lower: Floats
    upper: Floats
    family: Indices
    n_deterministic: float = np.inf
    """The number of deterministic rows. The scenario rows follow them."""


def column_units(rows: Rows, lower: Floats, upper: Floats) -> Floats:
    """Estimate each variable's typical size, or NaN where the data give no clue.

    Rows that are violated at v = 0, such as a demand or a budget, say how large a variable must be.
    Rows that hold at v = 0 say only how large it may be, and their limit may be a huge number that
    stands for "no limit".
    """
    n = len(lower)
    forced = np.maximum(np.maximum(rows.lower, -rows.upper), 0)
    slack = np.minimum(np.where(rows.lower < 0, -rows.lower, np.inf), _positive(rows.upper))
    is_forcing = forced > 0
    is_limiting = ~is_forcing & np.isfinite(slack)
    most = np.maximum(np.abs(lower), np.abs(upper))
    nearest = np.minimum(_positive(np.abs(lower)), _positive(np.abs(upper)))
    allowed = _least(*_votes(rows, is_limiting, slack), n)

    is_scenario = np.arange(len(forced)) >= rows.n_deterministic
    column, votes = _votes(rows, is_forcing & ~is_scenario, forced)
    # A constant that should have cancelled, as in sum(today + trades) == 1, forces nothing.
    is_real = votes > CANCELLED * np.nan_to_num(np.minimum(allowed, nearest), posinf=0.0)[column]
    demanded, demands = _votes(rows, is_forcing & is_scenario, forced)
    units = _upper_median(
        np.append(column[is_real], demanded), np.append(votes[is_real], demands), n
    )
    units = np.minimum(units, np.where(np.isinf(units), np.inf, _OFFSET_BY_OTHERS * allowed))
    is_homogeneous = ~is_forcing & ~is_limiting
    units = _propagated(rows, is_homogeneous & (rows.lower == rows.upper), units)
    # A bound that excludes 0 may be a tiny number that stands for "positive", so it is used last.
    limiting_bound = np.where((lower <= 0) & (upper >= 0), nearest, most)
    units = np.where(np.isinf(units), np.minimum(allowed, limiting_bound), units)
    units = _propagated(rows, is_homogeneous, np.minimum(units, _positive(most)))
    least = np.maximum(np.maximum(lower, -upper), 0)
    units = np.where(np.isinf(units), _positive(least), np.maximum(units, least))
    return np.where(np.isinf(units), np.nan, units)


def without_wild_entries(rows: Rows) -> Rows:
    """Leave out each entry whose ratio to its row's limit is far from that in its family."""
    limits = np.abs(rows.upper[rows.row])
    can_tell = (rows.row >= rows.n_deterministic) & (limits > 0) & (limits < np.inf)
    votes = limits[can_tell] / np.abs(rows.entry[can_tell])
    pairs = rows.family[rows.row] * (rows.column.max(initial=0) + 1) + rows.column
    pairs, place = np.unique(pairs[can_tell], return_inverse=True)
    kept = ~can_tell
    kept[can_tell] = _is_within(votes, _upper_median(place, votes, len(pairs))[place], _WILD_VOTE)
    return rows._replace(row=rows.row[kept], column=rows.column[kept], entry=rows.entry[kept])


def are_alike(sizes: Floats) -> bool:
    """Return whether one unit suits all of these sizes. Sizes of 0 are ignored."""
    known = sizes[(sizes > 0) & np.isfinite(sizes)]
    return not len(known) or bool(known.max() <= _ONE_UNIT * known.min())


def largest_terms(row: Indices, column: Indices, entry: Floats, units: Floats, n: int) -> Floats:
    """Return the largest term of each of ``n`` rows when the variables equal ``units``."""
    sizes = np.zeros(n)
    np.maximum.at(sizes, row, np.abs(entry) * units[column])
    return sizes


def row_units(sizes: Floats) -> Floats:
    """Return a unit for each scenario row, given its size or 0 if that is unknown. Shape (S, I).

    Rows of similar size share a unit, which preserves the relative weights that the user gave them.
    """
    is_known = sizes > 0
    common = float(np.median(sizes[is_known])) if is_known.any() else 1.0
    sizes = np.where(is_known, sizes, common)
    pieces = np.median(sizes, axis=0)
    pieces = np.where(_is_within(pieces, common, _ALIKE_PIECES), common, pieces)
    return np.where(_is_within(sizes, pieces, _ALIKE_SCENARIOS), pieces, sizes)


def _is_within(values: Floats, centre: Floats | float, factor: float) -> Mask:
    return (values <= factor * centre) & (centre <= factor * values)


def usable_units(estimates: Floats) -> Floats:
    """Round estimates to powers of two, with 1 where an estimate is missing (0 or NaN)."""
    return power_of_two(np.where(estimates > 0, estimates, 1.0))


def power_of_two(values: Floats) -> Floats:
    """Round to the nearest power of two. Scaling by such a factor causes no rounding error."""
    return np.exp2(np.round(np.log2(values)))


def _propagated(rows: Rows, usable: Mask, units: Floats) -> Floats:
    """Fill in unknown units from rows with no constant, whose terms must balance each other."""
    for _ in range(_ROUNDS):
        if not (is_unknown := np.isinf(units)).any():
            break
        known = np.where(is_unknown, 0, units)
        sizes = largest_terms(rows.row, rows.column, rows.entry, known, len(usable))
        found = _upper_median(*_votes(rows, usable & (sizes > 0), sizes), len(units))
        units = np.where(is_unknown, found, units)
    return units


def _votes(rows: Rows, chosen: Mask, sizes: Floats) -> tuple[Indices, Floats]:
    """Return, for each family and column, the value at which that term alone equals ``sizes``."""
    used = chosen[rows.row]
    row, n = rows.row[used], rows.column.max(initial=0) + 1
    pairs, place = np.unique(rows.family[row] * n + rows.column[used], return_inverse=True)
    logarithms = np.log(sizes[row]) - np.log(np.abs(rows.entry[used]))
    return pairs % n, np.exp(np.bincount(place, logarithms) / np.bincount(place))


def _least(column: Indices, votes: Floats, n: int) -> Floats:
    least = np.full(n, np.inf)
    np.minimum.at(least, column, votes)
    return least


def _upper_median(column: Indices, votes: Floats, n: int) -> Floats:
    counts = np.bincount(column, minlength=n)
    middle = (counts.cumsum() - counts + counts // 2)[counts > 0]
    medians = np.full(n, np.inf)
    medians[counts > 0] = votes[np.lexsort((votes, column))][middle]
    return medians


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.inf)
