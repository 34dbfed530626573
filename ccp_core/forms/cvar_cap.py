"""A cap on CVaR, as part of the deterministic set.

Written out, the cap needs a variable for each scenario. Its tangents are ordinary rows, few of them
are ever needed, and any set of them is a relaxation, so every bound stays valid. So it is met by
cutting planes (Künzi-Bay and Mayer 2006), and written out only for a general MIP solver.
"""

from dataclasses import dataclass, replace

import numpy as np

from ccp_core.arrays import Floats, Indices, RowBlock, widen

MOST_CUTS = 200
"""The most tangents to keep at once. Beyond that, the slackest make room."""
_MET_WITHIN = 5e-7
"""Half of the check's tolerance."""


@dataclass(frozen=True, kw_only=True)
class CvarCap:
    """The constraint that the mean of a'v - b over the worst rows is at most 0.

    A row makes up at most its ``share`` of that mean: its probability, divided by alpha.
    """

    name: str
    rows: Floats
    limits: Floats
    shares: Floats

    def scaled(self, units: Floats) -> "CvarCap":
        return replace(self, rows=self.rows * units)

    def with_further_column(self) -> "CvarCap":
        return replace(self, rows=widen(self.rows, self.rows.shape[1] + 1))

    def _tail(self, v: Floats) -> tuple[Indices, Floats]:
        """Return the worst rows at v, from the worst down, and their weights in the mean."""
        order = np.argsort(self.limits - self.rows @ v)
        weights = np.diff(self.shares[order].cumsum().clip(max=1), prepend=0)
        return order[weights > 0], weights[weights > 0]

    def tangent(self, v: Floats) -> tuple[Floats, float]:
        """Return a row a'v <= b that the cap implies, with the same excess at v as the cap."""
        worst, weights = self._tail(v)
        return weights @ self.rows[worst], float(weights @ self.limits[worst])

    def excess(self, v: Floats) -> float:
        row, limit = self.tangent(v)
        return float(row @ v) - limit

    def holds_at(self, v: Floats) -> bool:
        return self.excess(v) <= _MET_WITHIN

    def written_out(self, start: Floats, lower: Floats, upper: Floats) -> RowBlock:
        """Return η + Σ share·u <= 0, u >= a'v - b - η and u >= 0 (Rockafellar and Uryasev 2000)."""
        from scipy import sparse

        size, v = len(self.limits), start[: self.rows.shape[1]]
        values = self.rows @ v - self.limits
        threshold = values[self._tail(v)[0][-1]]
        rows = widen(sparse.csr_array(self.rows), len(start))
        return RowBlock(
            rows=sparse.block_array(
                [
                    [rows, -np.ones((size, 1)), -sparse.eye_array(size)],
                    [None, np.ones((1, 1)), self.shares[None]],
                ]
            ),
            limits=np.append(self.limits, 0.0),
            lower=np.append(-np.inf, np.zeros(size)),
            upper=np.full(size + 1, np.inf),
            start=np.append(threshold, np.maximum(values - threshold, 0)),
        )
