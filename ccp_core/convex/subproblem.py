"""The convex subproblems that methods ask for, their answers, and the interface of their solvers.

Everything here is in scaled units, in which the objective f and the excess g are about 1. Equation
numbers are the paper's.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np

from ccp_core.allowance import Allowance, ChanceLimit
from ccp_core.arrays import Floats, Mask, consecutive
from ccp_core.forms import Form
from ccp_core.tolerances import VIOLATION

LONG_STEP = 1e9
"""A ray is this long, so that rounding its integers hardly changes its direction."""


class NumericalFailure(Exception):
    """No backend could solve a subproblem."""


class UncheckedClaim(NumericalFailure):
    """A solver said that a program has no solution, and the check did not confirm it."""


class Unbounded(Exception):
    """A subproblem's objective is unbounded below."""


@dataclass(frozen=True, eq=False)
class Point:
    """A point of the deterministic set, with its excess in each scenario."""

    v: Floats
    objective: float
    excess: Floats
    """g for each scenario, shape (S,)."""
    duals: Floats
    """Each scenario's multiplier in the program that gave this point, shape (S,)."""
    reduced_costs: Floats | None = None
    bound: float = -np.inf
    """A checked lower bound on that program's optimum, if one was asked for."""
    meets_rules: bool = True
    """Whether it meets the form's ``rules``, which a program may relax."""

    @property
    def violated(self) -> Mask:
        return self.excess > VIOLATION

    def worst(self, allowance: Allowance, *, last: Mask | None = None) -> Mask:
        """Mark the scenarios with the largest excess, as many as may be violated.

        Many scenarios are tied at an optimum. Ties go to the largest dual, and to those in ``last``
        only at the end: choosing them again would give the same program, and so the same point.
        """
        rank = 1 / (1 + self.worth(allowance))
        return allowance.worst(self.excess, rank if last is None else rank + last, VIOLATION)

    def best_z(self, allowance: Allowance) -> Floats:
        """Return z: 0 for the ``worst`` scenarios, else 1. With weights, one may be fractional."""
        return allowance.best_z(self.excess, 1 / (1 + self.worth(allowance)), VIOLATION)

    def worth(self, allowance: Allowance) -> Floats:
        """Return the marginal gain from dropping each scenario, per unit of the allowance."""
        return self.duals if allowance.is_plain else self.duals / allowance.weights.clip(min=1e-12)

    def shortfall(self, allowance: Allowance) -> float:
        """Return [φ]₊, the largest violation that is left once the worst scenarios are dropped."""
        return max(float(allowance.quantile(self.excess)), 0.0)


class Role(Enum):
    """What a subproblem does with its hinge term T."""

    PENALTY = auto()
    """Minimise f + penalty·T."""
    CONSTRAINT = auto()
    """Minimise f while T <= 0."""
    OBJECTIVE = auto()
    """Minimise T alone."""


class Tail(NamedTuple):
    """With unit weights, the sum of the ``size`` largest excesses among these scenarios."""

    scenarios: slice
    size: float


class Linearisation(NamedTuple):
    """What a step of the primal methods adds to a subproblem."""

    anchor: Point
    worst: Mask
    """T loses the tangent of G2: these scenarios' excesses, linearised at the anchor."""
    rho: float
    """The objective gains ρ/2 |x - anchor|²."""
    adds_next: bool
    """Whether T gains [η]₊, which is the next largest excess where that is positive."""


