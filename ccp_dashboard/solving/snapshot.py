"""What is known about a solve at one moment, and how to say it."""

from dataclasses import dataclass

from ccp_core.arrays import Floats
from ccp_core.check import checked_result
from ccp_core.problem import Problem
from ccp_core.result import Iteration, Result, Status, Termination
from ccp_dashboard.jobs.job import Job, State
from ccp_dashboard.methods import METHOD_STYLES
from ccp_dashboard.solving.task import SolverSettings
from ccp_dashboard.text import Tone

_VERDICTS: dict[Status, tuple[str, Tone]] = {
    Status.OPTIMAL: ("Proved optimal", "good"),
    Status.FEASIBLE: ("Feasible", "good"),
    Status.INFEASIBLE: ("Proved impossible", "error"),
    Status.NOT_FOUND: ("Not found", "warning"),
}
_CUT_SHORT = {Termination.CANCELLED: "Stopped", Termination.TIME_LIMIT: "Time limit"}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`x` is the best feasible point so far. `headline` stands in for it when there is none."""

    active: bool
    trace: tuple[Iteration, ...]
    x: Floats | None
    badge: str
    tone: Tone
    detail: str
    headline: str
    needs_remedy: bool = False


def take_snapshot(job: Job, problem: Problem, settings: SolverSettings, place: int) -> Snapshot:
    """`place` is the job's place in the queue."""
    state = job.state  # Read first: once it is final, so is everything else.
    trace = tuple(job.progress)
    best = next((step.incumbent for step in reversed(trace) if step.incumbent is not None), None)
    match state:
        case State.QUEUED if place:
            detail = f"Every solver is busy. This run is number {place} in the queue."
            return Snapshot(True, (), None, "Queued", "warning", detail, "Waiting for a solver…")
        case State.QUEUED | State.RUNNING:
            found = "no feasible answer yet" if best is None else "showing the best answer so far"
            detail = f"{_effort(settings.method, len(trace), job.seconds)} · {found}"
            badge = "Stopping" if job.stop_requested else "Solving"
            return Snapshot(True, trace, best, badge, "info", detail, "Solving…")
        case State.FAILED:
            return Snapshot(False, trace, None, "Failed", "error", job.error, "This run failed.")
        case State.DONE:
            return _finished(job.result, job)
        case State.INTERRUPTED:
            result = checked_result(
                problem,
                best,
                method=settings.method,
                backend=settings.backend,
                termination=_termination(Termination.CANCELLED, job),
                trace=trace,
                seconds=job.seconds,
                bound=trace[-1].bound if trace else None,
            )
            return _finished(result, job)


def _finished(result: Result, job: Job) -> Snapshot:
    badge, tone = _VERDICTS[result.status]
    message = result.message.replace(f"{badge}: it", "It")  # The badge says it already.
    termination = _termination(result.termination, job)
    if termination in _CUT_SHORT:
        badge = f"{_CUT_SHORT[termination]} · {badge.lower()}"
    proved = result.status is Status.INFEASIBLE
    return Snapshot(
        active=False,
        trace=result.trace,
        x=result.x,
        badge=badge,
        tone=tone,
        detail=f"{_effort(result.method, len(result.trace), result.seconds)} · {message}",
        headline="No solution exists for these settings." if proved else "No solution was found.",
        needs_remedy=not result.solved and termination not in _CUT_SHORT,
    )


def _termination(reported: Termination, job: Job) -> Termination:
    """The pool enforces the time limit by the same signal as Stop, so a task cannot tell."""
    timed_out = reported is Termination.CANCELLED and not job.stop_requested
    return Termination.TIME_LIMIT if timed_out else reported


def _effort(method: str, steps: int, seconds: float) -> str:
    duration = f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
    return f"{METHOD_STYLES[method].label}, {steps:,} step{'s' * (steps != 1)}, {duration}"
