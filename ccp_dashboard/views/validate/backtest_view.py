"""The walk-forward backtest of a portfolio."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_core.analysis.new_data.backtest import (
    FALLBACK,
    FIRST_LIMIT_ONLY,
    check_history,
    unkept_note,
)
from ccp_core.export.checks import record_of
from ccp_core.present.charts.backtest import backtest_panels, strategy_styles
from ccp_core.present.charts.figure import or_note
from ccp_core.present.safe_text import csv_text
from ccp_core.wording import counted
from ccp_dashboard import widgets
from ccp_dashboard.answers.case import Case
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import notice
from ccp_dashboard.handover import scenarios_behind_limit, want_limit
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.session import ensure_job, forget_job
from ccp_dashboard.jobs.solve_task import SolverSettings
from ccp_dashboard.jobs.status import Download, progress_of, show_progress
from ccp_dashboard.pins import checks_so_far
from ccp_dashboard.settings import MOST_SECONDS
from ccp_dashboard.tab import action, this_tab
from ccp_dashboard.views.frontier.task import rival_of_cvar
from ccp_dashboard.views.validate.backtest_data import daily_table, records_of
from ccp_dashboard.views.validate.backtest_table import (
    TESTS_EXPLAINED,
    light_sentence,
    show_records,
)
from ccp_dashboard.views.validate.caveats import show_hindsight
from ccp_dashboard.views.validate.tasks import backtest_task

_DEFAULT_REFITS = 10
_HINDSIGHT = "The loss limit was suggested from data that also test it."


def show_backtest(name: str, case: Case, settings: SolverSettings, row: DeltaGenerator) -> None:
    check_history(case.whole)
    settings = rival_of_cvar(settings)
    size, scenarios = case.whole.n_scenarios, case.units.scenarios
    with row:
        window = _ask_length(
            f"Window, {scenarios}", "window", max(2, size // 2),
            "Each refit uses this many rows, from before its test. Empty means half the data.",
        )  # fmt: skip
        step = _ask_length(
            f"Step, {scenarios}", "step", max(1, -((window - size) // _DEFAULT_REFITS)),
            "The weights are held this long before the next refit. Empty means about ten refits.",
        )  # fmt: skip
    if window >= size:
        forget_job(name)
        notice(
            "error", f"The window leaves none of the {size:,} {scenarios} to test on. Shorten it."
        )
        return
    hint = "Set the sidebar's loss limit from the first window alone, which knows no later data."
    with row.container(width="content", height="stretch", vertical_alignment="bottom"):
        wanted = action(want_limit, settings.method, window)
        st.button("Limit from the first window", on_click=wanted, help=hint)
    starts = range(window, size, min(step, size))
    request = (case.identity, starts, settings)
    args = (case.whole, window, starts.step, settings, case.aim)
    long = settings.is_long or case.aim is not None or len(starts) > 2 * _DEFAULT_REFITS
    job = ensure_job(name, request, backtest_task, *args, time_limit=MOST_SECONDS, long=long)
    follow(job, lambda: _show_frame(name, case, settings, starts, job))


def _ask_length(label: str, key: str, default: int, help: str) -> int:
    """Ask for a number of rows, and return `default` if the field is left empty."""
    typed = widgets.number(
        label,
        key,
        placeholder=str(default),
        help=help,
        width=180,
    )
    return typed or default


def _show_frame(name: str, case: Case, settings: SolverSettings, starts: range, job: Job) -> None:
    now, has_holdings = progress_of(job), case.description.current is not None
    styles = strategy_styles(settings.method, safeguard=case.aim is not None, current=has_holdings)
    problem = this_tab().remember("observed", case.identity, case.whole.as_observed)
    windows = list(job.progress)
    records = records_of(problem, starts, windows)
    sentence, meaning, text = "", "", ""
    if own := records.get("chance" if case.aim is None else "safeguarded"):
        sentence = (
            f"Breaches in {own.breached.mean():.1%} of {len(own.breached):,} unseen "
            f"{case.units.scenarios}; {100 * problem.alpha:.4g}% allowed."
        )
        if case.aim is not None:
            sentence += f" With no margin, {records['chance'].breached.mean():.1%}."
        if own.is_mostly_fallback:
            sentence = f"No solution in {own.fallbacks} of {len(own.weights)} windows. {sentence}"
        meaning = light_sentence(own)
        if case.aim is None and own.tests.traffic_light != "green" and not own.is_mostly_fallback:
            meaning += " For a margin, choose “New data” under α."
        text = "" if now.active else csv_text(daily_table(records, windows, starts.step))
    if now.complete:
        caveat = _HINDSIGHT if scenarios_behind_limit() > starts.start else ""
        request = (case.identity, starts, settings, caveat)
        checks_so_far().keep(request, case.problem, partial(record_of, records, caveat))
    download = Download("CSV", "backtest.csv", text, "Each strategy's record, a row a period.")
    with st.container(key="run"):
        done = f"{len(windows)} of {counted(len(starts), 'window')}"
        show_progress(name, now, sentence, done, meaning, [download])
        show_hindsight(case, starts.start, "take it from the first window")
        show_records(records, styles, problem.alpha)
        with st.empty():
            if unkept := unkept_note(windows):
                notice("warning", f"{unkept} {case.whole.advice().replace('alpha', 'α')}")
        charts = backtest_panels(
            problem.index, problem.alpha, starts.start, records, windows, styles
        )
        panels = [or_note(chart, now.note("")) for chart in charts]
        show_panels(panels, key="validation-charts", height=14, live=now.active)
        st.caption(f"{TESTS_EXPLAINED}\n\n{FALLBACK}")
        if problem.further_limits():
            st.caption(FIRST_LIMIT_ONLY)
        if has_holdings:
            st.caption("“Today” keeps today's weights throughout, which nobody knew at the time.")
        if not problem.is_dated:
            st.caption("These data have no dates, so the rows are taken to be in order of time.")
