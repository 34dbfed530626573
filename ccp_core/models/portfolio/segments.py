"""Weights as sums of segments, along which |x| and |x - holdings| are linear."""

from itertools import pairwise

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.forms.position_rules import PositionRules
from ccp_core.models.portfolio.mandate import Rules


class Segments:
    """x = anchor + Σ sign·v over each asset's segments, with 0 <= v <= length.

    Segments run outwards from the anchor, so an asset that stays there costs the working set
    nothing. With no kinks and no short positions there is one segment for each asset.
    """

    def __init__(self, lower: Floats, upper: Floats, anchor: Floats, kinks: list[Floats]) -> None:
        self.anchor = np.clip(anchor, lower, upper)
        points = np.sort(np.clip([lower, upper, self.anchor, *kinks], lower, upper), axis=0)
        spans = [(low, high, high > low) for low, high in pairwise(points)]
        spans[0] = (*spans[0][:2], spans[0][2] | (lower == upper))  # Every asset has a segment.
        asset = np.concatenate([np.flatnonzero(used) for _, _, used in spans])
        order = np.argsort(asset, kind="stable")
        low, high = (
            np.concatenate([span[side][span[2]] for span in spans])[order] for side in (0, 1)
        )
        self.asset, self.length = asset[order], high - low
        self.sign = np.where(low >= self.anchor[self.asset], 1.0, -1.0)
        self._start = np.where(self.sign > 0, low, high)
        self._is_plain = len(asset) == len(lower) and bool((self.sign > 0).all())

    def to_x(self, v: Floats) -> Floats:
        return self.anchor + np.bincount(self.asset, self.sign * v, len(self.anchor))

    def from_x(self, x: Floats) -> Floats:
        return np.clip(self.sign * (x[self.asset] - self._start), 0, self.length)

    def columns(self, matrix: Floats) -> Floats:
        """Convert coefficients on x, along the last axis, to coefficients on v."""
        return matrix if self._is_plain else matrix[..., self.asset] * self.sign

    def distance(self, centre: Floats, weights: Floats) -> tuple[Floats, float]:
        """Return (a, b) such that a'v + b is Σ weights |x - centre|.

        It overstates the distance if an asset's segments are filled out of order.
        """
        middle = self._start + self.sign * self.length / 2
        slopes = self.sign * np.sign(middle - centre[self.asset]) * weights[self.asset]
        return slopes, float((np.abs(self.anchor - centre) * weights).sum())

    def position_rules(self, rules: Rules) -> PositionRules:
        """Return the rules on positions, which need a kink at 0. Cash is not a position."""
        n, is_position = int(rules.is_security.sum()), rules.is_security[self.asset] > 0
        return PositionRules(
            most=rules.most_held,
            least=rules.least_held,
            lowest=rules.lower[:n],
            highest=rules.upper[:n],
            anchor=self.anchor[:n],
            owner=self.asset * is_position,
            slope=self.sign * is_position,
            start=self._start,
            side=np.sign(self._start + self.sign * self.length / 2),
        )

    def largest_value(self, rows: Floats) -> Floats:
        """Return each row's maximum over weights that sum to 1, by filling its best segments."""
        falling = self.length * (self.sign < 0)
        budget = 1 - self.anchor.sum() + falling.sum()
        gains = -rows * self.sign
        if np.ptp(self.length) == 0:
            gains.sort(axis=1)
            lengths = self.length
        else:
            order = gains.argsort(axis=1)
            gains, lengths = np.take_along_axis(gains, order, axis=1), self.length[order]
        filled = np.clip(budget - lengths.cumsum(axis=-1) + lengths, 0, lengths)
        return rows @ falling - (gains * filled).sum(axis=1)
