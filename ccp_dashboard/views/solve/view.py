"""The live part of the Solve page: the answer, the trace and the model's own charts."""

from dataclasses import dataclass, replace

import streamlit as st

from ccp_core.arrays import Floats
from ccp_core.export.report import report_html
from ccp_core.present.answer import answer_sentence
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.charts.trace import Allowed, phase_legend, trace_panels, trace_series
from ccp_core.present.safe_text import csv_text
from ccp_dashboard.answers.case import Case, show_figures
from ccp_dashboard.answers.holdout import show_holdout
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import show_headline
from ccp_dashboard.handover import start_for
from ccp_dashboard.jobs.follow import follow, redraw_after
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.session import ensure_job, forget_job, shared_pool
from ccp_dashboard.jobs.solve_task import SolverSettings, safeguard_task, solve_task
from ccp_dashboard.jobs.status import Download, show_actions, show_download
from ccp_dashboard.pins import checks_so_far, keep_latest, latest, show_pin_button, show_pin_today
from ccp_dashboard.tab import Part, rerun_page, this_tab
from ccp_dashboard.views.solve.certificate import show_certificate, standing_text
from ccp_dashboard.views.solve.follow_up import PROOF_JOB, FollowUp, follow_up
from ccp_dashboard.views.solve.nearest import NEAREST_JOB, search_nearest, show_nearest
from ccp_dashboard.views.solve.outlook import show_outlook
from ccp_dashboard.views.solve.snapshot import Snapshot, finished_snapshot, take_snapshot

_JOB = "solve"


@dataclass(frozen=True)
class _Frame:
    case: Case
    method: str
    snapshot: Snapshot

    @property
    def colour(self) -> str:
        return METHOD_STYLES[self.method].colour


@dataclass
class _Shown(Part):
    frame: _Frame | None = None


@dataclass
class _Pace(Part):
    seconds: float = 0.0
    """How long the last run took."""


def stop_run() -> None:
    forget_job(_JOB)


def show_run(case: Case, settings: SolverSettings) -> None:
    """Solve `case` unless that is done or under way, and show the run as it goes."""
    known = start_for(case.problem, (case.identity, settings))
    request = (case.identity, settings, None if known is None else known.tobytes())
    arguments = (case.problem, settings, known)
    work = (solve_task, *arguments) if case.aim is None else (safeguard_task, *arguments, case.aim)
    job = ensure_job(_JOB, request, *work, time_limit=settings.job_seconds, long=settings.is_long)
    if not job.finished:
        case.problem.fingerprint()  # The answer needs it, and the page has time for it now.
    failed = job.finished and take_snapshot(job, case.problem, settings, 0).needs_remedy
    search = search_nearest(case, settings, job) if failed else None
    pace = this_tab().part(_Pace)
    if job.finished:
        pace.seconds = job.seconds
    follow(
        search or job,
        lambda: _show_frame(case, settings, known, job, search),
        usual_seconds=pace.seconds,
    )


def _show_frame(
    case: Case, settings: SolverSettings, known: Floats | None, job: Job, search: Job | None
) -> None:
    """Draw one frame. `known` is the run's warm start, and `search` follows a failed run."""
    now = take_snapshot(job, case.problem, settings, shared_pool().place_in_queue(job))
    if now.needs_remedy and search is None:
        rerun_page()  # A full run of the page starts the search and follows it.
    later = follow_up(case, settings, job, now.answer)
    if later.answer is not None:
        now = finished_snapshot(later.answer)
    if now.answer:
        keep_latest(case, settings, now.answer, known)
    with st.container(key="run"):
        frame = _Frame(case, settings.method, now)
        answer = _or_previous("shown_answer", frame, ready=now.x is not None)
        shown, x = answer.case, answer.snapshot.x
        with st.container(horizontal=True, key="headline"):
            remarks = {"warm start": known is not None, "looking for a proof…": later.is_proving}
            if now.answer:
                remarks[now.answer.result.fallback_note] = settings.backend != "auto"
            _show_headline(answer, now, case, [text for text, holds in remarks.items() if holds])
            _show_buttons(case, now, later, search)
        with st.container():  # These containers are always drawn, to keep the layout stable.
            if search:
                with st.container(horizontal=True, key="nearest"):
                    show_nearest(case, settings.method, search)
            elif not shown.has_summary:
                with st.container(horizontal=True, key="figures"):
                    show_figures(shown, x)
        with st.container():
            shown.show_details(x, is_final=not now.active, pin_today=lambda: show_pin_today(case))
        with st.container(gap="xsmall"):
            if not search:
                show_outlook(case, now.answer, later.estimate)
            if not search and shown.holdout is not None:
                show_holdout(shown.holdout, x)
        _show_trace(_or_previous("shown_trace", frame, ready=bool(now.trace)), now, job)
        with st.container():
            shown.show_evidence(x)
        panels = [] if x is None else shown.description.panels(x, answer.colour)
        show_panels(panels, key="answer-charts", height=19, live=now.active)
        if now.answer and now.answer.promise and now.answer.promise.margin:
            st.caption("The run's charts and the checks are for the problem with its margin.")
        show_certificate(now.answer)
    if later.running is not None:
        redraw_after(later.running)


