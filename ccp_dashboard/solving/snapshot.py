"""What is known about a solve at one moment, and how to say it."""

from dataclasses import dataclass

from ccp_core.arrays import Floats
from ccp_core.check import checked_result
from ccp_core.problem import Problem
from ccp_core.result import Iteration, Status, Termination
from ccp_dashboard.display.blocks import Tone
from ccp_dashboard.display.wording import counted, duration, queue_sentence
from ccp_dashboard.jobs.job import Job, State
from ccp_dashboard.methods import METHOD_STYLES
from ccp_dashboard.solving.task import Answer, SolverSettings

_TONES: dict[Status, Tone] = {Status.INFEASIBLE: "error", Status.NOT_FOUND: "warning"}
_CUT_SHORT = {Termination.CANCELLED: "Stopped", Termination.TIME_LIMIT: "Time limit"}
_MEANINGS = {
    "Proved optimal": "It meets every constraint, and nothing is better.",
    "Locally optimal": "No small change improves it; a large one might.",
    "Feasible": "It meets every constraint; a better one may exist.",
}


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
    answer: Answer | None = None

    @property
    def standing(self) -> tuple[float | None, float | None]:
        """The best feasible objective, and the bound that none can beat."""
        if self.answer:
            return self.answer.result.objective, self.answer.result.bound
        if self.active and self.trace:
            return self.trace[-1].best_objective, self.trace[-1].bound
        return None, None


def take_snapshot(job: Job, problem: Problem, settings: SolverSettings, place: int) -> Snapshot:
    """`place` is the job's place in the queue."""
    state = job.state  # Read first: once it is final, so is everything else.
    trace = tuple(job.progress)
    best = next((step.incumbent for step in reversed(trace) if step.incumbent is not None), None)
    match state:
        case State.QUEUED if place:
            detail = queue_sentence(place)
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
            return _finished(Answer(result), job)


def _finished(answer: Answer, job: Job) -> Snapshot:
    result, badge = answer.result, answer.verdict
    message = _MEANINGS.get(badge, result.message)
    termination = _termination(result.termination, job)
    if termination in _CUT_SHORT:
        badge = f"{_CUT_SHORT[termination]} · {badge.lower()}"
    proved = result.status is Status.INFEASIBLE
    return Snapshot(
        active=False,
        trace=result.trace,
        x=result.x,
        badge=badge,
        tone=_TONES.get(result.status, "good"),
        detail=f"{_effort(result.method, len(result.trace), result.seconds)} · {message}",
        headline="No solution exists for these settings." if proved else "No solution was found.",
        needs_remedy=not result.solved and termination not in _CUT_SHORT,
        answer=answer,
    )


def _termination(reported: Termination, job: Job) -> Termination:
    """The pool enforces the time limit by the same signal as Stop, so a task cannot tell."""
    timed_out = reported is Termination.CANCELLED and not job.stop_requested
    return Termination.TIME_LIMIT if timed_out else reported


def _effort(method: str, steps: int, seconds: float) -> str:
    return f"{METHOD_STYLES[method].label}, {counted(steps, 'step')}, {duration(seconds)}"
