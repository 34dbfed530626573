"""A model's table as it was observed: in order of time, and with the user's probabilities."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ccp_core import validation
from ccp_core.allowance import checked_weights
from ccp_core.arrays import Floats, Indices
from ccp_core.errors import InputError
from ccp_core.labelling import column_names, has_names
from ccp_core.scenarios.chronology import row_labels, time_order
from ccp_core.scenarios.splits import ALL


class History:
    """Any table with a row for each period. Dated rows are put oldest first.

    Each ``length`` rows are one observation. They do not overlap, so observations are independent,
    and the oldest rows are in none if they do not fill one. ``values`` are the table's cells, if
    the rows are to be kept as an array.
    """

    def __init__(
        self, table: Any, probabilities: Any, length: int = 1, *, values: Floats | None = None
    ) -> None:
        self.length = length
        self.rows: Any = table if values is None else values
        self.labels = given_labels = row_labels(table)
        order = time_order(given_labels)
        was_reordered = order is not ALL
        if was_reordered:
            self.rows, self.labels = _rows_at(self.rows, order), given_labels[order]
        last_rows = slice(self.in_use.start + length - 1, None, length)
        self.index = self.labels if length == 1 else self.labels[last_rows]
        """Each observation's label, which is that of its last row."""

        self.probabilities: Floats | None = None
        """One for each observation. They need not add up to 1."""
        if probabilities is not None and length > 1:
            self.probabilities = self._of_blocks(probabilities)
        elif probabilities is not None:
            is_labelled = isinstance(table, pd.DataFrame | pd.Series)
            in_given_order = _aligned(probabilities, given_labels) if is_labelled else probabilities
            self.probabilities = _rows_at(checked_weights(in_given_order, self.size), order)
        # They go back with their dates, to follow their rows in a table of any order.
        self._dates_probabilities = self.is_dated and (
            was_reordered or isinstance(probabilities, pd.Series)
        )

    @property
    def size(self) -> int:
        """The number of observations."""
        return len(self.rows) // self.length

    @property
    def is_dated(self) -> bool:
        return isinstance(self.labels, pd.DatetimeIndex)

    @property
    def in_use(self) -> slice:
        """The rows that belong to an observation."""
        return slice(len(self.rows) % self.length, None)

    def table(self, observations: slice | Indices = ALL) -> Any:
        """Return these observations' rows, as a model's constructor takes them."""
        return _rows_at(self.rows, self._rows_of(observations))

    def probabilities_of(self, observations: slice | Indices) -> Floats | pd.Series | None:
        """Return these observations' probabilities, as a model's constructor takes them."""
        if self.probabilities is None:
            return None
        if self._dates_probabilities:
            return pd.Series(self.probabilities[observations], self.index[observations])
        return self.probabilities[observations]

    def with_rows(self, rows: Floats) -> Self:
        """Return a copy with other values in the rows that are in use, and with no other rows."""
        changed = copy.copy(self)
        changed.rows, changed.labels = rows, self.labels[self.in_use]
        return changed

    def with_probabilities(self, probabilities: Floats) -> Self:
        changed = copy.copy(self)
        changed.probabilities = probabilities
        return changed

    def _rows_of(self, observations: slice | Indices) -> slice | Indices:
        # A whole copy gets every row, since another length may need them.
        if self.length == 1 or observations is ALL:
            return observations
        rows = np.arange(len(self.rows))[self.in_use]
        return rows.reshape(-1, self.length)[observations].ravel()

    def _of_blocks(self, probabilities: Any) -> Floats | None:
        if np.size(probabilities) > self.size:
            raise InputError(
                f"Each scenario is made of {self.length:,} rows, so a probability for each row has "
                "no meaning. Give one for each scenario, or use a half-life."
            )
        return checked_weights(_aligned(probabilities, self.index), self.size)


class Quantity(NamedTuple):
    """What a table of numbers holds."""

    argument: str
    """The constructor's argument that takes the table."""
    column: str
    """What one column is."""
    length: str
    """The constructor's argument that says how many rows make an observation."""
    total: Callable[[Floats], Floats]
    """Turns blocks of rows, shape (n_blocks, length, n_columns), into one row each."""


def _compounded(blocks: Floats) -> Floats:
    return (1 + blocks).prod(axis=1) - 1


def _summed(blocks: Floats) -> Floats:
    return blocks.sum(axis=1)


RETURNS = Quantity("returns", "Asset", "horizon", _compounded)
DEMAND = Quantity("demand", "Customer", "lead_time", _summed)


class NumericHistory(History):
    """A table of numbers with named columns, such as returns or demand."""

    def __init__(self, quantity: Quantity, table: Any, probabilities: Any, length: int) -> None:
        length = validation.whole_number(quantity.length, length, at_least=1)
        shape = "n_scenarios", f"n_{quantity.column.lower()}s"
        values = validation.finite_array(quantity.argument, table, shape)
        if length > len(values):
            raise InputError(
                f"The {quantity.length.replace('_', ' ')} is {length:,} periods, but the history "
                f"has only {len(values):,}. Shorten it, or use a longer history."
            )
        self.quantity = quantity
        self.names = column_names(table, values.shape[1], quantity.column)
        super().__init__(table, probabilities, length, values=values)

    def table(self, observations: slice | Indices = ALL) -> pd.DataFrame:
        rows = self._rows_of(observations)
        return pd.DataFrame(self.rows[rows], self.labels[rows], self.names)

    def observations(self) -> Floats:
        """Return a row for each observation: the total over its horizon or lead time."""
        rows = self.rows[self.in_use]
        if self.length == 1:
            return rows
        return self.quantity.total(rows.reshape(self.size, self.length, -1))


def _rows_at(table: Any, positions: slice | Indices) -> Any:
    return getattr(table, "iloc", table)[positions]


def _aligned(probabilities: Any, labels: pd.Index) -> Any:
    """Align a Series with these labels, dropping any extra ones. Leave other types alone."""
    if not isinstance(probabilities, pd.Series):
        return probabilities
    own = row_labels(probabilities)
    if own.equals(labels):
        return probabilities
    if own.is_unique and (places := own.get_indexer(labels)).min() >= 0:
        return probabilities.iloc[places]
    if has_names(own) and has_names(labels):
        raise InputError(
            "The labels of the probabilities do not match the rows of the data. Give them the "
            "same index, or pass a plain array to match them by position. A scenario that is made "
            "of several rows has the label of the last one."
        )
    return probabilities
