"""How much each of a model's scenarios counts: by the user's probabilities, and by its age."""

from typing import Any

import numpy as np
import pandas as pd

from ccp_core import validation
from ccp_core.allowance import checked_weights
from ccp_core.arrays import Floats, Indices
from ccp_core.errors import InputError
from ccp_core.scenarios.history import History
from ccp_core.scenarios.labels import has_names, row_labels

_LEAST_RECENCY = 1e-200
"""The least weight for age, so that the weights in a fold of very old rows are not all 0."""


def by_label(probabilities: Any, labels: pd.Index) -> Any:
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


class Weighting:
    """The scenarios' weights. ``given`` has one for each, and ``half_life`` is in data rows."""

    def __init__(self, given: Any, half_life: float | None, history: History) -> None:
        count, length = len(history.index), history.length
        self.given = self.weights = _in_order_of_scenarios(given, history)
        # These go back with their dates, to follow their rows in a table of any order.
        has_dates = history.is_dated and (history.was_reordered or isinstance(given, pd.Series))
        self._dates = history.index if has_dates else None
        self.half_life = half_life
        if half_life is not None:
            self.half_life = validation.number("half_life", half_life, above=0)
            recency = 0.5 ** ((count - 1 - np.arange(count)) * length / self.half_life)
            recency = recency.clip(min=_LEAST_RECENCY)
            self.weights = recency if self.given is None else recency * self.given

    def arguments(self, scenarios: slice | Indices) -> dict[str, Any]:
        given: Any = None if self.given is None else self.given[scenarios]
        if given is not None and self._dates is not None:
            given = pd.Series(given, self._dates[scenarios])
        return {"probabilities": given, "half_life": self.half_life}

    def frozen(self) -> dict[str, Floats | None]:
        """Return the arguments with which a subset keeps each scenario's weight as it is here."""
        return {"probabilities": self.weights, "half_life": None}


def _in_order_of_scenarios(given: Any, history: History) -> Floats | None:
    count = len(history.index)
    if given is None:
        return None
    if history.length == 1:  # A plain array is in the order in which the rows were given.
        if history.given_labels is not None:
            given = by_label(given, history.given_labels)
        weights = checked_weights(given, count)
        return None if weights is None else weights[history.order]
    if np.size(given) > count:
        raise InputError(
            f"Each scenario is made of {history.length:,} rows, so a probability for each row has "
            "no meaning. Give one for each scenario, or use a half-life."
        )
    return checked_weights(by_label(given, history.index), count)
