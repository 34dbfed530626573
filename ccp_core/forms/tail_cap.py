"""A cap on CVaR, as part of the deterministic set."""

from dataclasses import dataclass, replace

import numpy as np

from ccp_core.arrays import Floats, widen


@dataclass(frozen=True, kw_only=True)
class TailCap:
    """The constraint that the mean of a'v - b over the worst rows is at most 0.

    A row makes up at most its ``share`` of that mean: its probability, divided by alpha.
    """

    name: str
    rows: Floats
    limits: Floats
    shares: Floats

    def scaled(self, units: Floats) -> "TailCap":
        return replace(self, rows=self.rows * units)

    def with_further_column(self) -> "TailCap":
        return replace(self, rows=widen(self.rows, self.rows.shape[1] + 1))

    def tail(self, v: Floats) -> tuple[np.ndarray, Floats]:
        """Return the worst rows at v, from the worst down, and their weights in the mean."""
        order = np.argsort(self.limits - self.rows @ v)
        weights = np.diff(self.shares[order].cumsum().clip(max=1), prepend=0)
        return order[weights > 0], weights[weights > 0]

    def tangent(self, v: Floats) -> tuple[Floats, float]:
        """Return a row a'v <= b that the cap implies, with the same excess at v as the cap."""
        worst, weights = self.tail(v)
        return weights @ self.rows[worst], float(weights @ self.limits[worst])

    def excess(self, v: Floats) -> float:
        row, limit = self.tangent(v)
        return float(row @ v) - limit
