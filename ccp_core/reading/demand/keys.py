"""Find which columns of a table with one row for each sale name the series."""

from functools import cached_property

import numpy as np

from ccp_core.arrays import Indices
from ccp_core.reading.cells.types import DATE, NUMBER, TEXT, matches
from ccp_core.reading.decisions import question
from ccp_core.reading.demand.headings import (
    demand_rank,
    names_a_condition,
    names_periods,
    numbers_orders,
)
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.keys import codes_of, count_of, paired
from ccp_core.reading.layout.marks import column_names
from ccp_core.reading.layout.vocabulary import key_kind

_GAIN = 1.1
"""A key is worth having if it tells this many times more rows apart."""
_FULL_ENOUGH = 0.5
"""A table of totals, unlike order lines, fills at least this share of (period, series) pairs."""


class _Candidate:
    """A column that may be a key."""

    def __init__(self, block: Block, column: int) -> None:
        self._block, self.column = block, column
        self.heading = block.headings[column]
        self.kind = key_kind(self.heading)
        self.is_text = bool(np.isin(block.types[:, column], (TEXT, DATE)).any())

    @cached_property
    def codes(self) -> Indices:
        return codes_of(self._block, self.column)[0]

    @cached_property
    def count(self) -> int:
        return count_of(self.codes)

    @cached_property
    def may_name_series(self) -> bool:
        heading = self.heading
        if numbers_orders(heading) or names_a_condition(heading) or names_periods(heading):
            return False
        if self.is_text:
            return 1 < self.count < len(self.codes)
        cells = self._block.grid.column(self._block.body, self.column).unique()
        is_number = (self._block.types[:, self.column] == NUMBER).any()
        are_codes = is_number and bool(matches(cells, r"^\d*(\.0)?$").all())
        return are_codes and demand_rank(heading) is None and 1 < 2 * self.count <= len(self.codes)


def guess_keys(block: Block, periods: Indices, columns: list[int]) -> list[int]:
    """Return the keys among ``columns``, given each row's period. A wide table has no keys."""
    candidates = [_Candidate(block, column) for column in columns]
    has_quantity = any(demand_rank(one.heading) is not None for one in candidates)
    repeats = len(periods) > _GAIN * count_of(periods)
    # A wide table may have customers called Shop and Warehouse.
    named = [one for one in candidates if one.kind and (one.is_text or repeats or has_quantity)]
    keys = _by_heading(named)
    if not repeats:
        return sorted(one.column for one in keys)
    others = [one for one in candidates if one not in keys and one.may_name_series]
    keys += _completing(periods, keys, others)
    if not keys and others:
        keys = _only_text(block, others, has_quantity)
    return sorted(one.column for one in keys)


def _by_heading(named: list[_Candidate]) -> list[_Candidate]:
    """Return the columns of the item and its place, or of the customer if both are absent."""

    def finest(kind: str) -> list[_Candidate]:
        of_kind = [one for one in named if one.kind == kind]
        return [max(of_kind, key=lambda one: (one.count, one.is_text))] if of_kind else []

    item, place = finest("item") or finest("group"), finest("place")
    if item and place and place[0].count == 1:
        return item
    return item + place or finest("customer")


def _completing(
    periods: Indices, keys: list[_Candidate], others: list[_Candidate]
) -> list[_Candidate]:
    """Return the further keys that give each series one row a period, if any do."""
    series = np.zeros(len(periods), np.intp)
    for key in keys:
        series = paired(series, key.codes)
    cells, added = paired(periods, series), []
    most_series = len(periods) / count_of(periods) / _FULL_ENOUGH
    others = [one for one in others if one.count <= most_series]
    while count_of(cells) < 0.98 * len(periods):
        trials = []
        for one in others:
            n_series, n_cells = (count_of(paired(codes, one.codes)) for codes in (series, cells))
            if n_series <= most_series and n_cells > _GAIN * count_of(cells):
                trials.append((round(n_cells / n_series / count_of(periods), 1), n_cells, one))
        if not trials:
            return []
        best = max(trials, key=lambda trial: (*trial[:2], trial[2].is_text))[2]
        series, cells = paired(series, best.codes), paired(cells, best.codes)
        added.append(best)
    return added


def _only_text(block: Block, others: list[_Candidate], has_quantity: bool) -> list[_Candidate]:
    """Return the one column of names in order lines, and ask if another could be meant."""
    texts = [one for one in others if one.is_text]
    if len(texts) == 1 or not (texts or has_quantity):
        return texts
    names = column_names(block)
    cause = "There are several rows to a period, and no heading says which column names the items."
    raise question(cause, "keys", tuple(names[one.column] for one in others))
