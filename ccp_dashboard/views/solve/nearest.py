"""When a limit cannot be met: the nearest one that can, and a button to use it."""

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.attainable import Attainable
from ccp_core.arrays import Floats
from ccp_core.catalogue.registry import describe
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.result import CUT_SHORT
from ccp_core.wording import counted
from ccp_dashboard.answers.case import Case
from ccp_dashboard.display import notice, queue_sentence
from ccp_dashboard.handover import open_in_solve
from ccp_dashboard.jobs.job import Job, State
from ccp_dashboard.jobs.session import ensure_job, shared_pool
from ccp_dashboard.jobs.solve_task import SolverSettings
from ccp_dashboard.tab import action, this_tab
from ccp_dashboard.views.solve.nearest_task import nearest_task

NEAREST_JOB = "nearest"


def search_nearest(case: Case, settings: SolverSettings, failed: Job) -> Job:
    """Return the search for the nearest setting, starting it once per `failed` run."""
    limit = settings.job_seconds
    return ensure_job(NEAREST_JOB, failed, nearest_task, case.problem, settings, time_limit=limit)


def show_nearest(case: Case, method: str, search: Job) -> None:
    state = search.state
    found: Attainable | None = search.result if state is State.DONE else None
    if state in (State.QUEUED, State.RUNNING):
        notice("info", _progress(search))
    elif found and found.problem and found.result.x is not None:
        _offer(case, found.problem, found.result.x, found.message)
        if method != "auto":  # Some users want to keep their method.
            case.offer_remedy(method)
    elif found and found.result.termination not in CUT_SHORT:
        notice("warning", found.message.replace("alpha", "α"))
        if method != "auto" and found.result.status is not ccp.Status.INFEASIBLE:
            case.offer_remedy(method)
    else:
        notice("warning", search.error or "The search ended before it found a setting that works.")
        case.offer_remedy(method)


def _progress(search: Job) -> str:
    text = "Looking for the nearest setting that works…"
    if place := shared_pool().place_in_queue(search):
        return f"{text} {queue_sentence(place)}"
    best = next(filter(None, reversed(search.progress)), "none")
    return f"{text} {counted(len(search.progress), 'step')}; best so far: {best}."


def _offer(case: Case, nearest: ccp.Problem, x: Floats, message: str) -> None:
    label = f"Allow {counted(nearest.allowed_violations, 'breach', 'breaches')}"
    if nearest.chance_limits()[0].probabilities is not None:
        label = f"Use α = {100 * nearest.alpha:.3g}%"
    if limit := describe(nearest).limit:
        label = f"Use a limit of {limit.percent:.4g}%"
    if ccp.evaluate(case.problem, x).feasible:
        nearest, label = case.problem, "Use the search's solution"
        message = f"Your settings can be met, although this run did not meet them. {message}"
    notice("info", message.replace("alpha", "α"))
    hint = "Solve with the automatic method, starting from the solution that the search found."
    st.button(label, type="primary", on_click=action(_use, nearest, x), help=hint)


def _use(nearest: ccp.Problem, x: Floats) -> None:
    tab = this_tab()
    if tab["method"] != "auto":
        was = METHOD_STYLES[tab["method"]].label
        tab.tell("method", f"The method is now Automatic, since {was} may miss this solution.")
    tab["method"] = "auto"
    open_in_solve(nearest, x)
