"""The names of a solution's entries, which turn ``x`` into a pandas object and back."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats


@dataclass(frozen=True)
class NamedAxes:
    """Names along one or two axes, such as a portfolio's assets."""

    name: str
    axes: dict[str, tuple[str, ...]]

    def attach(self, x: Floats) -> pd.Series | pd.DataFrame:
        axes = [pd.Index(names, name=title) for title, names in self.axes.items()]
        if len(axes) == 1:
            return pd.Series(x, axes[0], name=self.name)
        return pd.DataFrame(x, axes[0], axes[1])


@dataclass(frozen=True)
class NamedVariables:
    """The name and shape of each variable, in the order in which ``x`` joins them."""

    variables: tuple[tuple[str, tuple[int, ...]], ...]

    def attach(self, x: Floats) -> pd.Series | pd.DataFrame:
        if len(self.variables) == 1 and x.ndim == 2:
            return pd.DataFrame(x)
        if len(self.variables) == 1 and x.ndim < 2:
            return pd.Series(x.ravel(), name=self.variables[0][0])
        entries = [(name, entry) for name, shape in self.variables for entry in _entries(shape)]
        index = pd.MultiIndex.from_tuples(entries, names=["variable", "entry"])
        return pd.Series(x.ravel(), index, name="value")


Labels = NamedAxes | NamedVariables


def in_own_order(x: pd.Series | pd.DataFrame, labels: Labels, shape: tuple[int, ...]) -> Any:
    """Put ``x`` into the problem's order if it has the problem's names, and else leave it."""
    own = labels.attach(np.zeros(shape))
    if isinstance(own.index, pd.RangeIndex) or not have_same_names(own, x):
        return x
    return x.loc[own.index] if own.ndim == 1 else x.loc[own.index, own.columns]


def have_same_names(one: pd.Series | pd.DataFrame, other: pd.Series | pd.DataFrame) -> bool:
    """Return whether the two have the same labels along each axis, in any order."""
    return one.shape == other.shape and all(
        ours.is_unique and set(ours) == set(theirs)
        for ours, theirs in zip(one.axes, other.axes, strict=True)
    )


def _entries(shape: tuple[int, ...]) -> list[Any]:
    if len(shape) < 2:
        return list(range(math.prod(shape)))
    return [", ".join(map(str, place)) for place in np.ndindex(shape)]
