"""The backtest: refitting through history, with its tests in plain words."""

import math
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_core.analysis.new_data.walk import unkept_note
from ccp_core.catalogue.registry import describe
from ccp_core.export.records import record_of
from ccp_core.present.backtest import BacktestWords
from ccp_core.present.table import csv_text
from ccp_core.wording import counted
from ccp_dashboard import widgets
from ccp_dashboard.case import Case
from ccp_dashboard.display import notice, optional_notice, show_table
from ccp_dashboard.handover import scenarios_behind_limit, want_limit
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.session import forget_job
from ccp_dashboard.jobs.tasks import SolverSettings, backtest_task
from ccp_dashboard.pins import checks_so_far
from ccp_dashboard.runs import Download, Progress, rival_of_cvar, show_progress
from ccp_dashboard.tab import action, this_tab
from ccp_dashboard.views.validate.shared import run_check, show_charts, show_hindsight

_DEFAULT_REFITS = 10
_WINDOW_HELP = "Each refit uses this many rows, from before its test. Empty means half the data."
_HINDSIGHT = "The loss limit was suggested from data that also test it."


def show_backtest(name: str, case: Case, settings: SolverSettings, row: DeltaGenerator) -> None:
    if case.description.limit is not None:  # A portfolio's rivals include CVaR.
        settings = rival_of_cvar(settings)
    describing = partial(
        describe(case.whole).backtest, settings.method, safeguard=case.aim is not None
    )
    words = this_tab().remember("backtest_words", (case.identity, settings.method), describing)
    splitter, periods = case.whole.splitter(), f"{case.description.period}s"
    size = splitter.size - splitter.gap
    with row:
        window = _ask_length(f"Window, {periods}", "window", max(2, size // 2), _WINDOW_HELP)
        usual_step = max(1, math.ceil((size - window) / _DEFAULT_REFITS))
        usual_step = splitter.whole_step(usual_step)
        step_help = f"{words.step_help} Empty means about ten refits."
        step = _ask_length(f"Step, {periods}", "step", usual_step, step_help)
    if window >= size:
        forget_job(name)
        notice("error", f"The window leaves none of the {size:,} {periods} to test on. Shorten it.")
        return
    if case.description.limit is not None:
        hint = (
            "Set the sidebar's loss limit from the first window alone, which knows no later data."
        )
        with row.container(width="content", height="stretch", vertical_alignment="bottom"):
            wanted = action(want_limit, settings.method, window)
            st.button("Limit from the first window", on_click=wanted, help=hint)
    starts = splitter.starts(window, min(step, size))
    if splitter.gap:
        st.caption(
            "The scenarios overlap, so the window and the step count their first rows. The step "
            f"is {starts.step:,}, a whole number of horizons, and only separate ones are tested."
        )
    request = (case.identity, starts, settings)
    work = (backtest_task, case.whole, window, starts.step, settings, case.aim)
    long = settings.is_long or case.aim is not None or len(starts) > 2 * _DEFAULT_REFITS
    draw = partial(_show_frame, name, case, settings, words, starts)
    run_check(name, request, *work, long=long, draw=draw)


def _ask_length(label: str, key: str, default: int, help: str) -> int:
    """Ask for a number of rows, and return `default` if the field is left empty."""
    return widgets.number(label, key, placeholder=str(default), help=help, width=180) or default


def _show_frame(
    name: str,
    case: Case,
    settings: SolverSettings,
    words: BacktestWords,
    starts: range,
    job: Job,
    now: Progress,
) -> None:
    windows = list(job.progress)
    records = words.walk.records(windows, starts.step) if windows else {}
    sentence, meaning, text = "", "", ""
    if records:
        sentence, meaning = words.headline(records)
        if case.aim is None and words.needs_margin(records):
            meaning += " For a margin, open “New data” in the sidebar."
        text = "" if now.active else csv_text(words.by_period(records, windows))
    if now.complete:
        has_seen = case.description.limit is not None and scenarios_behind_limit() > starts.start
        caveat = _HINDSIGHT if has_seen else ""
        request = (case.identity, starts, settings, caveat)
        checks_so_far().keep(request, case.problem, partial(record_of, records, caveat))
    download = Download("CSV", "backtest.csv", text, "Each strategy's record, a row a period.")
    done = f"{len(windows)} of {counted(len(starts), 'window')}"
    show_progress(name, now, sentence, done, meaning, [download])
    show_hindsight(case, starts.start, "take it from the first window")
    strategies, *further = words.tables(records)
    show_table(strategies)
    unkept = unkept_note(windows)
    optional_notice("warning", unkept and f"{unkept} {case.whole.advice().replace('alpha', 'α')}")
    show_charts(words.panels(records, windows, starts.start), now, height=14)
    with st.container():
        for table in further:
            show_table(table)
    for caption in (*words.explanations(), *words.walk.caveats()):
        st.caption(caption)
    if not case.whole.is_dated:
        st.caption("These data have no dates, so the rows are taken to be in order of time.")
