"""How much each of a model's scenarios counts: by the user's probabilities, and by its age."""

from typing import Any

import numpy as np
import pandas as pd

from ccp_core import validation
from ccp_core.allowance.probabilities import checked_weights
from ccp_core.arrays import Floats, Indices
from ccp_core.errors import InputError
from ccp_core.models.labels import has_names

_LEAST_RECENCY = 1e-200
"""The least weight for age, so that the weights in a fold of very old rows are not all 0."""


def by_row(probabilities: Any, table: Any) -> Any:
    """Align a Series with the table's rows, dropping any extra labels. Leave other types alone."""
    if not (isinstance(probabilities, pd.Series) and isinstance(table, pd.DataFrame | pd.Series)):
        return probabilities
    own, rows = probabilities.index, table.index
    if own.equals(rows):
        return probabilities
    if own.is_unique and rows.isin(own).all():
        return probabilities.loc[rows]
    if has_names(own) and has_names(rows):
        raise InputError(
            "The labels of the probabilities do not match the rows of the data. Give them the "
            "same index, or pass a plain array to match them by position."
        )
    return probabilities


class Weighting:
    """The scenarios' weights. ``given`` has one for each, and ``half_life`` is in data rows."""

    def __init__(self, given: Any, half_life: float | None, index: pd.Index, length: int) -> None:
        """Compute the weights. ``index`` labels the scenarios, each made of ``length`` rows."""
        if length > 1 and given is not None and np.size(given) > len(index):
            raise InputError(
                f"Each scenario is made of {length:,} rows, so a probability for each row has no "
                "meaning. Give one for each scenario, or use a half-life."
            )
        self.given = self.weights = checked_weights(given, len(index))
        self.half_life = half_life
        if half_life is not None:
            self.half_life = validation.number("half_life", half_life, above=0)
            is_dated = isinstance(index, pd.DatetimeIndex)
            places = index.argsort(kind="stable").argsort() if is_dated else np.arange(len(index))
            recency = 0.5 ** ((len(index) - 1 - places) * length / self.half_life)
            recency = recency.clip(min=_LEAST_RECENCY)
            self.weights = recency if self.given is None else recency * self.given

    def arguments(self, scenarios: slice | Indices) -> dict[str, Any]:
        given = None if self.given is None else self.given[scenarios]
        return {"probabilities": given, "half_life": self.half_life}

    def frozen(self) -> dict[str, Floats | None]:
        """Return the arguments with which a subset keeps each scenario's weight as it is here."""
        return {"probabilities": self.weights, "half_life": None}
