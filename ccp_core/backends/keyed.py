"""What a backend remembers about rows and columns from one program to the next."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccp_core.arrays import Indices


class Keyed:
    """A mapping from integer keys to values, with vectorised look-up."""

    def __init__(self, keys: Indices, values: NDArray[Any]) -> None:
        order = keys.argsort()
        self._keys, self._values = keys[order], values[order]

    def of(self, keys: Indices, default: int) -> NDArray[Any]:
        if not len(self._keys):
            return np.full(len(keys), default)
        place = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return np.where(self._keys[place] == keys, self._values[place], default)
