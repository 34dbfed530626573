"""What a solve gives back: a record of each iteration, and the checked result."""

from dataclasses import dataclass, field
from enum import StrEnum

from ccp_core.arrays import Floats, Mask


class Status(StrEnum):
    """What is known about the answer."""

    OPTIMAL = "optimal"
    """It meets every constraint, and a bound proves that nothing is better."""
    FEASIBLE = "feasible"
    """It meets every constraint."""
    INFEASIBLE = "infeasible"
    """It is proved that nothing meets every constraint."""
    NOT_FOUND = "not_found"
    """This run found nothing, which proves nothing."""


class Verdict(StrEnum):
    """The status, with what the checks of ``certify`` add to it."""

    PROVED_OPTIMAL = "proved optimal"
    LOCALLY_OPTIMAL = "locally optimal"
    FEASIBLE = "feasible"
    PROVED_INFEASIBLE = "proved infeasible"
    NOTHING_FOUND = "nothing found"

    @property
    def label(self) -> str:
        """Its name on every page and in every export."""
        return _LABELS.get(self, self.capitalize())


_LABELS = {Verdict.PROVED_INFEASIBLE: "Proved impossible", Verdict.NOTHING_FOUND: "Not found"}
_MEANINGS = {
    Verdict.PROVED_OPTIMAL: "It meets every constraint, and nothing is better.",
    Verdict.LOCALLY_OPTIMAL: "No small change improves it; a large one might.",
    Verdict.FEASIBLE: "It meets every constraint; a better one may exist.",
}
_VERDICTS = {
    Status.OPTIMAL: Verdict.PROVED_OPTIMAL,
    Status.FEASIBLE: Verdict.FEASIBLE,
    Status.INFEASIBLE: Verdict.PROVED_INFEASIBLE,
    Status.NOT_FOUND: Verdict.NOTHING_FOUND,
}


class Termination(StrEnum):
    """Why the run ended."""

    CONVERGED = "converged"
    STALLED = "stalled"
    TIME_LIMIT = "time_limit"
    CANCELLED = "cancelled"


CUT_SHORT = {Termination.CANCELLED: "Stopped", Termination.TIME_LIMIT: "Time limit"}


@dataclass(frozen=True, eq=False, kw_only=True)
class ConstraintResult:
    """How a point fares on one chance constraint. With no point, the last three are None.

    Attributes
    ----------
    name : str
    alpha : float
    scenarios, allowed_violations, violations : int
        As in ``Result``.
    violation_probability : float
        The total probability of the scenarios that are violated. It may be at most ``alpha``.
    violated : ndarray of bool, shape (scenarios,)
    """

    name: str
    alpha: float
    scenarios: int
    allowed_violations: int
    violations: int | None = None
    violation_probability: float | None = None
    violated: Mask | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class ConstraintStep:
    """One chance constraint's part in an ``Iteration``, with the fields of that name.

    ``violation_probability`` is the total probability of the scenarios that are violated.
    """

    sigma: float | None
    violations: int | None
    violation_probability: float | None
    z: Floats | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Iteration:
    """One step of a run, in the problem's own units.

    Attributes
    ----------
    phase : str
        ``"penalty"``, ``"exchange"``, ``"restart"``, ``"holdings"``, ``"convex"``, ``"dca"``,
        ``"bisection"`` or ``"mip"``.
    outer, inner : int
        The step's place in the phase's outer and inner loop, from 0.
    sigma, penalised_objective : float or None
        The penalty weight and the penalised objective, in phases that have them.
    objective : float or None
        The objective at this step's point. None while a MIP has a bound but no point.
    violations : int or None
        The number of scenarios that this step's point violates.
    seconds : float
        Time since the solve began.
    best_objective : float or None
        The objective of the best feasible point so far.
    bound : float or None
        The best proved bound on the optimum so far.
    incumbent : ndarray or None
        The best feasible point, on the steps that improved it.
    x, z : ndarray or None
        This step's point and each scenario's weight, with ``keep_iterates=True``.
    constraints : tuple of ConstraintStep
        One for each chance constraint, if there are several or the probabilities are unequal.
        ``sigma``, ``violations`` and ``z`` above are those of the first.
    """

    phase: str
    outer: int
    inner: int
    sigma: float | None
    objective: float | None
    penalised_objective: float | None
    violations: int | None
    seconds: float
    best_objective: float | None = None
    bound: float | None = None
    incumbent: Floats | None = field(default=None, repr=False)
    x: Floats | None = field(default=None, repr=False)
    z: Floats | None = field(default=None, repr=False)
    constraints: tuple[ConstraintStep, ...] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The answer to a problem, recomputed from ``x`` and the original data.

    Attributes
    ----------
    status : Status
    x : ndarray or None
        The solution, in the model's own shape. None when there is none.
    objective : float or None
    violations : int or None
        The number of scenarios that ``x`` violates.
    allowed_violations : int
        m = floor(alpha * scenarios). With unequal probabilities, the most that can fail at once.
    scenarios : int
    bound : float or None
        A proved bound on the optimum, where the run has one.
    seconds : float
    trace : tuple of Iteration
    message : str
        What was found and what is proved, in plain words.
    termination : Termination
    method, backend : str
        The method, and the solver library that it ran on.
    constraints : tuple of ConstraintResult
        One for each chance constraint. The counts above are those of the first.
    """

    status: Status
    x: Floats | None = field(repr=False)
    objective: float | None
    violations: int | None
    allowed_violations: int
    scenarios: int
    bound: float | None
    seconds: float
    trace: tuple[Iteration, ...] = field(repr=False)
    message: str
    termination: Termination
    method: str
    backend: str
    constraints: tuple[ConstraintResult, ...] = field(
        default=(), repr=False, metadata={"stored": False}
    )
    locally_optimal: bool | None = field(default=None, repr=False, metadata={"stored": False})
    """None until the point has been examined, which takes a further convex solve."""
    fingerprint: int | None = field(default=None, repr=False, metadata={"stored": False})
    """That of the problem which was solved. The bound and any proof hold for it alone."""

    @property
    def verdict(self) -> Verdict:
        """The most that has been shown of this result."""
        if self.status is Status.FEASIBLE and self.locally_optimal:
            return Verdict.LOCALLY_OPTIMAL
        return _VERDICTS[self.status]

    @property
    def verdict_label(self) -> str:
        """For example "Locally optimal", or "Stopped · feasible"."""
        if self.termination in CUT_SHORT:
            return f"{CUT_SHORT[self.termination]} · {self.verdict.label.lower()}"
        return self.verdict.label

    @property
    def verdict_meaning(self) -> str:
        """What the label means. With no solution, it also says what to change."""
        return _MEANINGS.get(self.verdict, self.message)

    @property
    def solved(self) -> bool:
        """Whether there is a point that meets every constraint."""
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    @property
    def probability(self) -> float | None:
        """The total probability of the scenarios that ``x`` satisfies, in the first constraint."""
        if self.constraints and (missed := self.constraints[0].violation_probability) is not None:
            return 1 - missed
        return None if self.violations is None else 1 - self.violations / self.scenarios

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, relative to the larger of the two."""
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """The distance between the two, relative to the larger. None if either is unknown."""
    if objective is None or bound is None:
        return None
    size = max(abs(objective), abs(bound))
    return abs(objective - bound) / size if size else 0.0
