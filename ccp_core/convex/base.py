"""The few convex programs that methods ask for.

Everything here is in scaled units, in which the objective f and the excess g are about 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from ccp_core.allowance import Allowance, ChanceLimit
from ccp_core.arrays import Floats, Indices, Mask, consecutive
from ccp_core.convex.point import Point
from ccp_core.forms.holdings import HoldingRules
from ccp_core.search.resumable import Annealer, ScenarioSearch

LONG_STEP = 1e9
"""A ray is this long, so that rounding its integers hardly changes its direction."""


class NumericalFailure(Exception):
    """No backend could solve a subproblem."""


class UncheckedClaim(NumericalFailure):
    """A solver said that a program has no solution, and the check did not confirm it."""


class Unbounded(Exception):
    """A subproblem's objective is unbounded below."""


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
    parts: tuple[tuple[slice, float], ...] = ()
    """Splits T into several terms, each with its own scenarios, η and share of the ``tail``."""
    constrain: bool = False
    """Require T <= 0, instead of adding T to the objective."""
    ignore_objective: bool = False
    """Minimise T alone."""
    cap: float | None = None
    """Require f <= cap."""
    next_if_positive: bool = False
    """Add [η]₊ to T, which takes in the next largest excess where that is positive."""
    anchor: Point | None = None
    """The point that ``subtract`` and ``rho`` refer to."""
    subtract: Mask | None = None
    """Subtract from T these scenarios' excesses, linearised at the anchor."""
    rho: float = 0.0
    """Add rho/2 |x - anchor|² to the objective."""
    prove: bool = False
    """Attach a checked bound to the point.

    It bounds f where the scenarios with a positive weight hold. With ``ignore_objective``, a
    positive bound instead proves that they cannot all hold.
    """

    @property
    def terms(self) -> tuple[tuple[slice, float], ...]:
        """The scenarios and the tail of each term."""
        return self.parts or ((slice(0, len(self.weights)), self.tail or 0.0),)

    def by_scenario(self, values: Floats) -> Floats:
        """Repeat each term's value for each of its scenarios."""
        return np.repeat(values, [own.stop - own.start for own, _ in self.terms])


MipProgress = Callable[[Point | None, float], None]
"""Receives an exact search's new incumbent, if there is one, and its bound."""