def _or_previous(name: str, frame: _Frame, *, ready: bool) -> _Frame:
    """Return `frame`, or the previous run's frame until the new run has something to show."""
    shown = this_tab().part(_Shown, name)
    if ready or not frame.snapshot.active or shown.frame is None:
        shown.frame = frame
    return shown.frame


def _show_headline(answer: _Frame, now: Snapshot, case: Case, remarks: list[str]) -> None:
    x = answer.snapshot.x
    sentence, count = now.headline, ""
    if x is not None:
        sentence = answer.case.description.finding(x)
        count = answer_sentence(answer.case.problem, x)
    parts = filter(None, [now.detail, standing_text(case, now), *remarks])
    detail = " · ".join(part.removesuffix(".") for part in parts)
    faded = answer.snapshot is not now and x is not None
    solved_at = now.answer.solved_at if now.answer else None
    show_headline(
        sentence, now.badge, now.tone, detail, faded=faded, count=count, solved_at=solved_at
    )


def _show_buttons(case: Case, now: Snapshot, later: FollowUp, search: Job | None) -> None:
    searching = search is not None and not search.finished
    name, active = NEAREST_JOB if searching else _JOB, now.active or searching
    behind = PROOF_JOB if later.is_proving else None
    downloads = [] if case.has_summary else _downloads(case, now)
    with show_actions(name, "Solve again", downloads, active=active, background=behind):
        show_download(_report(now, later))
        show_pin_button(ready=now.answer is not None)


def _report(now: Snapshot, later: FollowUp) -> Download:
    """Return the report's download. It waits for the rate on new data, to reuse it."""
    entry, hint = latest(), "A page to send on. The Study page has a workbook too."
    if entry is None or now.x is None or now.active or (later.running and not later.is_proving):
        return Download("Report", "report.html", "", hint)
    if later.estimate and later.estimate.result:
        entry = replace(entry, expected=entry.expected or later.estimate.result.rate)
    completed = checks_so_far().added_to
    return Download("Report", "report.html", lambda: report_html([completed(entry)]), hint)


def _downloads(case: Case, now: Snapshot) -> list[Download]:
    description = case.description
    texts = dict.fromkeys(description.download_names, "")
    if now.x is not None and not now.active:
        tables = description.downloads(now.x, case.capital)
        texts = dict(zip(texts, map(csv_text, tables), strict=True))
    return [
        Download(f"Download {name}", f"{name.replace(' ', '-')}.csv", text, "As a CSV file.")
        for name, text in texts.items()
    ]


def _show_trace(frame: _Frame, now: Snapshot, job: Job) -> None:
    case = frame.case
    allowed = Allowed.of(case.problem)
    series = trace_series(frame.snapshot.trace, case.units, allowed)
    replay = {
        "steps": [] if now.active else series.steps,
        "captions": [] if now.active else series.captions,
        "legend": phase_legend(series.spans),
        "run": id(job),
    }
    is_exact = frame.method == "mip"
    panels = trace_panels(series, allowed, case.units, frame.colour, is_exact=is_exact)
    show_panels(
        panels, key="trace-charts", height=case.trace_height, replay=replay, live=now.active
    )
