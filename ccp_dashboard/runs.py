"""What pages say of a run: a solve's state, any job's progress, and the buttons beside them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_core.analysis.portfolio.proposal import as_listed
from ccp_core.arrays import Floats
from ccp_core.check import checked_result
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.table import Tone
from ccp_core.problem import Problem
from ccp_core.result import CUT_SHORT, Iteration, Result, Status, Termination
from ccp_core.wording import counted
from ccp_dashboard.case import Case
from ccp_dashboard.display import duration, keep_place, notice, queue_sentence, show_headline
from ccp_dashboard.handover import want_limit
from ccp_dashboard.jobs.batch import Batch, Work
from ccp_dashboard.jobs.job import Job, State
from ccp_dashboard.jobs.session import forget_job, shared_pool, stop_job
from ccp_dashboard.jobs.tasks import Answer, SolverSettings
from ccp_dashboard.settings import MOST_SECONDS
from ccp_dashboard.tab import action

_BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel on Windows reads a CSV file in the local code page, and garbles names."""
_TONES: dict[Status, Tone] = {Status.INFEASIBLE: "error", Status.NOT_FOUND: "warning"}

_NOT_KEPT = "It holds on these scenarios, but is not expected to on new data."
_NOT_KNOWN = "It holds on these scenarios. Whether it does on new data is not known."

_ANSWERS: WeakKeyDictionary[Job, Answer] = WeakKeyDictionary()
"""Each job's answer is built only once, because a pin recognises its result by identity."""


# One solve


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A solve's state. `x` is the best feasible point so far; without one, `headline` is shown."""

    active: bool
    trace: tuple[Iteration, ...]
    x: Floats | None
    badge: str
    tone: Tone
    detail: str
    headline: str
    needs_remedy: bool = False
    answer: Answer | None = None
    result: Result | None = None
    """The answer's result, with the figures of any list in whole shares."""

    @property
    def standing(self) -> tuple[float | None, float | None]:
        """The best feasible objective, and the bound that no solution can beat."""
        if self.result:
            return self.result.objective, self.result.bound
        if self.active and self.trace:
            return self.trace[-1].best_objective, self.trace[-1].bound
        return None, None


def take_snapshot(job: Job, problem: Problem, settings: SolverSettings, place: int) -> Snapshot:
    """Return the job's present state. `place` is its place in the queue."""
    state = job.state  # Read this first: once the state is final, so is everything else.
    # A solve reports its steps, whereas a safeguard reports the margin of each solve.
    trace = tuple(step for step in job.progress if isinstance(step, Iteration))
    margins = [margin for margin in job.progress if isinstance(margin, float)]
    best = next((step.incumbent for step in reversed(trace) if step.incumbent is not None), None)
    match state:
        case State.QUEUED if place:
            detail = queue_sentence(place)
            return Snapshot(True, (), None, "Queued", "warning", detail, "Waiting for a solver…")
        case State.QUEUED | State.RUNNING:
            found = "no feasible answer yet" if best is None else "showing the best answer so far"
            detail = (
                f"{_effort(settings.method, counted(len(trace), 'step'), job.seconds)} · {found}"
            )
            if margins:
                done = _effort(settings.method, counted(len(margins), "solve"), job.seconds)
                detail = f"{done} · testing a margin of {margins[-1]:.2g} on unseen scenarios"
            badge = "Stopping" if job.stop_requested else "Solving"
            return Snapshot(True, trace, best, badge, "info", detail, "Solving…")
        case State.FAILED if job.is_refused:
            headline = "This method does not take these settings."
            return Snapshot(False, (), None, "Does not apply", "neutral", job.error, headline)
        case State.FAILED:
            return Snapshot(False, trace, None, "Failed", "error", job.error, "This run failed.")
        case State.DONE | State.INTERRUPTED:
            if job not in _ANSWERS:
                _ANSWERS[job] = _answer(job, problem, settings, trace, best)
            return finished_snapshot(_ANSWERS[job], problem)


def _answer(
    job: Job,
    problem: Problem,
    settings: SolverSettings,
    trace: tuple[Iteration, ...],
    best: Floats | None,
) -> Answer:
    # The time limit and Stop send the same signal, so the task cannot tell them apart.
    ending = Termination.CANCELLED if job.stop_requested else Termination.TIME_LIMIT
    if job.state is State.DONE:
        result = job.result.result
        if result.termination is not Termination.CANCELLED:
            return job.result
    else:
        result = checked_result(
            problem,
            best,
            method=settings.method,
            backend=settings.backend,
            termination=ending,
            trace=trace,
            seconds=job.seconds,
            bound=trace[-1].bound if trace else None,
        )
    done = job.result if job.state is State.DONE else Answer(result)
    result = replace(result, termination=ending, locally_optimal=False)
    return Answer(result, promise=done.promise, proposal=done.proposal)


