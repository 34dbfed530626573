"""The search for a solution whose true breach probability is certified."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import ccp_core as ccp
from ccp_core.present.answer import solution_csv
from ccp_core.present.charts.figure import or_note
from ccp_core.present.charts.frontier import scales_of
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.wording import counted
from ccp_dashboard import widgets
from ccp_dashboard.answers.case import Case
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import notice, section
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.session import ensure_job
from ccp_dashboard.jobs.solve_task import SolverSettings
from ccp_dashboard.jobs.status import Download, Progress, progress_of, show_progress
from ccp_dashboard.settings import CONFIDENCES, KEPT_BACK, MOST_SECONDS
from ccp_dashboard.views.validate.calibration_charts import price_panel, solved_trials, trials_panel
from ccp_dashboard.views.validate.caveats import show_hindsight
from ccp_dashboard.views.validate.tasks import calibration_task

_PROCEDURE = "Each trial is bolder than the last, until unseen scenarios reject one."


def show_calibration(name: str, case: Case, settings: SolverSettings, row: DeltaGenerator) -> None:
    with row:
        confidence = _ask_share(
            "Confidence", "confidence", CONFIDENCES,
            "How sure the statement must be. More confidence needs more scenarios.",
        )  # fmt: skip
        share = _ask_share(
            "Kept back to test", "kept_back", KEPT_BACK,
            "The share of all scenarios that no trial is fitted to: the latest, if dated.",
        )  # fmt: skip
    problem, colour = case.whole, METHOD_STYLES[settings.method].colour
    request = (case.identity, confidence, share, settings)
    args = (problem, confidence, share, settings)
    job = ensure_job(
        name, request, calibration_task, *args, time_limit=MOST_SECONDS, long=settings.is_long
    )
    tested, scales = round(share * problem.n_scenarios), scales_of(problem, "alpha")

    def draw() -> None:
        now = progress_of(job)
        found: ccp.Calibration | None = job.result
        reported = list(job.progress)
        trials = solved_trials(reported, tested, scales)
        done = counted(len(reported), "trial")
        if unsolved := len(reported) - len(trials):
            done += f", {unsolved} with no solution"
        with st.container(key="run"):
            show_progress(
                name, now, _sentence(found, now), done, _PROCEDURE, [_download(case, found)]
            )
            charts = [
                trials_panel(trials, problem.alpha, colour, case.units.scenarios),
                price_panel(trials, colour, scales),
            ]
            panels = [or_note(chart, now.note("No solution to test")) for chart in charts]
            show_panels(panels, key="validation-charts", height=17, live=now.active)
            if found:
                notice(
                    "good" if found.certified else "warning", found.message.replace("alpha", "α")
                )
                show_hindsight(case, problem.n_scenarios - tested)
                _show_solution(case, found, share, settings.seed, colour)
            if case.aim is not None:
                st.caption("Calibration tries margins of its own, so “New data” adds nothing here.")

    follow(job, draw)


def _ask_share(label: str, key: str, percents: list[int], help: str) -> float:
    chosen = widgets.segments(
        label,
        key,
        percents,
        format_func="{}%".format,
        help=help,
    )
    return chosen / 100


def _sentence(found: ccp.Calibration | None, now: Progress) -> str:
    if found and found.certified:
        goal = f"the true breach rate is at most {100 * found.target:.4g}%"
        return f"With {found.confidence:.0%} confidence, {goal}."
    if not (found and now.complete):
        return "Calibrating…" if now.active else "Nothing was certified."
    if not found.trials:
        return "There are too few scenarios to certify this."
    return f"A breach rate of at most {100 * found.target:.4g}% cannot be certified."


def _download(case: Case, found: ccp.Calibration | None) -> Download:
    x = found.result.x if found and found.result else None
    text, name = (
        "" if x is None else solution_csv(case.whole, x),
        case.description.download_names[0],
    )
    return Download(
        name.capitalize(), f"certified-{name}.csv", text, "The certified solution, as a CSV file."
    )


def _show_solution(
    case: Case, found: ccp.Calibration, share: float, seed: int, colour: str
) -> None:
    if found.result is None or found.result.x is None:
        return
    # A solution with a margin is shown against the limit that was asked for.
    problem = ccp.split(case.whole, share, seed=seed)[0] if found.margin else found.problem
    fitted, x = replace(case, problem=problem, holdout=None, before_split=None), found.result.x
    section(f"The certified {case.description.download_names[0]}")
    st.caption(
        f"Shown on the {case.units.scenarios} that it was fitted to. The statement is about this "
        "very solution: solving again on all the data voids it."
    )
    with st.container(horizontal=True, key="figures"):
        for figure in fitted.figures(x):
            st.metric(figure.label, figure.value, help=figure.help)
    show_panels(fitted.description.panels(x, colour), key="answer-charts", height=19)
