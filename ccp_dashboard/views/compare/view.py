"""The live part of the Compare page."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import product

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.comparison import variant
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.charts.trace import Allowed
from ccp_core.present.comparison import comparison_csv, comparison_latex
from ccp_core.wording import counted
from ccp_dashboard.answers.case import Case
from ccp_dashboard.answers.holdout import IN_SAMPLE
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import Tone, notice, show_headline, show_table
from ccp_dashboard.inputs.comparison import Plan
from ccp_dashboard.jobs.batch import Batch
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.session import ensure_batch, forget_job, shared_pool
from ccp_dashboard.jobs.solve_task import SolverSettings
from ccp_dashboard.jobs.status import Download, show_actions
from ccp_dashboard.tab import this_tab
from ccp_dashboard.views.compare import chart_data, charts
from ccp_dashboard.views.compare.rows import Row, comparison_of, setting_label, verdict_sentence
from ccp_dashboard.views.compare.table import method_chip, table_html
from ccp_dashboard.views.compare.task import LOADING_SECONDS, timed_task
from ccp_dashboard.views.solve.snapshot import take_snapshot

_JOB = "compare"
_NO_MARGIN = (
    "“New data” does not apply here: methods are compared on these scenarios, with no margin. The "
    "Frontier page shows what the margin costs."
)

Calls = dict[Hashable, tuple[ccp.Problem, SolverSettings]]


def show_comparison(case: Case | None, plan: Plan) -> None:
    """Run what `plan` asks for unless that is done or under way, and show it as it goes."""
    if case is None or not plan.methods:
        forget_job(_JOB)
        if not plan.methods:
            notice("info", "Choose one or more methods above.")
        return
    with st.container():  # Always drawn, so that later elements keep their places.
        if case.aim is not None:
            notice("warning", _NO_MARGIN)
    calls = _calls(case, plan)
    limit = plan.settings.job_seconds + LOADING_SECONDS
    long = {key for key, (_, settings) in calls.items() if settings.is_long}
    batch = ensure_batch(_JOB, timed_task, calls, time_limit=limit, long=long)
    follow(batch, lambda: _show_frame(case, calls, batch))


def _calls(case: Case, plan: Plan) -> Calls:
    base, shared = case.problem, plan.settings
    sizes = [size for size in plan.more_sizes if size <= base.n_scenarios]
    if len(sizes) < len(plan.more_sizes):
        st.caption(f"Values of S above the sidebar's {base.n_scenarios:,} are left out.")
    grid = tuple(product([base.alpha, *plan.more_alphas], [base.n_scenarios, *sizes]))
    problems = this_tab().remember(
        "compared", (case.identity, grid), lambda: {at: variant(base, *at) for at in grid}
    )
    runs = [
        replace(shared, method=method, start=shared.start if method == "mip" else None)
        for method in plan.methods
    ]
    return {(case.identity, at, run): (problems[at], run) for at, run in product(problems, runs)}


def _rows(case: Case, calls: Calls, batch: Batch) -> list[Row]:
    rows = []
    for key, (problem, settings) in calls.items():
        snapshot = None
        if job := batch.jobs.get(key):
            snapshot = take_snapshot(job, problem, settings, shared_pool().place_in_queue(job))
        rows.append(Row(problem, settings.method, snapshot, case.holdout))
    return rows


def _show_frame(case: Case, calls: Calls, batch: Batch) -> None:
    active = not batch.finished  # Read this first: once the batch ends, every row is final.
    rows = _rows(case, calls, batch)
    with st.container(key="comparison"):
        with st.container(horizontal=True, key="headline"):
            _show_progress(rows, active=active, stopped=batch.stop_requested)
            show_actions(_JOB, "Run again", _downloads(rows, active), active=active)
        show_table(table_html(rows, case.units, stopped=batch.stop_requested))
        _show_fallbacks(rows, calls)
        if case.holdout is None:
            st.caption(IN_SAMPLE)
        _show_charts(case, rows)
        if not active:
            _show_failures(case, rows)


def _show_progress(rows: list[Row], *, active: bool, stopped: bool) -> None:
    first = [row for row in rows if row.setting == rows[0].setting]
    waiting = active and not all(row.ended for row in first)
    sentence = "Comparing…" if waiting else verdict_sentence(first)
    badge = "Running" if active else "Stopped" if stopped else "Finished"
    tone: Tone = "info" if active else "warning" if stopped else "neutral"
    detail = f"{sum(row.ended for row in rows)} of {counted(len(rows), 'run')} ended"
    if unsolved := sum(row.ended and not (row.result and row.result.solved) for row in rows):
        detail += f" · {unsolved} without an answer, explained under the charts"
    for row in rows:
        if row.snapshot and row.snapshot.badge == "Queued":
            detail += f" · {row.snapshot.detail}"
    scope = "the headline is for " if len(first) < len(rows) else ""
    detail += f" · {scope}{setting_label(rows[0].setting)}"
    show_headline(sentence, badge, tone, detail, faded=False)


def _show_fallbacks(rows: list[Row], calls: Calls) -> None:
    """Say where a time is not that of the backend which the user chose."""
    backend = next(iter(calls.values()))[1].backend
    notes = dict.fromkeys(
        f"{METHOD_STYLES[row.method].label}: {row.result.fallback_note}."
        for row in rows
        if row.result and row.result.backend_fallbacks
    )
    with st.empty():  # Always drawn, so that later elements keep their places.
        if notes and backend != "auto":
            notice("warning", " ".join([f"Not all of this is the work of {backend}.", *notes]))


def _downloads(rows: list[Row], active: bool) -> list[Download]:
    comparison = comparison_of(rows)
    ready = bool(comparison.runs) and not active
    csv, latex = (comparison_csv(comparison), comparison_latex(comparison)) if ready else ("", "")
    return [
        Download("CSV", "comparison.csv", csv, "The table, unrounded, in the solver's own units."),
        Download("LaTeX", "comparison.tex", latex, "The table, for the booktabs package."),
    ]


def _show_charts(case: Case, rows: list[Row]) -> None:
    settings = list(dict.fromkeys(row.setting for row in rows))
    setting = settings[0]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chips = dict.fromkeys(f"<span>{method_chip(row.method)}</span>" for row in rows)
        st.html(f'<div class="ccp-key">{"".join(chips)}</div>')
        if len(settings) > 1:
            setting = st.selectbox(
                "Charts for",
                settings,
                format_func=setting_label,
                help="The charts show one α and S at a time.",
                width=220,
            )
    rows = [row for row in rows if row.setting == setting]
    allowed = Allowed.of(rows[0].problem)
    panels = [
        charts.quality_panel(chart_data.finishes(rows)),
        *charts.trace_panels(chart_data.traces(rows, case.units), allowed, case.units),
    ]
    show_panels(panels, key="comparison-charts", height=15)
    points = {row.method: row.snapshot.x for row in rows if row.snapshot}
    profiles = {method: case.profile(x) for method, x in points.items() if x is not None}
    panels = [charts.solutions_panel(chart_data.side_by_side(profiles))] if profiles else []
    show_panels(panels, key="solution-charts", height=16)


def _show_failures(case: Case, rows: list[Row]) -> None:
    reasons = {
        (row.method, row.result.message if row.result else row.snapshot.detail): row.snapshot
        for row in rows
        if row.snapshot and row.snapshot.x is None
    }
    for (method, reason), snapshot in reasons.items():
        notice(snapshot.tone, f"{METHOD_STYLES[method].label}: {reason}")
    stuck = {method for (method, _), snapshot in reasons.items() if snapshot.needs_remedy}
    if stuck:
        # A limit that suits the most cautious of them suits the rest.
        cautious = (name for name in ("all-scenarios", "cvar", "dca") if name in stuck)
        case.offer_remedy(next(cautious, min(stuck)))
