"""The few convex programs that methods ask for.

Everything here is in scaled units, in which the objective f and the excess g are about 1.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ccp_core.arrays import Floats, Mask, smallest

VIOLATION = 2e-8
"""Methods count a scenario as violated above this excess: stricter than the final check."""


class NumericalFailure(Exception):
    """No backend could solve a subproblem."""


@dataclass(frozen=True, eq=False)
class Point:
    """A point of the deterministic set."""

    v: Floats
    objective: float
    excess: Floats
    """g for each scenario, shape (S,)."""
    prices: Floats
    """Each scenario's multiplier in the program that gave this point, shape (S,)."""
    reduced_costs: Floats | None = None

    @property
    def violated(self) -> Mask:
        return self.excess > VIOLATION

    @property
    def violations(self) -> int:
        return int(np.count_nonzero(self.violated))

    def worst(self, count: int) -> Mask:
        """The scenarios with the largest excess. Among those on the limit, the dearest go first."""
        rank = self.excess.copy()
        on_limit = np.abs(rank) <= VIOLATION
        prices = self.prices[on_limit]
        rank[on_limit] = VIOLATION * prices / (1 + prices)
        mask = np.zeros(len(rank), dtype=bool)
        mask[smallest(-rank, count)] = True
        return mask


@dataclass(frozen=True, kw_only=True)
class Hinge:
    """The convex program min f + penalty·T, around one hinge term

        T(x) = Σ weights[s] [g_s(x) - η]₊ + tail·η,

    where a weight may be infinite. η is a variable if there is a ``tail``, and 0 otherwise: with
    unit weights, T is then the sum of the ``tail`` largest excesses.
    """

    weights: Floats
    penalty: float = 1.0
    tail: float | None = None
    constrain: bool = False
    """Require T <= 0, instead of adding T to the objective."""
    ignore_objective: bool = False
    """Minimise T alone."""
    cap: float | None = None
    """Require f <= cap."""
    next_if_positive: bool = False
    """Add [η]₊ to T, which takes in the next largest excess where that is positive."""
    anchor: Point | None = None
    """The point for the next two fields."""
    subtract: Mask | None = None
    """Subtract from T these scenarios' excesses, linearised at the anchor."""
    rho: float = 0.0
    """Add rho/2 |x - anchor|² to the objective."""


class Subproblems(ABC):
    """Solves hinge programs for one problem. A subclass knows the problem's form."""

    objective_scale: float
    excess_scale: float
    impossible: str = ""
    """Why nothing is feasible, if that is plain from the data."""

    def __init__(self, n_scenarios: int) -> None:
        self.n_scenarios = n_scenarios

    @property
    @abstractmethod
    def backend(self) -> str:
        """The solver library in use."""

    @abstractmethod
    def solve(self, hinge: Hinge, near: Point | None, *, exact: bool = True) -> Point | None:
        """The minimiser, or None if the program is infeasible.

        ``near`` is a point close to the answer. Without ``exact``, None may also mean that the
        program is infeasible close to that point.
        """

    @abstractmethod
    def point_at(self, x: Floats) -> Point:
        """A point given in the model's own shape."""

    @abstractmethod
    def to_x(self, point: Point) -> Floats:
        """The point in the model's own shape."""

    def relaxed(self) -> Point | None:
        """Minimise f with no chance constraint."""
        return self.solve(Hinge(weights=np.zeros(self.n_scenarios)), None)

    def penalised(self, weights: Floats, near: Point) -> Point:
        """Minimise f + Σ weights[s] [g_s]₊."""
        return self._feasible(Hinge(weights=weights), near)

    def restricted(self, dropped: Mask, near: Point, *, exact: bool = True) -> Point | None:
        """Minimise f while every scenario holds but the dropped ones."""
        return self.solve(Hinge(weights=np.where(dropped, 0.0, np.inf)), near, exact=exact)

    def cvar(self, tail: float, near: Point) -> Point | None:
        """Minimise f while the ``tail`` largest excesses are at most 0 on average."""
        return self.solve(Hinge(weights=np.ones(self.n_scenarios), tail=tail, constrain=True), near)

    def least_tail(self, dropped: Mask, near: Point) -> Point:
        """Minimise the largest excess among the scenarios that are not dropped."""
        return self._feasible(Hinge(weights=1.0 - dropped, tail=1.0, ignore_objective=True), near)

    def _feasible(self, hinge: Hinge, near: Point) -> Point:
        point = self.solve(hinge, near)
        if point is None:
            raise NumericalFailure
        return point
