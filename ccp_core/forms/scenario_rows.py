"""Scenario rows, made on demand.

Scenario s has I pieces h[s, i] = a[s, i]'v - b[s, i], and fails if any of them is positive.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ccp_core.arrays import Floats, Indices, Matrix, widen


class ScenarioRows(Protocol):
    @property
    def limits(self) -> Floats:
        """b, shape (S, I)."""

    def values(self, v: Floats) -> Floats:
        """h at v, shape (S, I)."""

    def rows(self, scenario: Indices, piece: Indices) -> Matrix:
        """a for the given pairs, shape (pairs, len(v))."""


@dataclass(frozen=True)
class RandomCoefficients:
    """Rows with a[s, i] = factor * data[s, i] on the leading variables.

    The factor stays apart so that the user's data need not be copied.
    """

    data: Floats
    factor: float
    limits: Floats
    n_variables: int

    def values(self, v: Floats) -> Floats:
        width = self.data.shape[2]
        products = self.data.reshape(-1, width) @ (self.factor * v[:width])
        return products.reshape(self.limits.shape) - self.limits

    def rows(self, scenario: Indices, piece: Indices) -> Matrix:
        return widen(self.factor * self.data[scenario, piece], self.n_variables)


@dataclass(frozen=True)
class RandomDemand:
    """Rows in which only the right-hand side is random: h[s, i] = -v[columns[i]] - limits[s, i]."""

    columns: Indices
    limits: Floats
    n_variables: int

    def values(self, v: Floats) -> Floats:
        return -v[self.columns] - self.limits

    def rows(self, scenario: Indices, piece: Indices) -> Matrix:
        from scipy import sparse

        entries = np.full(len(piece), -1.0), self.columns[piece], np.arange(len(piece) + 1)
        return sparse.csr_array(entries, shape=(len(piece), self.n_variables))


def worst_pieces(values: Floats) -> tuple[Indices, Floats]:
    """Each scenario's largest piece, and its value g."""
    if values.shape[1] == 1:
        return np.zeros(len(values), dtype=np.intp), values[:, 0]
    piece = values.argmax(axis=1)
    return piece, values[np.arange(len(values)), piece]
