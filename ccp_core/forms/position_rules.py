"""Rules on positions: a limit on their number, and a least size for each.

They are not convex, so convex programs ignore them, or are confined to a *pattern*: a state for
each position. ``search/cardinality.py`` looks for good patterns.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ccp_core.allowance import Knapsacks
from ccp_core.arrays import Floats, Indices, Mask, Matrix, RowBlock, widen
from ccp_core.tolerances import DUST
from ccp_core.wording import counted

# The states of a position in a pattern. LONG and SHORT also require the least size.
OPEN = 0
OUT = 1
HELD = 2
LONG = 3
SHORT = 4


class RuleRows(NamedTuple):
    """The rules as rows a'v <= b, of which a limited number may be violated, like scenarios."""

    rows: Matrix
    limits: Floats
    knapsacks: Knapsacks


@dataclass(frozen=True, kw_only=True)
class PositionRules:
    """The rules on a form's columns. A position is its anchor plus Σ slope·v over its columns."""

    most: int
    least: float
    lowest: Floats
    highest: Floats
    anchor: Floats
    owner: Indices
    slope: Floats
    """0 for a column that is no part of a position."""
    start: Floats
    """The position at which each column begins."""
    side: Floats
    """The sign of the position along each column."""

    def scaled(self, units: Floats) -> "PositionRules":
        return replace(self, slope=self.slope * units)

    def with_further_column(self) -> "PositionRules":
        names = ("owner", "slope", "start", "side")
        padded: dict[str, Any] = {name: np.pad(getattr(self, name), (0, 1)) for name in names}
        return replace(self, **padded)

    @property
    def names(self) -> tuple[str, str]:
        """The rules on the number and on the size, in words. One that is not set gives ""."""
        most = f"at most {counted(self.most, 'asset')} may be held"
        least = f"the smallest position is {100 * self.least:g}%"
        return most if self.most < len(self.anchor) else "", least if self.least else ""

    def positions(self, v: Floats) -> Floats:
        return self.anchor + np.bincount(self.owner, self.slope * v, len(self.anchor))

    @property
    def is_required(self) -> Mask:
        """The positions whose own bounds exclude 0."""
        return (self.lowest > 0) | (self.highest < 0)

    def held(self, v: Floats) -> Mask:
        return np.abs(self.positions(v)) > DUST

    def entry_costs(self, reduced_costs: Floats) -> Floats:
        """Return, for each position at 0, the objective's slope as that position is opened."""
        # Along a column that leads towards 0, a position grows as the column shrinks.
        outwards, costs = np.sign(self.slope) * self.side, np.full(len(self.anchor), np.inf)
        is_own = outwards != 0
        np.minimum.at(costs, self.owner[is_own], (outwards * reduced_costs)[is_own])
        return costs

    def holds_at(self, v: Floats) -> bool:
        sizes = np.abs(self.positions(v))
        held = sizes[sizes > DUST]
        return len(held) <= self.most and bool((held >= self.least - DUST).all())

    def has_room_near(self, v: Floats) -> bool:
        """Return whether a small change to v can add a position without breaking the rules."""
        return self.least == 0 and int(self.held(v).sum()) < self.most

    def choices(self, position: int) -> list[int]:
        """Return the states that a position's own bounds allow."""
        lowest, highest = self.lowest[position], self.highest[position]
        is_possible = {
            OUT: lowest <= 0 <= highest,
            HELD: self.least == 0,
            LONG: 0 < self.least <= highest + DUST,
            SHORT: 0 < self.least <= DUST - lowest,
        }
        return [choice for choice, holds in is_possible.items() if holds]

    def pattern_of(self, v: Floats) -> Indices:
        """Return the pattern nearest to v in which no position is ``OPEN``."""
        positions = self.positions(v)
        sizes = np.abs(positions) + self.is_required
        pattern = np.where(positions > 0, LONG, SHORT) if self.least else np.full(len(sizes), HELD)
        pattern[sizes <= max(self.least / 2, DUST)] = OUT
        pattern[np.argsort(-sizes, kind="stable")[self.most :]] = OUT
        return pattern

    def ranges(self, pattern: Indices) -> tuple[Floats, Floats]:
        """Return the lower and upper limit that a pattern sets on each position."""
        low = np.select([pattern == OUT, pattern == LONG], [0.0, self.least], -np.inf)
        high = np.select([pattern == OUT, pattern == SHORT], [0.0, -self.least], np.inf)
        return low, high

    def bounds(self, pattern: Indices, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return the columns' bounds, narrowed to a pattern."""
        owned = self.slope != 0
        slope = np.where(owned, self.slope, 1.0)
        ends = [(end[self.owner] - self.start) / slope for end in self.ranges(pattern)]
        low, high = np.clip(np.sort(ends, axis=0), lower, upper)
        return np.where(owned, low, lower), np.where(owned, high, upper)

    def as_rows(self) -> RuleRows:
        """Write the rules as rows with knapsacks.

        At most ``most`` of the rows "size <= 0" may be violated. With a least size, each position
        also has its own group of "size <= 0", "long enough" and "short enough", of which one must
        hold.
        """
        from scipy import sparse

        n, places = len(self.anchor), (self.owner, np.arange(len(self.owner)))
        position, size = (
            sparse.csr_array((entries, places), shape=(n, len(self.owner)))
            for entries in (self.slope, self.slope * self.side)
        )
        rows, limits, groups, capacities = [], [], [], []
        if self.most < n:
            rows, limits = [size], [-np.abs(self.anchor)]
            groups, capacities = [np.zeros(n, dtype=np.intp)], [float(self.most)]
        if self.least:
            own, may_short = len(capacities) + np.arange(n), self.lowest < 0
            rows += [size, -position, position[np.flatnonzero(may_short)]]
            limits += [-np.abs(self.anchor), self.anchor - self.least]
            limits.append((-self.anchor - self.least)[may_short])
            groups += [own, own, own[may_short]]
            capacities += (1.0 + may_short).tolist()
        group = np.concatenate(groups)
        knapsacks = Knapsacks(np.ones(len(group)), group, np.array(capacities))
        return RuleRows(sparse.vstack(rows, format="csr"), np.concatenate(limits), knapsacks)

    def written_out(self, start: Floats, lower: Floats, upper: Floats) -> RowBlock:
        """Return the rules' rows, each with a binary that drops it, for a general MIP solver.

        The arguments cover all of the program's variables. The form's come first.
        """
        from scipy import sparse

        rows, limits, knapsacks = self.as_rows()
        n = rows.shape[1]
        largest = rows.maximum(0) @ upper[:n] + rows.minimum(0) @ lower[:n]
        switches = sparse.diags_array(-np.maximum(largest - limits, 0))
        totals = sparse.csr_array(knapsacks.matrix())
        return RowBlock(
            rows=sparse.block_array([[widen(rows, len(start)), switches], [None, totals]]),
            limits=np.append(limits, knapsacks.capacities),
            lower=np.zeros(len(limits)),
            upper=np.ones(len(limits)),
            start=1.0 * (rows @ start[:n] - limits > DUST),
            is_binary=True,
        )
