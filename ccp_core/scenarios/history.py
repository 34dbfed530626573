"""The rows of a model's table, in order of time and in blocks that each make one scenario."""

from typing import Any

import numpy as np
import pandas as pd

from ccp_core.arrays import Indices
from ccp_core.problem import ALL
from ccp_core.scenarios.labels import row_labels, time_order


class History:
    """Where each scenario's rows are. It holds their labels and positions, and no values.

    Positions refer to ``table[order]``. The oldest rows are in no scenario if they do not fill a
    block of ``length``.
    """

    def __init__(self, table: Any, length: int = 1) -> None:
        labels = row_labels(table)
        self.given_labels = labels if isinstance(table, pd.DataFrame | pd.Series) else None
        self.length = length
        self.order = time_order(labels)
        self.labels = labels[self.order]
        self.in_use = slice(len(labels) % length, None)
        self.index = self.labels[self.in_use][length - 1 :: length]
        """Each scenario's label, which is that of its last row."""

    @property
    def is_dated(self) -> bool:
        return isinstance(self.labels, pd.DatetimeIndex)

    @property
    def was_reordered(self) -> bool:
        return not isinstance(self.order, slice)

    def rows_of(self, scenarios: slice | Indices) -> slice | Indices:
        """Return these scenarios' rows. A whole copy gets all, as another length may need them."""
        if self.length == 1 or scenarios is ALL:
            return scenarios
        rows = np.arange(len(self.labels))[self.in_use]
        return rows.reshape(-1, self.length)[scenarios].ravel()
