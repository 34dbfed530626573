"""The Compare page: several methods on one problem."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.comparison import variant
from ccp_core.analysis.new_data.holdout import BreachRate, held_out_rate, rate_text
from ccp_core.present.charts.figure import (
    Spec,
    axis,
    limit_line,
    line,
    log_ticks,
    panel,
    with_markers,
)
from ccp_core.present.charts.solution import Profile, bars_panel, named_bars, side_by_side
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.charts.trace import Allowed, TraceUnits, trace_series
from ccp_core.present.comparison import comparison_csv, comparison_latex
from ccp_core.present.table import Cell, Table, Tone
from ccp_core.result import relative_gap
from ccp_core.wording import counted, significant
from ccp_dashboard.case import Case
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import (
    cell_html,
    duration,
    method_cell,
    notice,
    optional_notice,
    show_headline,
    show_table,
)
from ccp_dashboard.inputs.solver import Plan
from ccp_dashboard.jobs.batch import Batch
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.session import ensure_batch, forget_job, shared_pool
from ccp_dashboard.jobs.tasks import SolverSettings, timed_task
from ccp_dashboard.runs import Download, Snapshot, offer_remedy, show_actions, take_snapshot
from ccp_dashboard.tab import this_tab

_JOB = "compare"
_LOADING_SECONDS = 10.0
"""The allowance for loading libraries, on top of a run's time limit."""
_TIE = 5e-6
"""Objectives whose relative difference is below this count as equal."""
_MOST_GROUPS = 12
_LABEL_SIZE = np.array([0.2, 0.09])
"""A name's width and height, as shares of the range of the dots."""
_IN_SAMPLE = (
    "These figures are in-sample, and unseen data usually show more breaches. "
    "Set a hold-out under “New data” in the sidebar to see how many."
)
_UNSEEN = "Breaches, unseen"
_HEADINGS = {
    "Method": "Each has the same colour in every chart.",
    "α": "The allowed share of breaches.",
    "S": "The number of scenarios.",
    "Objective": "What is optimised.",
    "Behind best": "The distance to the best objective at this α and S, as a share of that.",
    "Time": "Runs take turns, and loading libraries is not counted.",
    "Scenarios met": "The in-sample probability, which must be at least 1 − α.",
    _UNSEEN: "The share of the hold-out in breach, with its exact 95% interval.",
    "Gap": "The distance to the tightest bound that any method proved.",
    "Status": "What is known about the answer.",
}

Calls = dict[Hashable, tuple[ccp.Problem, SolverSettings]]


@dataclass(frozen=True)
class Row:
    """One method on one problem. It has no `snapshot` until its turn comes."""

    problem: ccp.Problem
    method: str
    snapshot: Snapshot | None
    holdout: ccp.Problem | None = None

    @property
    def setting(self) -> tuple[float, int]:
        return self.problem.alpha, self.problem.n_scenarios

    @property
    def ended(self) -> bool:
        return self.snapshot is not None and not self.snapshot.active

    @property
    def result(self) -> ccp.Result | None:
        return self.snapshot.answer.result if self.snapshot and self.snapshot.answer else None

    @cached_property
    def unseen(self) -> BreachRate | None:
        return held_out_rate(self.holdout, self.result)


def show_comparison(case: Case | None, plan: Plan) -> None:
    """Run what `plan` asks for unless that is done or under way, and show it as it goes."""
    if case is None or not plan.methods:
        forget_job(_JOB)
        if not plan.methods:
            notice("info", "Choose one or more methods above.")
        return
    calls = _calls(case, plan)
    limit = plan.settings.job_seconds + _LOADING_SECONDS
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
        show_runs(rows, case.description.units, stopped=batch.stop_requested)
        _show_fallbacks(rows, calls)
        if case.holdout is None:
            st.caption(_IN_SAMPLE)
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
    detail += f" · {scope}{_setting_label(rows[0].setting)}"
    show_headline(sentence, badge, tone, detail, faded=False)


def comparison_of(rows: Sequence[Row], *, is_final: bool = False) -> ccp.Comparison:
    """Return the runs as a `ccp.Comparison`. With `is_final`, those that never ended are in it."""

    def run_of(row: Row) -> ccp.ComparisonRun:
        ended = row.snapshot if row.ended else None
        return ccp.ComparisonRun(
            instance=0,
            alpha=row.problem.alpha,
            scenarios=row.problem.n_scenarios,
            method=row.method,
            result=row.result,
            error=ended.detail if ended and not row.result else "",
            holdout=row.unseen,
            verdict=ended.badge if ended else "Skipped",
        )

    return ccp.Comparison(
        tuple(run_of(row) for row in rows if row.ended),
        any(row.problem.maximise for row in rows),
        tuple(run_of(row) for row in rows if is_final and not row.ended),
    )


def _setting_label(setting: tuple[float, int]) -> str:
    return f"α = {100 * setting[0]:g}%, S = {setting[1]:,}"


