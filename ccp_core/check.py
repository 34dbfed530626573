"""The independent check: it sets every result's status from x and the original data alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ccp_core import validation
from ccp_core.allowance.limit import ChanceLimit
from ccp_core.arrays import Floats, Mask
from ccp_core.errors import InputError
from ccp_core.problem import Problem
from ccp_core.result import ConstraintResult, Iteration, Result, Status, Termination

TOLERANCE = 1e-6
"""A constraint or scenario holds if it is missed by at most this share of its scale."""

OPTIMALITY_GAP = 1e-5
"""A point is optimal if a proved bound lies within this share of its objective."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How a given point fares on a problem.

    Attributes
    ----------
    feasible : bool
        Whether it meets the deterministic constraints and every chance constraint.
    objective : float
    violations : int
    violated : ndarray of bool, shape (S,)
    constraint_error : float
        The largest relative error in a deterministic constraint.
    constraints : tuple of ConstraintResult
        One for each chance constraint. ``violations`` and ``violated`` are those of the first.
    """

    feasible: bool
    objective: float
    violations: int
    violated: Mask = field(repr=False)
    constraint_error: float
    constraints: tuple[ConstraintResult, ...] = field(default=(), repr=False)

    @property
    def violation_probability(self) -> float:
        """The total probability of the scenarios in ``violated``."""
        return self.constraints[0].violation_probability or 0.0


def evaluate(problem: Problem, x: ArrayLike) -> Evaluation:
    """Recompute the objective, the constraints and the violations of ``x``, without optimising."""
    point = validation.finite_array("x", x, tuple(map(str, problem.shape)))
    if point.shape != problem.shape:
        raise InputError(f"x must have the shape {problem.shape}; its shape is {point.shape}.")
    limits = problem.chance_limits()
    violated = [violated_scenarios(limit, point) for limit in limits]
    is_admitted = all(
        limit.allowance.admits(own) for limit, own in zip(limits, violated, strict=True)
    )
    error, objective = problem.constraint_error(point), problem.objective_value(point)
    return Evaluation(
        feasible=bool(error <= TOLERANCE and is_admitted and np.isfinite(objective)),
        objective=objective,
        violations=int(np.count_nonzero(violated[0])),
        violated=violated[0],
        constraint_error=error,
        constraints=tuple(map(_outcome, limits, violated)),
    )


def violated_scenarios(limit: ChanceLimit, x: Floats) -> Mask:
    # Written so that an excess of NaN counts as a violation.
    holds = limit.excess(x) <= TOLERANCE * limit.excess_scale(x)
    return np.asarray(~holds.all(axis=1))


def _outcome(limit: ChanceLimit, violated: Mask | None = None) -> ConstraintResult:
    return ConstraintResult(
        name=limit.name,
        alpha=limit.alpha,
        scenarios=limit.n_scenarios,
        allowed_violations=limit.allowance.most_violations,
        violations=None if violated is None else int(np.count_nonzero(violated)),
        violation_probability=None if violated is None else limit.probability_of(violated),
        violated=violated,
    )


def checked_result(
    problem: Problem,
    x: Floats | None,
    *,
    method: str,
    backend: str,
    termination: Termination,
    trace: Sequence[Iteration],
    seconds: float,
    bound: float | None = None,
    proof: str = "",
    remark: str = "",
) -> Result:
    """The result of a run that ended with ``x``.

    ``proof`` is the run's argument that nothing is feasible, and ``remark`` its explanation of
    having found nothing. A point that passes the check overrules both.
    """
    seen = None if x is None else evaluate(problem, x)
    if seen is not None and not seen.feasible:
        seen, remark = None, "The solver's point failed the independent check."
    if seen is None:
        status = Status.INFEASIBLE if proof else Status.NOT_FOUND
    else:
        status, bound = _status_and_bound(problem, seen.objective, bound)
    constraints = seen.constraints if seen else tuple(map(_outcome, problem.chance_limits()))
    return Result(
        status=status,
        x=None if seen is None else np.array(x, dtype=float),
        objective=None if seen is None else seen.objective,
        violations=None if seen is None else seen.violations,
        allowed_violations=constraints[0].allowed_violations,
        scenarios=problem.n_scenarios,
        bound=None if status is Status.INFEASIBLE else bound,
        seconds=seconds,
        trace=tuple(trace),
        message=_message(problem, status, termination, proof, remark),
        termination=termination,
        method=method,
        backend=backend,
        constraints=constraints,
        fingerprint=problem.fingerprint(),
    )


def as_result_of(problem: Problem, result: Result) -> Result:
    """The result as it stands for this problem. Another's loses its bound and its proofs."""
    if result.fingerprint is None or result.fingerprint == problem.fingerprint():
        return result
    return checked_result(
        problem,
        result.x,
        method=result.method,
        backend=result.backend,
        termination=result.termination,
        trace=result.trace,
        seconds=result.seconds,
        remark="The result is that of another problem.",
    )


def adopted(problem: Problem, result: Result, x: Floats | None) -> Result:
    """The result with another point in place of its own, if that one is feasible and better."""
    seen = None if x is None else evaluate(problem, x)
    if seen is None or not seen.feasible:
        return result
    if result.objective is not None:
        gain = (result.objective - seen.objective) * (-1 if problem.maximise else 1)
        if gain <= 0:
            return result
    stalled = result.termination is Termination.STALLED
    return checked_result(
        problem,
        x,
        method=result.method,
        backend=result.backend,
        termination=Termination.CONVERGED if stalled else result.termination,
        trace=result.trace,
        seconds=result.seconds,
        bound=result.bound,
    )


def _status_and_bound(
    problem: Problem, objective: float, bound: float | None
) -> tuple[Status, float | None]:
    if bound is None:
        return Status.FEASIBLE, None
    distance = bound - objective if problem.maximise else objective - bound
    if abs(distance) <= OPTIMALITY_GAP * max(abs(objective), abs(bound)):
        return Status.OPTIMAL, bound if distance > 0 else objective
    # A bound that a checked point beats is wrong, and proves nothing.
    return Status.FEASIBLE, bound if distance > 0 else None


def _message(
    problem: Problem, status: Status, termination: Termination, proof: str, remark: str
) -> str:
    ending = {
        Termination.TIME_LIMIT: "The time limit ended the run.",
        Termination.CANCELLED: "The run was stopped.",
    }.get(termination, "")
    if status is Status.OPTIMAL:
        parts = ["Proved optimal: it meets every constraint, and nothing is better."]
    elif status is Status.FEASIBLE:
        parts = [ending, "Feasible: it meets every constraint, but is not proved to be the best."]
    elif status is Status.INFEASIBLE:
        parts = ["No solution exists, and that is proved.", proof, remark or problem.advice()]
    else:
        advice = "Give it more time." if ending else problem.advice()
        parts = [ending, "No solution was found; that does not prove that none exists."]
        parts += [remark, advice]
    return " ".join(filter(None, parts))
