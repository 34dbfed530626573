"""The working set of variables. The others stay at 0 or at their upper bound."""

import numpy as np

from ccp_core.arrays import Floats, Mask, smallest
from ccp_core.forms.matrix_form import MatrixForm

_NEGLIGIBLE = 1e-9
_SPARE = 8
_FEW_AT_THE_TOP = 12
"""If at most this many variables are at their upper bound, they stay in the working set."""


class Columns:
    def __init__(self, form: MatrixForm, chosen: Mask, at_the_top: Mask) -> None:
        self._form, self._at_the_top = form, at_the_top & ~chosen
        self.chosen = chosen.nonzero()[0]

    @classmethod
    def everything(cls, form: MatrixForm) -> "Columns":
        chosen = np.ones(len(form.cost), dtype=bool)
        return cls(form, chosen, ~chosen)

    @classmethod
    def around(cls, form: MatrixForm, points: list[Floats], reduced: Floats | None) -> "Columns":
        """Return enough columns to represent each of the points, and a few that look promising."""
        if form.first_columns is None:
            return cls.everything(form)
        chosen, at_the_top = form.lower != 0, (form.upper != 0) & bool(points)
        for v in points:
            chosen |= v > _NEGLIGIBLE
            at_the_top &= v > form.upper - _NEGLIGIBLE
        if not points:
            chosen[form.first_columns] = True
        if form.holdings is not None:
            chosen &= form.upper != 0
            if np.count_nonzero(form.upper) <= 3 * _SPARE:  # The form is confined to a few assets.
                return cls(form, form.upper != 0, np.zeros_like(chosen))
        if np.count_nonzero(at_the_top) > _FEW_AT_THE_TOP:
            chosen &= ~at_the_top
        columns = cls(form, chosen, at_the_top)
        columns._add(columns._gains(np.zeros(len(chosen)) if reduced is None else reduced), _SPARE)
        return columns

    @property
    def is_complete(self) -> bool:
        return len(self.chosen) == len(self._form.cost)

    @property
    def fixed(self) -> Floats | None:
        """The values of the variables outside the working set, or None if all of them are 0."""
        return np.where(self._at_the_top, self._form.upper, 0) if self._at_the_top.any() else None

    def expand(self, values: Floats) -> Floats:
        """Return the whole vector v, given a solution on the working set."""
        v = np.where(self._at_the_top, self._form.upper, 0.0)
        v[self.chosen] = values[: len(self.chosen)]
        return np.minimum(np.maximum(v, self._form.lower), self._form.upper)

    def add_promising(self, reduced_costs: Floats) -> bool:
        """Bring in columns that would lower the objective. False if there are none."""
        gains = self._gains(reduced_costs)
        wanted = int(np.count_nonzero(gains > _NEGLIGIBLE))
        if wanted:
            # Also add a few columns that nearly qualify, since they cost less than another round.
            self._add(gains, min(wanted + _SPARE, max(2 * _SPARE, len(self.chosen) // 2)))
        return wanted > 0

    def _gains(self, reduced_costs: Floats) -> Floats:
        gains = np.where(self._at_the_top, reduced_costs, -reduced_costs)
        gains[self.chosen] = gains[self._form.upper == 0] = -np.inf
        return gains

    def _add(self, gains: Floats, count: int) -> None:
        new = smallest(-gains, min(count, len(gains) - len(self.chosen)))
        new = new[gains[new] > -np.inf]
        self._at_the_top[new] = False
        self.chosen = np.sort(np.concatenate([self.chosen, new]))


def count_free(form: MatrixForm, v: Floats) -> int:
    """Count the variables that are strictly between their bounds."""
    return int(np.count_nonzero((v > form.lower + _NEGLIGIBLE) & (v < form.upper - _NEGLIGIBLE)))