def verdict_sentence(rows: Sequence[Row]) -> str:
    """Say which method did best among `rows`, which share one α and S."""
    solved = comparison_of(rows).table().dropna(subset="objective")
    if solved.empty:
        return "No method found a solution."
    best = solved[solved["behind_best"] < _TIE].sort_values("seconds")
    first, took = METHOD_STYLES[best["method"].iloc[0]].label, duration(best["seconds"].iloc[0])
    if len(best) > 1:
        return f"{len(best)} methods tie for the best answer; {first} took {took}."
    return f"{first} found {'the best' if len(rows) > 1 else 'an'} answer, in {took}."


def _show_fallbacks(rows: list[Row], calls: Calls) -> None:
    """Say where a time is not that of the backend which the user chose."""
    backend = next(iter(calls.values()))[1].backend
    notes = dict.fromkeys(
        f"{METHOD_STYLES[row.method].label}: {row.result.fallback_note}."
        for row in rows
        if row.result and row.result.backend_fallbacks
    )
    warning = " ".join([f"Not all of this is the work of {backend}.", *notes])
    optional_notice("warning", warning if notes and backend != "auto" else None)


def _downloads(rows: list[Row], active: bool) -> list[Download]:
    comparison = comparison_of(rows, is_final=not active)
    ready = bool(comparison.runs) and not active
    csv, latex = (comparison_csv(comparison), comparison_latex(comparison)) if ready else ("", "")
    return [
        Download("CSV", "comparison.csv", csv, "The table, unrounded, in the solver's own units."),
        Download("LaTeX", "comparison.tex", latex, "The table, for the booktabs package."),
    ]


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
        offer_remedy(case, next(cautious, min(stuck)))


# The table, with a row for every run from the outset so that nothing moves


def show_runs(rows: Sequence[Row], units: TraceUnits, *, stopped: bool) -> None:
    records = comparison_of(rows).table().to_dict("records")
    by_run = {((r["alpha"], r["scenarios"]), r["method"]): r for r in records}
    summaries = [by_run.get((row.setting, row.method)) for row in rows]
    hints = _headings(rows) | {"Objective": f"{units.better.capitalize()} is better."}
    titles = {"Objective": f"Objective ({units.objective.lower()})"}
    lines = []
    for row, summary in zip(rows, summaries, strict=True):
        cells = _cells(row, summary, units, stopped)
        lines.append([cells.get(name, "–" if summary else "") for name in hints])
    headings = {titles.get(name, name): hint for name, hint in hints.items()}
    show_table(
        Table.of_rows("The runs", headings, lines, words=(0, len(headings) - 1)),
        best=[
            i for i, summary in enumerate(summaries) if summary and summary["behind_best"] < _TIE
        ],
        breaks=[i for i in range(1, len(rows)) if rows[i].setting != rows[i - 1].setting],
    )


def _cells(
    row: Row, summary: dict[Any, Any] | None, units: TraceUnits, stopped: bool
) -> dict[str, str | Cell]:
    """Return what is known of the run, by heading. It has a `summary` once it has ended."""
    alpha, size = row.setting
    cells: dict[str, str | Cell] = {
        "Method": method_cell(row.method),
        "α": f"{100 * alpha:g}%",
        "S": f"{size:,}",
        "Status": "Skipped" if stopped else "Waiting",
    }
    if now := row.snapshot:
        cells["Status"] = Cell(badge=now.badge, tone=now.tone, hint=now.detail)
        objective, bound = now.standing
        if objective is not None:
            cells["Objective"] = significant(objective * units.objective_scale, 6)
        cells["Gap"] = _percent(relative_gap(objective, bound)) if now.active else "–"
    if summary:
        behind = summary["behind_best"]
        cells |= {
            "Behind best": "best" if behind < _TIE else _percent(behind),
            "Time": "–" if pd.isna(summary["seconds"]) else duration(summary["seconds"]),
            "Scenarios met": _percent(summary["probability"]),
            "Gap": _percent(summary["gap"]),
        }
    if row.unseen:
        cells[_UNSEEN] = rate_text(row.unseen)
    return cells


def _headings(rows: Sequence[Row]) -> dict[str, str]:
    """Return the headings, except for columns that would be the same in every row."""
    alphas, sizes = map(set, zip(*(row.setting for row in rows), strict=True))
    is_idle = {"α": len(alphas) == 1, "S": len(sizes) == 1, _UNSEEN: rows[0].holdout is None}
    return {name: hint for name, hint in _HEADINGS.items() if not is_idle.get(name)}


def _percent(share: float | None) -> str:
    return "–" if pd.isna(share) else f"{share:.2%}"


# The charts, of the runs at one α and S