class Subproblems(ABC):
    """Solves hinge programs for one problem. A subclass knows the problem's form."""

    objective_scale: float
    excess_scale: float
    relative_scales: tuple[float, ...] = (1.0,)
    """Each chance constraint's own excess scale, as a multiple of ``excess_scale``."""
    holdings: HoldingRules | None = None
    """The rules on holdings. The convex programs ignore them, except inside ``confined``."""
    impossible: str = ""
    """Why nothing is feasible, if that is plain from the data."""
    n_pieces = 1
    """The number of rows in each scenario, in a matrix form."""
    has_integers = False
    has_slow_steps = False
    """Whether a penalty method may run out of time before it has a feasible point."""
    has_tight_mip = False
    """Whether ``search_near`` is quick."""
    has_scenario_domain = False
    """Whether every point must lie in the domain of all scenarios, even the dropped ones."""
    has_concave_part = False
    """Whether f is a difference of convex functions. Its concave part needs an anchor."""

    def __init__(self, n_scenarios: int) -> None:
        self.n_scenarios = n_scenarios
        self.work = 0.0
        """The effort so far, in small quadratic programs. Unlike time, it is reproducible."""

    @property
    @abstractmethod
    def backend(self) -> str:
        """The solver library in use."""

    @property
    @abstractmethod
    def backend_fallbacks(self) -> int:
        """The number of programs on which Clarabel took over from another library."""

    @abstractmethod
    def solve(self, hinge: Hinge, near: Point | None, *, exact: bool = True) -> Point | None:
        """Return the minimiser, or None if the program is infeasible.

        ``near`` is a point close to the answer. Without ``exact``, None may also mean that the
        program is infeasible close to that point.
        """

    @abstractmethod
    def search_exactly(
        self, allowance: Allowance, near: Point, start: Point | None, progress: MipProgress
    ) -> bool:
        """Solve the mixed-integer program, reporting as it goes. False if it is infeasible."""

    @abstractmethod
    def confirms_infeasible(self, dropped: Mask, near: Point | None) -> bool:
        """Return whether a checked certificate shows that the kept scenarios cannot all hold."""

    @abstractmethod
    def ray(self, dropped: Mask, near: Point | None) -> Floats | None:
        """Return a ``LONG_STEP`` of x along which f falls and the kept scenarios still hold."""

    @abstractmethod
    def point_at(self, x: Floats) -> Point:
        """Return the ``Point`` for an x in the model's own shape."""

    @abstractmethod
    def to_x(self, point: Point) -> Floats:
        """Return the point's x in the model's own shape."""

    @property
    def has_fast_search(self) -> bool:
        """Whether ``scenario_search`` is compiled."""
        return False

    @property
    def prefers_scenario_search(self) -> bool:
        """Whether to prove an optimum with ``scenario_search`` instead of ``search_exactly``."""
        return False

    def prepare(self) -> None:  # noqa: B027
        """Do any solving that the scales depend on."""

    def better_objective_size(self, point: Point) -> float | None:
        """Return a better objective scale, in the problem's units, if this point shows the need."""
        return None

    def conflict(self) -> str:
        """Explain why the deterministic set is empty."""
        return "The constraints conflict even before any scenario is counted."

    def hopeless(self) -> Mask:
        """Mark the scenarios known to be violated at every point of the deterministic set."""
        return np.zeros(self.n_scenarios, dtype=bool)

    def confined(self, pattern: Indices) -> AbstractContextManager[None]:
        """Confine the convex programs and the annealer to a pattern of holdings, in a ``with``.

        Their bounds, and their claims that nothing is feasible, are then for that pattern alone.
        """
        raise NotImplementedError

    def confined_like(self, point: Point) -> AbstractContextManager[None]:
        """Confine the programs to this point's positions, if there are rules on holdings."""
        if self.holdings is None:
            return nullcontext()
        return self.confined(self.holdings.pattern_of(point.v))

    def scenario_search(
        self, allowance: Allowance, near: Sequence[Point], dropped: Mask | None = None
    ) -> ScenarioSearch:
        """Return a search in which the ``dropped`` scenarios already use part of the allowance.

        The search begins with the scenarios that have the largest excess at the points ``near``.
        """
        raise NotImplementedError

    def annealer(self, allowance: Allowance, near: Sequence[Point]) -> Annealer | None:
        """Return an annealer that works around these points, or None if the form has none."""
        return None

    def quick_bound(self, allowance: Allowance, near: Point) -> float:
        """Return a checked lower bound that needs no search, given a good feasible point."""
        return -np.inf

    def search_feasible(
        self, near: Point, allowance: Allowance, width: int
    ) -> tuple[Point | None, bool]:
        """Find any feasible point by a short exact search, if the problem is small enough.

        Also return whether the search proved that there is none.
        """
        return None, False

    def search_near(
        self, point: Point, allowance: Allowance, width: int, enough: float
    ) -> tuple[Point, float]:
        """Find the best point that changes only the ``width`` scenarios nearest the limit.

        Also return a bound on the whole problem, if no scenario was left out. Otherwise, with
        unequal probabilities, the search may stop within ``enough`` of that best point.
        """
        return point, -np.inf

    def relaxed(self) -> Point | None:
        """Minimise f with no chance constraint."""
        return self.solve(Hinge(weights=np.zeros(self.n_scenarios), prove=True), None)

    def penalised(self, weights: Floats, near: Point) -> Point:
        """Minimise f + Σ weights[s] [g_s]₊."""
        return self._feasible(Hinge(weights=weights), near)

    def restricted(
        self, dropped: Mask, near: Point, *, exact: bool = True, prove: bool = False
    ) -> Point | None:
        """Minimise f while every scenario holds but the dropped ones."""
        hinge = Hinge(weights=np.where(dropped, 0.0, np.inf), prove=prove)
        return self.solve(hinge, near, exact=exact)

    def cvar(self, limits: Sequence[ChanceLimit], near: Point) -> Point | None:
        """Minimise f while each limit's worst share alpha of excesses is at most 0 on average."""
        weights = [limit.allowance.weights for limit in limits]
        # A tail that is lighter than every scenario just requires all to hold, so it can be raised
        # to the lightest weight.
        tails = [
            max(limit.alpha * len(own), float(own[own > 0].min()))
            for limit, own in zip(limits, weights, strict=True)
        ]
        hinge = Hinge(
            weights=np.concatenate(weights),
            tail=sum(tails),
            parts=tuple(zip(consecutive(map(len, weights)), tails, strict=True)),
            constrain=True,
        )
        return self.solve(hinge, near)

    def least_hinge(self, weights: Floats, cap: float | None, near: Point) -> Point:
        """Minimise Σ weights[s] [g_s]₊ while f <= cap."""
        return self._feasible(Hinge(weights=weights, ignore_objective=True, cap=cap), near)

    def linearised(
        self, anchor: Point, worst: Mask, *, rho: float, sigma: float | None = None
    ) -> Point | None:
        """Take a step of the primal methods, with G2 replaced by its tangent L at the anchor.

        G1 and G2 are the sums of the m + 1 and m largest excesses, and ``worst`` marks those m.
        With ``sigma`` it minimises f + σ (max(G1, G2) - L); without, f while G1 - L <= 0.
        """
        hinge = Hinge(
            weights=np.ones(self.n_scenarios),
            penalty=sigma or 1.0,
            tail=int(worst.sum()) + (sigma is None),
            constrain=sigma is None,
            next_if_positive=sigma is not None,
            anchor=anchor,
            subtract=worst,
            rho=rho,
        )
        return self.solve(hinge, anchor)

    def least_tail(self, dropped: Mask, near: Point) -> Point:
        """Minimise the largest excess among the scenarios that are not dropped."""
        return self._feasible(Hinge(weights=1.0 - dropped, tail=1.0, ignore_objective=True), near)

    def _feasible(self, hinge: Hinge, near: Point) -> Point:
        point = self.solve(hinge, near)
        if point is None:
            raise NumericalFailure
        return point
