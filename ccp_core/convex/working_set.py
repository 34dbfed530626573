"""The working set: the scenario rows and the variables that a program really contains.

A scenario's hinge is the largest of its pieces and 0. The one that is largest at a reference point
is its *base*, and enters the program as a linear term: nothing for a scenario well inside its
limit, its own row for one well outside. Any other piece needs a row only once it could overtake
the base. The result never exceeds the true hinge, and equals it where no row is missing.
"""

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask, Matrix, is_dense, smallest
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import ScenarioRows, worst_pieces
from ccp_core.tolerances import MISSING_ROW, VIOLATION

_NEGLIGIBLE = 1e-9
"""A variable this near its bound is on it, and a reduced cost this small gains nothing."""
_SPARE = 8
"""The columns to add besides those that are needed, since they cost less than another round."""
_FEW_AT_THE_TOP = 12
"""If at most this many variables are at their upper bound, they stay in the working set."""


class Pieces:
    """The working set's rows. Row (s, i) says that piece i does not exceed scenario s's base.

    Where i is itself the base, the row says that the constant 0 does not exceed it.
    """

    def __init__(self, scenarios: ScenarioRows, weights: Floats, values: Floats, size: int) -> None:
        self._scenarios = scenarios
        self._weights = weights
        self._ignored = weights == 0
        self._n_pieces = values.shape[1]
        worst, excess = worst_pieces(values)
        self.outside = np.flatnonzero((excess > VIOLATION) & (weights > 0) & (weights < np.inf))
        self._outside_piece = worst[self.outside]
        self._base = np.full(len(weights), -1)
        self._base[self.outside] = self._outside_piece
        self._first_slack = self._slack(values)
        nearest = smallest(self._first_slack, size)
        self._choose(nearest[self._first_slack[nearest] < np.inf])

    def __len__(self) -> int:
        return len(self._chosen)

    def linear_term(self, among: slice) -> tuple[Floats, float, float]:
        """Return the weighted sum of these scenarios' bases, as (a, b, c) in a'v - b - cη."""
        where = self.outside, self._outside_piece
        if among.stop - among.start < len(self._weights):
            own = slice(*self.outside.searchsorted([among.start, among.stop]))
            where = self.outside[own], self._outside_piece[own]
        weights = self._weights[where[0]]
        slope = weights @ self._scenarios.rows(*where)
        return slope, float(weights @ self._scenarios.limits[where]), float(weights.sum())

    def rows(self) -> tuple[Matrix, Floats, Floats]:
        """Return the rows as (a, b, c) in a'v + cη <= b. Hard rows come first."""
        base = self._base[self.scenario]
        own, other = 1.0 * (base != self._piece), 1.0 * (base >= 0)
        limits, rows = self._scenarios.limits, self._scenarios.rows
        if self._n_pieces == 1:
            sign = own - other
            matrix = _scale_rows(rows(self.scenario, self._piece), sign)
            return matrix, sign * limits[self.scenario, 0], -sign
        matrix = _scale_rows(rows(self.scenario, self._piece), own)
        if other.any():
            matrix = matrix - _scale_rows(rows(self.scenario, np.maximum(base, 0)), other)
        limit = own * limits[self.scenario, self._piece] - other * limits[self.scenario, base]
        return matrix, limit, other - own

    def keys(self) -> Indices:
        """Return a key for each row that stays the same from one program to the next."""
        return self._chosen * (self._n_pieces + 1) + self._base[self.scenario] + 1

    def scenario_duals(self, duals: Floats, hinge_duals: Floats | float) -> Floats:
        """Return each scenario's multiplier.

        ``duals`` are the rows' multipliers. ``hinge_duals`` gives the multiplier of the hinge term
        for each scenario in ``outside``.
        """
        base = self._base[self.scenario]
        sign = 1.0 * (base < 0) - (base == self._piece)
        by_scenario = np.bincount(self.scenario, sign * duals, len(self._weights)).astype(float)
        by_scenario[self.outside] += hinge_duals * self._weights[self.outside]
        return np.maximum(by_scenario, 0)

    def multipliers(
        self, duals: Floats, hinge_dual: float
    ) -> tuple[tuple[Indices, Indices], Floats]:
        """Return the pieces and their multipliers. A base gets its weight less its rows' duals."""
        is_own = self._base[self.scenario] != self._piece
        taken = np.bincount(self.scenario, duals, len(self._weights))[self.outside]
        scenario = np.concatenate([self.scenario[is_own], self.outside])
        piece = np.concatenate([self._piece[is_own], self._outside_piece])
        of_bases = hinge_dual * self._weights[self.outside] - taken
        return (scenario, piece), np.concatenate([duals[is_own], of_bases])

    def missing(self, values: Floats) -> tuple[Indices, Floats]:
        """Return the rows that must be added at a point with these values, and their slack."""
        slack = self._slack(values)
        missing = (slack < -MISSING_ROW).nonzero()[0]
        if len(missing) and self.n_soft:
            overshoot = np.zeros(len(self._weights))
            np.maximum.at(overshoot, self.scenario, -slack[self._chosen])
            missing = missing[slack[missing] + overshoot[missing // self._n_pieces] < -MISSING_ROW]
        elif len(missing):
            missing = np.setdiff1d(missing, self._chosen, assume_unique=True)
        return missing, slack[missing]

    def add(self, missing: Indices, slack: Floats, at_most: int) -> None:
        if len(missing) > at_most:
            # The step overshot, so take the rows that it crossed first.
            before = np.maximum(self._first_slack[missing], 0)
            missing = missing[smallest(before / (before - slack) + 1e-9 * slack, at_most)]
        self._choose(np.concatenate([self._chosen, missing]))

    def clear(self) -> None:
        self._choose(self._chosen[:0])

    def curvature_root(self) -> Floats:
        """Return F, where F'F is the curvature of these rows' kinks, averaged over their band."""
        reach = self._first_slack[self._chosen].max(initial=1e-6)
        return self.rows()[0] * np.sqrt(self._weights[self.scenario] / (2 * reach))[:, None]

    def _slack(self, values: Floats) -> Floats:
        """Return how far each piece lies below its scenario's base, flattened."""
        slack = -values
        if len(self.outside):
            base = values[self.outside, self._outside_piece]
            slack[self.outside] += base[:, None]
            slack[self.outside, self._outside_piece] = base
        slack[self._ignored] = np.inf
        return slack.ravel()

    def _choose(self, chosen: Indices) -> None:
        soft = self._weights[chosen // self._n_pieces] < np.inf
        self._chosen = np.concatenate([chosen[~soft], chosen[soft]])
        self.n_soft = int(np.count_nonzero(soft))
        self.scenario, self._piece = np.divmod(self._chosen, self._n_pieces)


def _scale_rows(matrix: Matrix, factors: Floats) -> Matrix:
    """Scale a freshly made matrix in place."""
    if is_dense(matrix):
        matrix *= factors[:, None]
    else:
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
        matrix.eliminate_zeros()
    return matrix


class Columns:
    """The working set's variables. The others stay at 0 or at their upper bound."""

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
        if form.position_rules is not None:
            chosen &= form.upper != 0
            if np.count_nonzero(form.upper) <= 3 * _SPARE:  # All but a few are fixed at 0.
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