def finished_snapshot(answer: Answer, problem: Problem) -> Snapshot:
    result = as_listed(problem, answer.result, answer.proposal)
    meaning = result.verdict_meaning
    if result is not answer.result:
        meaning = f"In whole shares; {answer.result.verdict.label.lower()} before rounding."
    tone = _TONES.get(result.status, "good")
    if result.solved and (promise := answer.promise) is not None:
        if not promise.kept:
            tone, meaning = "warning", _NOT_KEPT if _is_refuted(answer) else _NOT_KNOWN
        elif promise.margin:
            meaning = "It meets every constraint, with a margin for new data."
    effort = _effort(result.method, counted(len(result.trace), "step"), result.seconds)
    proved = result.status is Status.INFEASIBLE
    return Snapshot(
        active=False,
        trace=result.trace,
        x=result.x,
        badge=result.verdict_label,
        tone=tone,
        detail=f"{effort} · {meaning}",
        headline="No solution exists for these settings." if proved else "No solution was found.",
        needs_remedy=not result.solved and result.termination not in CUT_SHORT,
        answer=answer,
        result=result,
    )


def _is_refuted(answer: Answer) -> bool:
    """Return whether the safeguard's estimate exceeds α, rather than being missing or rough."""
    result = answer.result
    expected = answer.promise.expected if answer.promise else None
    if expected is None or result.termination in CUT_SHORT:
        return False
    pairs = zip((expected, *expected.further), result.constraints, strict=False)
    return any(new.rate > own.alpha * (1 + 1e-9) for new, own in pairs)


def _effort(method: str, done: str, seconds: float) -> str:
    return f"{METHOD_STYLES[method].label}, {done}, {duration(seconds)}"


# Any job or batch


class Download(NamedTuple):
    """A download. Empty `text` disables the button, and a function is called only on a click."""

    label: str
    file_name: str
    text: str | Callable[[], str]
    help: str


class Progress(NamedTuple):
    active: bool
    badge: str
    tone: Tone
    detail: str

    @property
    def complete(self) -> bool:
        return self.badge == "Finished"

    def note(self, when_complete: str) -> str:
        """Return the text for a place that has nothing to show."""
        return when_complete if self.complete else "Solving…" if self.active else "No result"


def progress_of(work: Work) -> Progress:
    """Return the progress. Call this before reading results, which are final once work ends."""
    active = not work.finished
    jobs: Iterable[Job] = work.jobs.copy().values() if isinstance(work, Batch) else [work]
    elapsed = duration(sum(job.seconds for job in jobs))
    if active and (place := max(map(shared_pool().place_in_queue, jobs), default=0)):
        return Progress(True, "Queued", "warning", queue_sentence(place))
    if active:
        return Progress(True, "Stopping" if work.stop_requested else "Running", "info", elapsed)
    if error := next((job.error for job in jobs if job.error), ""):
        return Progress(False, "Failed", "error", error)
    if work.stop_requested:
        return Progress(False, "Stopped", "warning", elapsed)
    if any(job.seconds > MOST_SECONDS for job in jobs):
        return Progress(False, "Time limit", "warning", f"cut short after {MOST_SECONDS:.0f} s")
    return Progress(False, "Finished", "neutral", elapsed)


def show_progress(
    job: str, now: Progress, sentence: str, done: str, meaning: str, downloads: Sequence[Download]
) -> None:
    """Draw the headline of `job`. `done` says how far it is, and `meaning` explains `sentence`."""
    with st.container(horizontal=True, key="headline"):
        detail = f"{done} · {now.detail}\n{meaning}"
        sentence = sentence or ("Solving…" if now.active else "This run ended with no result.")
        show_headline(sentence, now.badge, now.tone, detail, faded=False)
        show_actions(job, "Run again", downloads, active=now.active)


def rival_of_cvar(settings: SolverSettings) -> SolverSettings:
    """Replace CVaR with the automatic method, and say so, on a page that always runs CVaR too."""
    if settings.method != "cvar":
        keep_place()
        return settings
    notice("info", "CVaR is always shown here, so it is set against the Automatic method.")
    return replace(settings, method="auto")


# Buttons


def show_actions(
    job: str,
    again: str,
    downloads: Sequence[Download],
    *,
    active: bool,
    background: str | None = None,
) -> DeltaGenerator:
    """Draw the buttons of the job or batch called `job`. `again` labels the one that reruns it.

    `background` names a follow-up job, which Stop ends instead of `job`.

    Returns the row, for any further buttons.
    """
    row = st.container(horizontal=True, gap="xsmall", width="content")
    with row:
        st.button(
            "Stop",
            icon=":material/stop_circle:",
            disabled=not (active or background),
            on_click=action(stop_job, background or job),
            help="End this now, and keep the best that has been found.",
            key="stop",
        )
        st.button(
            again,
            icon=":material/refresh:",
            disabled=active,
            on_click=action(forget_job, job),
            help="Run the same again, from the start.",
            key="again",
        )
        for download in downloads:
            show_download(download)
    return row


def show_download(download: Download, kind: Literal["secondary", "tertiary"] = "secondary") -> None:
    content = download.text
    if content and isinstance(content, str) and download.file_name.endswith(".csv"):
        content = _BYTE_ORDER_MARK + content
    st.download_button(
        download.label,
        content,
        download.file_name,
        icon=":material/download:",
        type=kind,
        disabled=not download.text,
        on_click="ignore",
        help=download.help,
        key=f"download-{download.file_name}",
    )


def offer_remedy(case: Case, method: str) -> None:
    """Draw the one-click fix for `method` having found no solution, if the model has one."""
    if case.description.limit is not None:
        st.button(
            "Use an attainable limit",
            on_click=action(want_limit, method),
            help=f"Set a round loss limit that {METHOD_STYLES[method].label} can meet.",
        )