@dataclass(frozen=True)
class Subproblem:
    """A convex program on the deterministic set, built around the hinge term

        T(x) = Σ weights[s] [g_s(x) - η]₊ + size·η,

    where a weight may be infinite. Each tail has a T and a variable η of its own. With no tails,
    there is one T, and η = 0. Build a subproblem with the constructor of its formulation.
    """

    weights: Floats
    role: Role = Role.PENALTY
    penalty: float = 1.0
    tails: tuple[Tail, ...] = ()
    cap: float | None = None
    """An upper limit on f."""
    linearisation: Linearisation | None = None
    prove: bool = False
    """Whether the answer carries a checked bound.

    It bounds f where the scenarios with a positive weight hold. If T is the objective, a positive
    bound instead proves that they cannot all hold.
    """

    @classmethod
    def relaxed(cls, n_scenarios: int) -> Self:
        """Minimise f with no chance constraint."""
        return cls(np.zeros(n_scenarios), prove=True)

    @classmethod
    def restricted(cls, dropped: Mask, *, prove: bool = False) -> Self:
        """Minimise f while every scenario holds but the dropped ones."""
        return cls(np.where(dropped, 0.0, np.inf), prove=prove)

    @classmethod
    def penalised(cls, weights: Floats) -> Self:
        """Minimise f + Σ weights[s] [g_s]₊. With the weights σz, this is (22)."""
        return cls(weights)

    @classmethod
    def least_violation(cls, weights: Floats, cap: float | None = None) -> Self:
        """Minimise Σ weights[s] [g_s]₊ while f <= cap."""
        return cls(weights, Role.OBJECTIVE, cap=cap)

    @classmethod
    def least_worst(cls, dropped: Mask, *, prove: bool = False) -> Self:
        """Minimise the largest excess among the scenarios that are not dropped."""
        largest = Tail(slice(0, len(dropped)), 1.0)
        return cls(1.0 - dropped, Role.OBJECTIVE, tails=(largest,), prove=prove)

    @classmethod
    def cvar(cls, limits: Sequence[ChanceLimit]) -> Self:
        """Minimise f while each limit's worst share alpha of excesses is at most 0 on average."""
        weights = [limit.allowance.weights for limit in limits]
        # A tail that is lighter than every scenario just requires all to hold, so it can be raised
        # to the lightest weight.
        sizes = [
            max(limit.alpha * len(own), float(own[own > 0].min()))
            for limit, own in zip(limits, weights, strict=True)
        ]
        tails = tuple(map(Tail, consecutive(map(len, weights)), sizes))
        return cls(np.concatenate(weights), Role.CONSTRAINT, tails=tails)

    @classmethod
    def dca_step(cls, anchor: Point, worst: Mask, rho: float) -> Self:
        """Minimise f while G1 is at most the tangent of G2 at the anchor: (11).

        G1 and G2 are the sums of the m + 1 and m largest excesses (8). ``worst`` marks those m.
        """
        g1 = Tail(slice(0, len(worst)), int(worst.sum()) + 1)
        tangent = Linearisation(anchor, worst, rho, adds_next=False)
        return cls(np.ones(len(worst)), Role.CONSTRAINT, tails=(g1,), linearisation=tangent)

    @classmethod
    def primal_penalty_step(cls, anchor: Point, worst: Mask, rho: float, sigma: float) -> Self:
        """Minimise f + σ (max(G1, G2) - the tangent of G2 at the anchor): (15).

        The maximum is G2, plus the next largest excess where that is positive.
        """
        g2 = Tail(slice(0, len(worst)), int(worst.sum()))
        tangent = Linearisation(anchor, worst, rho, adds_next=True)
        return cls(np.ones(len(worst)), penalty=sigma, tails=(g2,), linearisation=tangent)

    def softened(self, role: Role, penalty: float) -> Self:
        """Return a variant that is never infeasible for its scenarios, and has no proximal term."""
        return replace(
            self,
            weights=np.where(self.weights == np.inf, 1.0, self.weights),
            role=role,
            penalty=penalty,
            linearisation=self.linearisation and self.linearisation._replace(rho=0.0),
        )

    @property
    def terms(self) -> tuple[Tail, ...]:
        """The scenarios and the size of each T."""
        return self.tails or (Tail(slice(0, len(self.weights)), 0.0),)

    def by_scenario(self, values: Floats) -> Floats:
        """Repeat each term's value for each of its scenarios."""
        return np.repeat(values, [own.stop - own.start for own, _ in self.terms])

    def nearness(self, point: Point) -> Floats:
        """Return how near each scenario is to its limit. With integers, it stands in for duals."""
        return (self.weights > 0) / (1 + np.abs(point.excess))


class ConvexSolver(ABC):
    """Solves the subproblems of one problem. A subclass knows the problem's form."""

    form: Form
    n_scenarios: int
    objective_scale: float
    excess_scale: float
    relative_scales: tuple[float, ...]
    """Each chance constraint's own excess scale, as a multiple of ``excess_scale``."""
    work = 0.0
    """The effort so far, in small quadratic programs. Unlike time, it is reproducible."""
    impossible = ""
    """Why nothing is feasible, if that is plain from the data."""
    has_integers: bool
    has_slow_steps: bool
    """Whether a penalty method may run out of time before it has a feasible point."""
    has_concave_part = False
    """Whether f is a difference of convex functions. Its concave part is linearised."""

    @property
    @abstractmethod
    def backend(self) -> str:
        """The solver library in use."""

    @property
    @abstractmethod
    def backend_fallbacks(self) -> int:
        """The number of programs on which Clarabel took over from another library."""

    @abstractmethod
    def solve(
        self, subproblem: Subproblem, near: Point | None, *, nearby_only: bool = False
    ) -> Point | None:
        """Return the minimiser, or None if the subproblem is infeasible.

        ``near`` is a point close to the answer. With ``nearby_only``, None may also mean that the
        subproblem is infeasible close to that point.
        """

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

    def solve_feasible(self, subproblem: Subproblem, near: Point) -> Point:
        """Return the minimiser of a subproblem that is known to have one."""
        point = self.solve(subproblem, near)
        if point is None:
            raise NumericalFailure
        return point

    def relaxed(self) -> Point | None:
        """Return the optimum with no chance constraint, and its bound."""
        return self.solve(Subproblem.relaxed(self.n_scenarios), None)

    def confined_like(self, point: Point) -> AbstractContextManager[None]:
        """Keep to the convex part of the deterministic set that holds this point, in a ``with``."""
        return nullcontext()

    def prepare(self) -> None:  # noqa: B027
        """Do any solving that the scales depend on."""

    def better_objective_size(self, point: Point) -> float | None:
        """Return a better objective scale, in the problem's units, if this point shows the need."""
        return None

    def conflict(self) -> str:
        """Explain why the deterministic set is empty."""
        return "The constraints conflict even before any scenario is counted."
