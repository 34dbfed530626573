"""The algebraic form of every model with linear scenario rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ccp_core.arrays import Floats, Indices, Mask, Matrix, consecutive, rescaled, stack_rows, widen
from ccp_core.forms.cvar_cap import CvarCap
from ccp_core.forms.position_rules import PositionRules
from ccp_core.forms.scenario_rows import ScenarioRows
from ccp_core.tolerances import BACK_OFF

FEW_VARIABLES = 150
"""Up to this many variables, a dense active-set solver is faster than a sparse one."""
_IDLE = 1e3
"""A row that is loosened by this many units never enters a working set."""


@dataclass(frozen=True, kw_only=True)
class MatrixForm:
    """Minimise ½ v'Pv + q'v + offset over bounds, linear rows and squares, with scenario rows.

    The true objective is ``objective_scale`` times this one, and likewise the excess. Solvers
    get both scaled to about 1, which makes every method scale-free.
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
    position_rules: PositionRules | None = None
    cvar_cap: CvarCap | None = None
    scenarios: ScenarioRows
    shapes: tuple[tuple[int, int], ...] = ()
    """Each chance constraint's numbers of scenarios and of pieces, if there are several."""
    padding: Mask | None = None
    """The scenario rows that only pad the table. Until the form is scaled, they copy real rows."""
    objective_scale: float
    excess_scale: float
    relative_scales: tuple[float, ...] = (1.0,)
    """Each chance constraint's own excess scale, as a multiple of ``excess_scale``."""
    is_from_cvxpy: bool = False
    """Whether the form comes from CVXPY, so that the difficulty of its programs is unknown."""
    is_well_scaled: bool = True
    """Whether the model's own units bring its variables, rows and objective near 1 already."""
    has_room: bool = True
    """Whether the scenario rows may be tightened a little. A point that ties in all has no room."""
    has_quantile_bounds: bool = False
    """Whether the bounds include some that follow from the scenarios."""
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

    @property
    def n_pieces(self) -> int:
        return self.scenarios.limits.shape[1]

    @property
    def rules(self) -> list[PositionRules | CvarCap]:
        """The deterministic constraints that are not rows, and that a program may relax."""
        return [rule for rule in (self.position_rules, self.cvar_cap) if rule is not None]

    @property
    def back_off(self) -> float:
        """How far inside its limit a row aims. With integers, a solver might round that up to 1."""
        return BACK_OFF if self.has_room and self.integers is None else 0.0

    def objective(self, v: Floats) -> float:
        value = float(v @ (self.cost + self.gradient(v))) / 2 + self.offset
        return value if self.withheld_cost is None else value + float(self.withheld_cost @ v)

    def gradient(self, v: Floats) -> Floats:
        if self.hessian is None:
            return self.cost
        held = v.nonzero()[0]
        return self.cost + v[held] @ self.hessian[held]

    def convex_part_around(self, v: Floats) -> tuple[Floats, Floats] | None:
        """Return bounds near v within which the deterministic set is convex. None if it all is."""
        if (rules := self.position_rules) is None:
            return None
        return rules.bounds(rules.pattern_of(v), self.lower, self.upper)

    def tightened(self, shift: Floats) -> "MatrixForm":
        """Return the form with its scenarios tightened by ``shift``, in the problem's own units."""
        limits = self.scenarios.limits - shift / self.excess_scale
        return replace(self, scenarios=self.scenarios.with_limits(limits))

    def backed_off(self) -> "MatrixForm":
        if not self.back_off:
            return self
        limits = self.scenarios.backed_off_limits(self)
        return replace(self, scenarios=self.scenarios.with_limits(limits))

    def with_idle_padding(self) -> "MatrixForm":
        if self.padding is None:
            return self
        limits = self.scenarios.limits + _IDLE * self.padding
        return replace(self, scenarios=self.scenarios.with_limits(limits))

    def with_variables_scaled(self, units: Floats) -> "MatrixForm":
        """Scale the variables everywhere except in the scenario rows."""
        to_x, from_x, largest_value = self.to_x, self.from_x, self.largest_value
        return replace(
            self,
            hessian=None if self.hessian is None else self.hessian * np.outer(units, units),
            cost=self.cost * units,
            lower=self.lower / units,
            upper=self.upper / units,
            rows=rescaled(self.rows, np.ones(len(self.row_upper)), units),
            to_x=lambda v: to_x(v * units),
            from_x=lambda x: from_x(x) / units,
            proximal_weights=self.proximal_weights * units**2,
            position_rules=self.position_rules and self.position_rules.scaled(units),
            cvar_cap=self.cvar_cap and self.cvar_cap.scaled(units),
            largest_value=largest_value and (lambda rows: largest_value(rows / units)),
        )

    def with_further_column(self, *, upper: Floats | float) -> "MatrixForm":
        """Return the form with a last variable in [0, upper], in no deterministic constraint.

        The caller replaces the objective, the scenarios and the maps between v and x.
        """
        return replace(
            self,
            lower=np.append(self.lower, 0.0),
            upper=np.append(self.upper, upper),
            rows=widen(self.rows, len(self.cost) + 1),
            position_rules=self.position_rules and self.position_rules.with_further_column(),
            cvar_cap=self.cvar_cap and self.cvar_cap.with_further_column(),
        )

    def with_row(self, row: Floats, limit: float) -> "MatrixForm":
        """Return the form with one more deterministic constraint, row'v <= limit."""
        return replace(
            self,
            rows=stack_rows([self.rows, row[None]]),
            row_lower=np.append(self.row_lower, -np.inf),
            row_upper=np.append(self.row_upper, limit),
        )
