"""The backtest: refitting through history, with its tests in plain words."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_core.analysis.new_data.backtest import (
    FALLBACK,
    FIRST_LIMIT_ONLY,
    OWN_RETURNS,
    BacktestWindow,
    check_history,
    strategy_records,
    unkept_note,
)
from ccp_core.analysis.new_data.holdout import NOT_RATED
from ccp_core.analysis.portfolio.performance import Performance
from ccp_core.export.records import record_of
from ccp_core.present.charts.backtest import backtest_panels, strategy_styles
from ccp_core.present.charts.styles import MethodStyle
from ccp_core.present.table import Cell, Table, Tone, csv_text
from ccp_core.wording import counted
from ccp_dashboard import widgets
from ccp_dashboard.case import Case
from ccp_dashboard.display import notice, show_table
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
_STEP_HELP = "The weights are held this long before the next refit. Empty means about ten refits."
_HINDSIGHT = "The loss limit was suggested from data that also test it."
_LEVEL = 0.05
_ZONES: dict[str, tuple[Tone, str]] = {
    "green": ("good", "Green light: no more than chance would explain."),
    "yellow": ("warning", "Yellow light: more than chance is likely to explain."),
    "red": ("error", "Red light: far more than chance can explain."),
    NOT_RATED: ("neutral", "The record is too short for a Basel light."),
}
_HEADINGS = {
    "Strategy": "Each is refitted on the same windows.",
    "Breaches": "Breaches in periods that the strategy had not seen.",
    "Worst year": "The highest breach rate in any stretch of a year, or of 250 rows if undated.",
    "How many": "Kupiec's test that the breach probability is α.",
    "Clustered": "Christoffersen's test that a breach makes the next one no likelier.",
    "Basel light": "The regulator's zone, at this α and this number of periods. A short record "
    "is not rated, and neither is a strategy that mostly held the fallback.",
    "Expected": "The return a year that each refit expected of its weights, on average.",
    "Earned": "The return a year, after any trading costs. If the length of a year is not known, "
    "what 1 invested has become.",
    "Sharpe": "The yearly return above cash, over its volatility.",
    "Cash": "The share held in cash, on average.",
    "Worst fall": "The largest drawdown.",
    "Turnover": "Purchases plus sales at a refit, on average. Weights drift between refits.",
}
_TESTS_EXPLAINED = (
    "**How many** is Kupiec's test of the breach rate against α, and **Clustered** is "
    "Christoffersen's test of whether one breach makes the next likelier. Each p is the chance of "
    f"so odd a record if all were well; under {_LEVEL}, the test rejects. The **Basel light** "
    "turns yellow at a count that chance reaches about 1 time in 20, and red at 1 in 10,000."
)


def show_backtest(name: str, case: Case, settings: SolverSettings, row: DeltaGenerator) -> None:
    check_history(case.whole)
    settings = rival_of_cvar(settings)
    splitter, scenarios = case.whole.splitter(), case.description.units.scenarios
    size = splitter.size - splitter.gap
    with row:
        window = _ask_length(f"Window, {scenarios}", "window", max(2, size // 2), _WINDOW_HELP)
        usual_step = max(1, math.ceil((size - window) / _DEFAULT_REFITS))
        usual_step = splitter.whole_step(usual_step)
        step = _ask_length(f"Step, {scenarios}", "step", usual_step, _STEP_HELP)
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
    starts = splitter.starts(window, min(step, size))
    if splitter.gap:
        st.caption(
            "The scenarios overlap, so the window and the step count their first rows. The step "
            f"is {starts.step:,}, a whole number of horizons, and only separate ones are tested."
        )
    request = (case.identity, starts, settings)
    work = (backtest_task, case.whole, window, starts.step, settings, case.aim)
    long = settings.is_long or case.aim is not None or len(starts) > 2 * _DEFAULT_REFITS
    run_check(
        name, request, *work, long=long, draw=partial(_show_frame, name, case, settings, starts)
    )


def _ask_length(label: str, key: str, default: int, help: str) -> int:
    """Ask for a number of rows, and return `default` if the field is left empty."""
    return widgets.number(label, key, placeholder=str(default), help=help, width=180) or default


def _show_frame(
    name: str, case: Case, settings: SolverSettings, starts: range, job: Job, now: Progress
) -> None:
    has_holdings = case.description.current is not None
    styles = strategy_styles(settings.method, safeguard=case.aim is not None, current=has_holdings)
    problem: Any = this_tab().remember("observed", case.identity, case.whole.as_observed)
    windows = list(job.progress)
    records = strategy_records(problem, windows, starts.step)
    periods_in_step = starts.step // (problem.splitter().gap + 1)
    sentence, meaning, text = "", "", ""
    if own := records.get("chance" if case.aim is None else "safeguarded"):
        sentence = (
            f"Breaches in {own.breached.mean():.1%} of {len(own.breached):,} unseen "
            f"{case.description.units.scenarios}; {100 * problem.alpha:.4g}% allowed."
        )
        if case.aim is not None:
            sentence += f" With no margin, {records['chance'].breached.mean():.1%}."
        if own.is_mostly_fallback:
            sentence = f"No solution in {own.fallbacks} of {len(own.weights)} windows. {sentence}"
        meaning, is_lit = _light_sentence(own), own.tests.traffic_light in ("yellow", "red")
        if case.aim is None and is_lit and not own.is_mostly_fallback:
            meaning += " For a margin, open “New data” in the sidebar."
        text = "" if now.active else csv_text(daily_table(records, windows, periods_in_step))
    if now.complete:
        caveat = _HINDSIGHT if scenarios_behind_limit() > starts.start else ""
        request = (case.identity, starts, settings, caveat)
        checks_so_far().keep(request, case.problem, partial(record_of, records, caveat))
    download = Download("CSV", "backtest.csv", text, "Each strategy's record, a row a period.")
    done = f"{len(windows)} of {counted(len(starts), 'window')}"
    show_progress(name, now, sentence, done, meaning, [download])
    show_hindsight(case, starts.start, "take it from the first window")
    show_table(_records_table(records, styles, problem.alpha))
    with st.empty():
        if unkept := unkept_note(windows):
            notice("warning", f"{unkept} {case.whole.advice().replace('alpha', 'α')}")
    charts = backtest_panels(problem, starts.start, records, windows, styles)
    show_charts(charts, now, height=14)
    st.caption(f"{_TESTS_EXPLAINED}\n\n{FALLBACK}")
    if problem.further_limits():
        st.caption(FIRST_LIMIT_ONLY)
    if has_holdings:
        st.caption("“Today” returns to today's weights at each refit, which nobody knew then.")
    if isinstance(getattr(case.whole, "expected_returns", None), Mapping):
        st.caption(OWN_RETURNS)
    if not problem.is_dated:
        st.caption("These data have no dates, so the rows are taken to be in order of time.")


def daily_table(
    records: Mapping[str, Performance], windows: Sequence[BacktestWindow], step: int
) -> pd.DataFrame:
    """Return a row for each period. Turnover falls on the first period of each step."""
    index = records["chance"].returns.index
    window, offset = np.divmod(np.arange(len(index)), step)
    table = pd.DataFrame({"date" if isinstance(index, pd.DatetimeIndex) else "scenario": index})
    for name, record in records.items():
        table[f"{name}_return"] = record.returns.to_numpy()
        table[f"{name}_wealth"] = record.wealth.to_numpy()
        table[f"{name}_drawdown"] = record.drawdown.to_numpy()
        table[f"{name}_breach"] = record.breached.to_numpy()
        table[f"{name}_turnover"] = np.where(offset == 0, record.turnover.to_numpy()[window], 0)
        table[f"{name}_fallback"] = np.array([one.fell_back(name) for one in windows])[window]
    return table


# The table


def _light_sentence(record: Performance) -> str:
    if record.is_mostly_fallback:
        return "These figures are mostly the fallback's. Loosen the limit to test the method."
    both = _p(record.tests.christoffersen_p)
    light = _ZONES[record.tests.traffic_light][1]
    return f"{light} Christoffersen's test of rate and timing: {both}."


def _records_table(
    records: Mapping[str, Performance], styles: Mapping[str, MethodStyle], alpha: float
) -> Table:
    rows = []
    for name, style in styles.items():
        record = records.get(name)
        rows.append([_name(style, record), *(_cells(record, alpha) if record else [])])
    return Table.of_rows("The strategies", _HEADINGS, rows)


def _name(style: MethodStyle, record: Performance | None) -> Cell:
    if record is None or not record.fallbacks:
        return Cell(style.label, style.colour)
    unsolved = f"no solution in {record.fallbacks} of {len(record.weights)} windows"
    if not record.is_mostly_fallback:
        return Cell(style.label, style.colour, aside=f"({unsolved})")
    return Cell(f"{style.label}: {unsolved}", style.colour, "Mostly fallback", "warning")


def _cells(record: Performance, alpha: float) -> list[str | Cell]:
    figures, tests = record.summary(), record.tests
    light = Cell(badge=tests.traffic_light.capitalize(), tone=_ZONES[tests.traffic_light][0])
    return [
        f"{figures['breaches']:,} ({figures['breach_rate']:.1%})",
        _or_dash(record.worst_year, "{:.1%}"),
        f"{count_verdict(record, alpha)} ({_p(tests.kupiec_p)})",
        f"{_timing(record)} ({_p(tests.independence_p)})",
        "Not rated" if record.is_mostly_fallback else light,
        _or_dash(record.yearly_expected_return, "{:.1%}"),
        _or_dash(record.yearly_return, "{:.1%}", f"×{figures['final_wealth']:.3f}"),
        _or_dash(record.sharpe_ratio, "{:.2f}"),
        f"{record.mean_cash:.0%}",
        f"{figures['max_drawdown']:.1%}",
        _or_dash(figures["mean_turnover"], "{:.0%}"),
    ]


def _or_dash(value: float | None, form: str, dash: str = "–") -> str:
    return dash if value is None else form.format(value)


def count_verdict(record: Performance, alpha: float) -> str:
    """Put Kupiec's test in words. It rejects too few breaches as well as too many."""
    if record.tests.kupiec_p >= _LEVEL:
        return "Plausible"
    return "Too many" if record.breached.mean() > alpha else "Too few"


def _timing(record: Performance) -> str:
    """Put the independence test in words. It also rejects breaches that are too spread out."""
    if record.tests.independence_p >= _LEVEL:
        return "No sign"
    breached = record.breached.to_numpy()
    return "Yes" if breached[1:][breached[:-1]].mean() > breached.mean() else "Spaced out"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
