"""The live part of the Solve page: the answer, the trace and the model's own charts."""

import html
from dataclasses import dataclass

import streamlit as st

from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.charts.trace import phase_legend, trace_panels
from ccp_dashboard.charts.trace_data import trace_series
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.session import ensure_job, forget_job, shared_pool
from ccp_dashboard.methods import METHOD_STYLES
from ccp_dashboard.solving.case import Case
from ccp_dashboard.solving.snapshot import Snapshot, take_snapshot
from ccp_dashboard.solving.task import SolverSettings, solve_task

_JOB = "solve"
_OVERTIME_SECONDS = 1.0
"""The solver keeps its own time limit; the pool steps in this much later."""


@dataclass(frozen=True)
class _Frame:
    case: Case
    colour: str
    snapshot: Snapshot


def stop_run() -> None:
    forget_job(_JOB)


def show_run(case: Case, settings: SolverSettings) -> None:
    """Solve `case` unless that is done or under way, and show the run as it goes."""
    limit = settings.time_limit + _OVERTIME_SECONDS
    request = (case.identity, settings)
    job = ensure_job(_JOB, request, solve_task, case.problem, settings, time_limit=limit)
    follow(job, lambda: _show_frame(case, settings, job))


def _solve_again() -> None:
    forget_job(_JOB)
    st.rerun()  # The whole page, although the button is inside a fragment.


def _show_frame(case: Case, settings: SolverSettings, job: Job) -> None:
    with st.container(key="run"):
        now = take_snapshot(job, case.problem, settings, shared_pool().place_in_queue(job))
        frame = _Frame(case, METHOD_STYLES[settings.method].colour, now)
        answer = _or_previous("shown_answer", frame, ready=now.x is not None)
        with st.container(horizontal=True, key="headline"):
            _show_headline(answer, now)
            _show_actions(case, now, job)
        with st.container(horizontal=True, key="figures"):
            if now.needs_remedy:
                case.offer_remedy()
            else:
                for figure in answer.case.figures(answer.snapshot.x):
                    st.metric(figure.label, figure.value, help=figure.help)
        _show_trace(_or_previous("shown_trace", frame, ready=bool(now.trace)), now, job)
        x = answer.snapshot.x
        panels = [] if x is None else answer.case.panels(x, answer.colour)
        show_panels(panels, key="answer-charts", height=19)


def _or_previous(name: str, frame: _Frame, *, ready: bool) -> _Frame:
    """The last run stays on screen until the new one has something to replace it with."""
    if ready or not frame.snapshot.active or name not in st.session_state:
        st.session_state[name] = frame
    return st.session_state[name]


def _show_headline(answer: _Frame, now: Snapshot) -> None:
    x = answer.snapshot.x
    sentence = now.headline if x is None else answer.case.sentence(x)
    outdated = " ccp-outdated" if answer.snapshot is not now and x is not None else ""
    st.html(
        f'<div class="ccp-sentence{outdated}">{html.escape(sentence)}</div>'
        f'<div class="ccp-status"><span class="ccp-badge ccp-{now.tone}">{now.badge}</span> '
        f'<span class="ccp-detail">{html.escape(now.detail)}</span></div>'
    )


def _show_actions(case: Case, now: Snapshot, job: Job) -> None:
    with st.container(horizontal=True, gap="xsmall", width="content"):
        st.button(
            "Stop",
            icon=":material/stop_circle:",
            disabled=not now.active,
            on_click=shared_pool().stop,
            args=(job,),
            help="End this run now, and keep its best feasible answer.",
            key="stop",
        )
        st.button(
            "Solve again",
            icon=":material/refresh:",
            disabled=now.active,
            on_click=_solve_again,
            help="Run the same problem from the start.",
            key="again",
        )
        download = case.download(now.x)
        st.download_button(
            download.label,
            download.text,
            download.file_name,
            "text/csv",
            icon=":material/download:",
            disabled=now.x is None or now.active,
            on_click="ignore",
            help="The whole answer, as a CSV file.",
            key="download",
        )


def _show_trace(frame: _Frame, now: Snapshot, job: Job) -> None:
    case = frame.case
    series = trace_series(frame.snapshot.trace, case.units)
    replay = {
        "steps": [] if now.active else series.steps,
        "captions": [] if now.active else series.captions,
        "legend": phase_legend(series.spans),
        "run": id(job),
    }
    panels = trace_panels(series, case.problem.allowed_violations, case.units, frame.colour)
    show_panels(panels, key="trace-charts", height=14, replay=replay)
