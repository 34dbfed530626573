"""The live part of the Frontier page."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

import ccp_core as ccp
from ccp_core.export.checks import frontier_record
from ccp_core.present.charts import frontier as charts
from ccp_core.present.charts.figure import or_note
from ccp_core.present.charts.frontier import Curve, curve_of
from ccp_core.present.charts.styles import METHOD_STYLES, MethodStyle
from ccp_core.present.safe_text import csv_text
from ccp_dashboard import widgets
from ccp_dashboard.answers.case import Case
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import notice, section
from ccp_dashboard.handover import open_in_solve
from ccp_dashboard.jobs.batch import Batch
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.session import ensure_batch, forget_job
from ccp_dashboard.jobs.solve_task import SolverSettings
from ccp_dashboard.jobs.status import Download, Progress, progress_of, show_progress
from ccp_dashboard.pins import checks_so_far
from ccp_dashboard.settings import AXES, MOST_SECONDS, PLOTS
from ccp_dashboard.tab import this_tab
from ccp_dashboard.views.frontier import wording
from ccp_dashboard.views.frontier.attainable import show_attainable
from ccp_dashboard.views.frontier.points import show_points
from ccp_dashboard.views.frontier.return_chart import return_panel
from ccp_dashboard.views.frontier.task import N_POINTS, frontier_task, rival_of_cvar

_JOB = "frontier"


def show_frontier(case: Case | None, settings: SolverSettings) -> None:
    """Run the searches unless they are done or under way, and show them as they go."""
    if case is None:
        forget_job(_JOB)
        return
    settings = rival_of_cvar(settings)
    has_limit = case.description.limit is not None
    with st.container(horizontal=True):  # Always drawn, so that later elements keep their places.
        over = _ask_axis() if has_limit else "alpha"
        if has_limit:
            _ask_plot(case)
    parts = ["present", over, "tightest", "fewest"] if has_limit else ["present", over, "fewest"]
    keys: dict[str, Hashable] = {part: (part, case.identity, settings) for part in parts}
    calls = {
        key: (part, case.problem, case.holdout, settings, case.aim) for part, key in keys.items()
    }
    long = calls if settings.is_long else ()
    batch = ensure_batch(_JOB, frontier_task, calls, time_limit=MOST_SECONDS, long=long)
    follow(batch, lambda: _show_frame(case, METHOD_STYLES[settings.method], over, keys, batch))


def _ask_axis() -> str:
    name = widgets.segments(
        "What to vary",
        "vary",
        list(AXES),
        help="The other setting stays as it is in the sidebar.",
    )
    return AXES[name]


def _ask_plot(case: Case) -> None:
    widgets.segments(
        "What to plot",
        "plot",
        list(PLOTS),
        format_func=PLOTS.get,
        help="The objective is what each point optimises.",
    )
    if this_tab()["plot"] == "return" and not _plots_return(case):
        notice("info", "A yearly return needs data with dates, so the objective is shown.")


def _plots_return(case: Case) -> bool:
    has_return = case.description.risk_and_return(np.zeros(case.problem.shape)) is not None
    return this_tab()["plot"] == "return" and has_return


def _show_frame(
    case: Case, style: MethodStyle, over: str, keys: dict[str, Hashable], batch: Batch
) -> None:
    now = progress_of(batch)
    jobs = {part: batch.jobs.get(key) for part, key in keys.items()}
    results: dict[str, Any] = {part: job and job.result for part, job in jobs.items()}
    reported = {part: list(job.progress) if job else [] for part, job in jobs.items()}
    unconstrained = results["present"] and results["present"].unconstrained
    present = next(reversed(reported["present"]), None)
    curve = curve_of(case.problem, over, reported[over], present, unconstrained)
    if now.complete:
        found_curve = ccp.Frontier(over=over, points=tuple(curve.points), unconstrained=None)
        record = partial(frontier_record, case.problem, found_curve)
        checks_so_far().keep(keys[over], case.problem, record)
    with st.container(key="run"):
        done = f"{style.label} · {len(curve.points)} of {N_POINTS} points"
        sentence, meaning = wording.headline(curve), wording.price(curve)
        if case.aim is not None:
            done += f", {sum(bool(point.safeguard) for point in curve.points)} safeguarded"
            sentence, meaning = wording.safeguard_headline(curve), wording.safeguard_price(curve)
        show_progress(_JOB, now, sentence, done, meaning, [_download(curve, now)])
        section("What is attainable" if case.aim is None else "What is attainable, with no margin")
        found = {part: best for part, best in results.items() if part in ("tightest", "fewest")}
        show_attainable(case, found, now)
        _show_costs(case, curve, style, now)


def _show_costs(case: Case, curve: Curve, style: MethodStyle, now: Progress) -> None:
    def open_point(value: float) -> None:
        if (point := curve.choices.get(value)) and point.result.x is not None:
            open_in_solve(case.problem.replace(**{curve.scales.over: value}), point.result.x)

    nothing = now.note("No solution was found")
    no_gain = "CVaR has no answer at these settings" if curve.points else nothing
    panels = [
        or_note(charts.worth_panel(curve, style, opens_points=True), nothing),
        or_note(charts.gain_panel(curve, style), no_gain),
    ]
    if _plots_return(case):
        panels[0] = or_note(return_panel(case, curve, style), nothing)
    if case.aim is not None:
        panels[1] = or_note(charts.expected_panel(curve, style, case.problem.alpha), nothing)
    if case.holdout is not None:
        unseen = charts.holdout_panel(curve, style, case.problem.alpha, case.units.scenarios)
        panels.append(or_note(unseen, nothing))
    show_panels(panels, key="frontier-charts", height=17, live=now.active, on_pick=open_point)
    show_points(case.problem, curve, open_point)


def _download(curve: Curve, now: Progress) -> Download:
    text = csv_text(curve.table()) if curve.points and not now.active else ""
    return Download(
        "CSV", "frontier.csv", text, "The points, unrounded, in the solver's own units."
    )