def _show_charts(case: Case, rows: list[Row]) -> None:
    settings = list(dict.fromkeys(row.setting for row in rows))
    setting = settings[0]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chips = dict.fromkeys(f"<span>{cell_html(method_cell(row.method))}</span>" for row in rows)
        st.html(f'<div class="ccp-key">{"".join(chips)}</div>')
        if len(settings) > 1:
            setting = st.selectbox(
                "Charts for",
                settings,
                format_func=_setting_label,
                help="The charts show one α and S at a time.",
                width=220,
            )
    rows = [row for row in rows if row.setting == setting]
    panels = [quality_panel(finishes(rows)), *progress_panels(rows, case.description.units)]
    show_panels(panels, key="comparison-charts", height=15)
    points = {row.method: row.snapshot.x for row in rows if row.snapshot}
    profiles = {
        method: case.description.profile(x) for method, x in points.items() if x is not None
    }
    panels = [solutions_panel(profiles)] if profiles else []
    show_panels(panels, key="solution-charts", height=16)


class Finish(NamedTuple):
    seconds: float
    percent_behind: float


def finishes(rows: Sequence[Row]) -> dict[str, Finish]:
    solved = comparison_of(rows).table().dropna(subset="objective").to_dict("records")
    return {run["method"]: Finish(run["seconds"], 100 * run["behind_best"]) for run in solved}


def quality_panel(finishes: Mapping[str, Finish]) -> Spec:
    sides, hover = label_sides(finishes), "%{y:.2f}% behind, in %{x:.3~g} s<extra></extra>"
    dots = [
        {
            "x": [finish.seconds],
            "y": [finish.percent_behind],
            "mode": "markers+text",
            "text": [METHOD_STYLES[method].label if sides[method] else ""],
            "textposition": "bottom center" if sides[method] < 0 else "top center",
            "cliponaxis": False,
            "marker": {"color": METHOD_STYLES[method].colour, "size": 12},
            "hovertemplate": f"{METHOD_STYLES[method].label}: {hover}",
        }
        for method, finish in finishes.items()
    ]
    worst = max([0.1, *(finish.percent_behind for finish in finishes.values())])
    return panel(
        "Quality against time",
        "Each method's final answer. Lower is better, and further left is faster.",
        dots,
        xaxis=_time_axis([finish.seconds for finish in finishes.values()]),
        yaxis=axis("% behind the best", range=[-0.2 * worst, 1.2 * worst]),
    )


def label_sides(finishes: Mapping[str, Finish]) -> dict[str, int]:
    """Place each method's label: 1 is above its dot, -1 is below, and 0 means no room."""
    if not finishes:
        return {}
    dots = np.array([(np.log(f.seconds + 1e-9), f.percent_behind) for f in finishes.values()])
    dots /= np.maximum(np.ptp(dots, axis=0), 0.1) * _LABEL_SIZE
    taken, sides = list(dots), dict.fromkeys(finishes, 0)
    for method, dot in zip(finishes, dots, strict=True):
        for side in (-1, 1) if finishes[method].percent_behind == 0 else (1, -1):
            label = dot + np.array([0, 1.01 * side])
            if (np.abs(label - taken) >= 1).any(axis=1).all():
                taken.append(label)
                sides[method] = side
                break
    return sides


def progress_panels(rows: Sequence[Row], units: TraceUnits) -> list[Spec]:
    allowed = Allowed.of(rows[0].problem)
    traces = {
        row.method: trace_series(row.snapshot.trace, units, allowed) for row in rows if row.snapshot
    }

    def lines(field: str) -> list[Spec]:
        drawn = []
        for method, series in traces.items():
            label, colour, _ = METHOD_STYLES[method]
            hover = f"{label}: %{{y:,.6~g}} after %{{x:.3~g}} s"
            trace = line(series.seconds, getattr(series, field), colour, hover, width=1.6)
            drawn.append(with_markers(trace, size=5) if len(series.steps) <= 20 else trace)
        return drawn

    time = _time_axis([seconds for series in traces.values() for seconds in series.seconds])
    return [
        panel(
            "Objective along the way",
            f"Each step's objective; {units.better} is better. A step with too many breaches is "
            "no answer.",
            lines("objective"),
            xaxis=time,
            yaxis=axis(units.objective, nticks=6, automargin=True),
        ),
        panel(
            f"{allowed.title(units)} ({allowed.text()} allowed)",
            "A step meets the limit once it is on or below the dashed line.",
            lines("violations"),
            xaxis=time,
            yaxis=axis(allowed.measure(units), rangemode="tozero"),
            shapes=[limit_line("y", allowed.levels[0])],
        ),
    ]


def solutions_panel(profiles: Mapping[str, Profile]) -> Spec:
    shown, used = side_by_side(list(profiles.values()), _MOST_GROUPS, where_they_differ=True)
    bars = []
    for method, values in zip(profiles, shown.values.tolist(), strict=True):
        label, colour, _ = METHOD_STYLES[method]
        bars.append(
            named_bars(shown.names, values, colour, f"{label}: %{{hovertext}}, %{{y:,.4~r}}")
        )
    title = "Solutions side by side"
    if len(shown.names) < used:
        title += f": the {len(shown.names)} of {used:,} {shown.plural} that differ most"
    hint = "What each method chose. Whatever no method uses is left out."
    return bars_panel(title, hint, bars, shown, barmode="group")


def _time_axis(seconds: list[float]) -> Spec:
    return axis("Seconds (log scale)", type="log", **log_ticks(seconds) | {"tickformat": "~g"})
