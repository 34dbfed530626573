"""Scenario rows, made on demand.

Scenario s has I pieces h[s, i] = a[s, i]'v - b[s, i], and is violated if any of them is positive.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ccp_core.arrays import Floats, Indices, Matrix, rescaled, widen

_FAR_DEMAND = 1e4
"""A search cannot weigh steps of 1 against a demand this far above the least supply."""


class ScenarioRows(Protocol):
    @property
    def limits(self) -> Floats:
        """The right-hand sides b, shape (S, I)."""

    def values(self, v: Floats) -> Floats:
        """Return h at v, shape (S, I)."""

    def rows(self, scenario: Indices, piece: Indices) -> Matrix:
        """Return the rows a for these (scenario, piece) pairs, shape (pairs, len(v))."""

    def sizes(self, units: Floats) -> Floats:
        """Return each row's typical term when the variables equal ``units``, shape (S, I)."""

    def scaled(self, row_units: Floats, units: Floats) -> "ScenarioRows":
        """Return the same rows in ``row_units``, shape (S, I), on variables in ``units``."""

    def with_limits(self, limits: Floats) -> "ScenarioRows": ...


class RandomCoefficients:
    """Rows with a[s, i] = factor * data[s, i] on the leading variables.

    The factor is stored separately so that the user's data need not be copied.
    """

    def __init__(self, data: Floats, factor: float, limits: Floats, n_variables: int) -> None:
        self.data, self.factor, self.limits, self.n_variables = data, factor, limits, n_variables
        # Few variables are ever nonzero, so their columns are cached as contiguous rows.
        self._flat = data.reshape(-1, data.shape[2])
        self._kept = np.empty((data.shape[2] * 2 // 3, len(self._flat)))
        self._kept_columns: list[int] = []
        self._is_kept = np.zeros(data.shape[2], dtype=bool)

    def values(self, v: Floats) -> Floats:
        scaled = self.factor * v[: len(self._is_kept)]
        new = ((scaled != 0) & ~self._is_kept).nonzero()[0]
        count = len(self._kept_columns) + len(new)
        if count > len(self._kept):
            products = self._flat @ scaled
        else:
            if len(new):
                self._kept[len(self._kept_columns) : count] = self._flat[:, new].T
                self._kept_columns += new.tolist()
                self._is_kept[new] = True
            products = scaled[self._kept_columns] @ self._kept[:count]
        return products.reshape(self.limits.shape) - self.limits

    def rows(self, scenario: Indices, piece: Indices) -> Matrix:
        return widen(self.factor * self.data[scenario, piece], self.n_variables)

    def sizes(self, units: Floats) -> Floats:
        squares = self.data**2 @ units[: self.data.shape[2]] ** 2
        return abs(self.factor) * np.sqrt(squares / np.count_nonzero(self.data, axis=2).clip(1))

    def scaled(self, row_units: Floats, units: Floats) -> "RandomCoefficients":
        data = self.data * units[: self.data.shape[2]] / row_units[:, :, None]
        return RandomCoefficients(data, self.factor, self.limits / row_units, self.n_variables)

    def with_limits(self, limits: Floats) -> "RandomCoefficients":
        return RandomCoefficients(self.data, self.factor, limits, self.n_variables)


@dataclass(frozen=True)
class SparseRows:
    """Rows in one sparse matrix, scenario by scenario.

    With ``dense``, ``rows`` returns an array.
    """

    matrix: Matrix
    limits: Floats
    dense: bool = False

    def values(self, v: Floats) -> Floats:
        return (self.matrix @ v).reshape(self.limits.shape) - self.limits

    def rows(self, scenario: Indices, piece: Indices) -> Matrix:
        rows = self.matrix[scenario * self.limits.shape[1] + piece]
        return rows.toarray() if self.dense else rows

    def sizes(self, units: Floats) -> Floats:
        squares = self.matrix.power(2) @ units**2 / np.diff(self.matrix.indptr).clip(1)
        return np.sqrt(squares).reshape(self.limits.shape)

    def scaled(self, row_units: Floats, units: Floats) -> "SparseRows":
        matrix = rescaled(self.matrix, 1 / row_units.ravel(), units)
        return replace(self, matrix=matrix, limits=self.limits / row_units)

    def with_limits(self, limits: Floats) -> "SparseRows":
        return replace(self, limits=limits)


@dataclass(frozen=True)
class RandomDemand:
    """Rows in which only the right-hand side is random: h[s, i] = -v[columns[i]] - limits[s, i]."""

    columns: Indices
    limits: Floats
    n_variables: int
    dense: bool = False

    def values(self, v: Floats) -> Floats:
        return -v[self.columns] - self.limits

    def rows(self, scenario: Indices, piece: Indices) -> Matrix:
        if self.dense:
            return -1.0 * (self.columns[piece, None] == np.arange(self.n_variables))
        from scipy import sparse

        entries = np.full(len(piece), -1.0), self.columns[piece], np.arange(len(piece) + 1)
        return sparse.csr_array(entries, shape=(len(piece), self.n_variables))

    def sizes(self, units: Floats) -> Floats:
        return np.broadcast_to(units[self.columns], self.limits.shape)

    def scaled(self, row_units: Floats, units: Floats) -> "RandomDemand":
        """Scale the limits. ``row_units`` must equal ``sizes``, so that coefficients stay -1."""
        return self.with_limits(self.limits / row_units)

    def with_limits(self, limits: Floats) -> "RandomDemand":
        return replace(self, limits=limits)

    def within_reach_of(self, floors: Floats) -> "RandomDemand":
        """Lower the demands that are far above these. That is a relaxation, so bounds stay true."""
        return self.with_limits(np.maximum(self.limits, -floors - _FAR_DEMAND))


def worst_pieces(values: Floats) -> tuple[Indices, Floats]:
    """Return each scenario's largest piece, and its value g."""
    if values.shape[1] == 1:
        return np.zeros(len(values), dtype=np.intp), values[:, 0]
    piece = values.argmax(axis=1)
    return piece, values[np.arange(len(values)), piece]
