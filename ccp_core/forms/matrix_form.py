"""The algebraic form of every model with linear scenario rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask, Matrix, consecutive, stack_rows, widen
from ccp_core.forms.holdings import HoldingRules
from ccp_core.forms.scenario_rows import ScenarioRows
from ccp_core.forms.tail_cap import TailCap


@dataclass(frozen=True, kw_only=True)
class MatrixForm:
    """Minimise ½ v'Pv + q'v + offset over bounds, linear rows and squares, with scenario rows.

    The true objective is ``objective_scale`` times this one, and likewise the excess. ``compiled``
    scales both to about 1, which makes every method scale-free.
    """

    hessian: Floats | None
    cost: Floats
    offset: float = 0.0
    lower: Floats
    upper: Floats
    rows: Matrix
    row_lower: Floats
    row_upper: Floats
    row_names: tuple[str, ...] = ()
    """What each row requires, in words, so that a conflict can be named."""
    squares: Indices | None = None
    """Pairs (i, j) with v[i]² <= v[j]."""
    integers: Indices | None = None
    holdings: HoldingRules | None = None
    tail_cap: TailCap | None = None
    scenarios: ScenarioRows
    shapes: tuple[tuple[int, int], ...] = ()
    """Each chance constraint's numbers of scenarios and of pieces, if there are several."""
    padding: Mask | None = None
    """The scenario rows that only pad the table. Until the form is scaled, they copy real rows."""
    objective_scale: float
    excess_scale: float
    relative_scales: tuple[float, ...] = (1.0,)
    """Each chance constraint's own excess scale, as a multiple of ``excess_scale``."""
    is_compiled: bool = False
    """Whether the form comes from CVXPY, so that the difficulty of its programs is unknown."""
    is_well_scaled: bool = True
    """Whether the model's own units bring its variables, rows and objective near 1 already."""
    has_room: bool = True
    """Whether the scenario rows may be tightened a little. A point that ties in all has no room."""
    origin: Floats | None = None
    """The point near the answer that v is measured from, before scaling, if it is not 0."""
    to_x: Callable[[Floats], Floats]
    from_x: Callable[[Floats], Floats]
    """Maps x to v. Auxiliary variables get NaN, since finding their best values takes a solve."""
    proximal_weights: Floats
    """The weights w for which |x - x'|² = Σ w (v - v')²."""
    first_columns: Indices | None = None
    """The columns to try first, if few variables are ever nonzero. None uses all columns."""
    largest_value: Callable[[Floats], Floats] | None = None
    """Gives an upper bound on a'v for each row a of a matrix. None derives it from the bounds."""
    column_names: tuple[str, ...] = ()
    withheld_cost: Floats | None = None
    """The part of each prohibitive cost that is hidden from solvers. ``objective`` includes it."""
    impossible: str = ""
    """Why nothing is feasible, if the model can tell from its data."""

    @property
    def blocks(self) -> list[slice]:
        """Each chance constraint's scenarios."""
        return consecutive(length for length, _ in self.shapes or [self.scenarios.limits.shape])

    def objective(self, v: Floats) -> float:
        value = float(v @ (self.cost + self.gradient(v))) / 2 + self.offset
        return value if self.withheld_cost is None else value + float(self.withheld_cost @ v)

    def gradient(self, v: Floats) -> Floats:
        if self.hessian is None:
            return self.cost
        held = v.nonzero()[0]
        return self.cost + v[held] @ self.hessian[held]

    def tightened(self, shift: Floats) -> "MatrixForm":
        """Return the form with its scenarios tightened by ``shift``, in the problem's own units."""
        limits = self.scenarios.limits - shift / self.excess_scale
        return replace(self, scenarios=self.scenarios.with_limits(limits))

    def with_further_column(self, *, upper: float) -> "MatrixForm":
        """Return the form with a last variable in [0, upper], in no deterministic constraint.

        The caller replaces the objective, the scenarios and the maps between v and x.
        """
        return replace(
            self,
            lower=np.append(self.lower, 0.0),
            upper=np.append(self.upper, upper),
            rows=widen(self.rows, len(self.cost) + 1),
            holdings=self.holdings and self.holdings.with_further_column(),
            tail_cap=self.tail_cap and self.tail_cap.with_further_column(),
        )

    def with_row(self, row: Floats, limit: float) -> "MatrixForm":
        """Return the form with one more deterministic constraint, row'v <= limit."""
        return replace(
            self,
            rows=stack_rows([self.rows, row[None]]),
            row_lower=np.append(self.row_lower, -np.inf),
            row_upper=np.append(self.row_upper, limit),
        )
