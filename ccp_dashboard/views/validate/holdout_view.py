"""The breach rate where a solution was fitted, against that on unseen scenarios."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import ccp_core as ccp
from ccp_core.present.answer import further_rates
from ccp_core.present.charts.figure import or_note
from ccp_core.present.safe_text import csv_text
from ccp_dashboard.answers.case import Case
from ccp_dashboard.answers.holdout import verdict
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import notice, pill, show_grid
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.session import ensure_job
from ccp_dashboard.jobs.solve_task import SolverSettings
from ccp_dashboard.jobs.status import Download, Progress, progress_of, show_progress
from ccp_dashboard.settings import MOST_SECONDS
from ccp_dashboard.tab import this_tab
from ccp_dashboard.views.compare.table import method_chip
from ccp_dashboard.views.validate.caveats import show_hindsight
from ccp_dashboard.views.validate.holdout_charts import rates_panel, running_panel
from ccp_dashboard.views.validate.holdout_data import Tested, put_to_test
from ccp_dashboard.views.validate.tasks import fit_task, fitted_methods

_DEFAULT_SHARE = 0.25
_WITH_MARGIN = "The first row has a margin for new data, which was found without the hold-out."
_WEIGHTED = "The rates are total probabilities, and so the intervals are approximate."
_RECENT = "The fitted rate is weighted by the half-life. The unseen scenarios count equally."
_BADGES = {"good": "Within α", "warning": "Over α, perhaps by chance", "error": "Clearly over α"}
_HEADINGS = {
    "Method": "CVaR is the usual cautious stand-in for this constraint.",
    "Breaches where fitted": "In-sample: the solver chose the solution to keep this within α.",
    "Breaches unseen": "Breaches in the hold-out, which the solver never saw.",
    "95% interval": "The exact (Clopper-Pearson) interval for the true breach probability.",
    "Verdict": "The unseen rate against α. It is clearly over if its whole interval is.",
}


def show_holdout(name: str, case: Case, settings: SolverSettings, _place: DeltaGenerator) -> None:
    training, holdout = case.problem, case.holdout
    if holdout is None:
        training, holdout = this_tab().remember(
            "default_split", case.identity, lambda: ccp.split(case.problem, _DEFAULT_SHARE)
        )
    size, scenarios = holdout.n_scenarios, case.units.scenarios
    which = f"the latest {size:,}" if holdout.is_dated else f"{size:,} others, drawn at random"
    split = f"Fitted to {training.n_scenarios:,} {scenarios}, and tested on {which}"
    request, methods = (case.identity, settings), fitted_methods(settings)
    job = ensure_job(
        name,
        request,
        fit_task,
        training,
        settings,
        case.aim,
        time_limit=MOST_SECONDS,
        long=settings.is_long,
    )

    def draw() -> None:
        now = progress_of(job)
        results = {result.method: result for result in list(job.progress)}
        points = {method: result.x for method, result in results.items() if result.x is not None}
        tests = {method: put_to_test(training, holdout, x) for method, x in points.items()}
        alpha, own = training.alpha, results.get(settings.method)
        sentence, meaning = ("No solution was found to test.", own.message) if own else ("", "")
        if test := tests.get(settings.method):
            sentence = (
                f"Breaches in {test.fitted.rate:.1%} of fitted {scenarios}, and "
                f"{test.unseen.rate:.1%} of unseen ones."
            )
            meaning = verdict(test.unseen, alpha)[1] + further_rates(holdout, test.unseen)
        with st.container(key="run"):
            show_progress(name, now, sentence, split, meaning, [_download(tests, now)])
            show_grid(_HEADINGS, [_row(m, tests.get(m), m in results, alpha) for m in methods])
            charts = [chart(tests, alpha, scenarios) for chart in (rates_panel, running_panel)]
            panels = [or_note(chart, now.note("No solution to test")) for chart in charts]
            show_panels(panels, key="validation-charts", height=15, live=now.active)
            if (promise := job.result) is not None:
                words = _WITH_MARGIN if promise.kept else promise.message.replace("alpha", "α")
                notice("info" if promise.kept else "warning", words)
            if training.chance_limits()[0].probabilities is not None:
                st.caption(
                    _WEIGHTED if holdout.chance_limits()[0].probabilities is not None else _RECENT
                )
            show_hindsight(case, training.n_scenarios, "set a hold-out in the sidebar")
            st.caption(
                f"The interval assumes independent {scenarios}, distributed as future ones are. "
                "“Hold-out” in the sidebar sets the share that is kept back."
            )

    follow(job, draw)


def _row(method: str, test: Tested | None, ended: bool, alpha: float) -> list[str]:
    if test is None:
        figures = ["–", "–", "–", "No answer"] if ended else []
        return [method_chip(method), *figures]
    counts = (
        f"{r.breaches:,} of {r.scenarios:,}: {r.rate:.1%}" for r in (test.fitted, test.unseen)
    )
    interval = f"{test.unseen.lower:.1%} to {test.unseen.upper:.1%}"
    tone, _ = verdict(test.unseen, alpha)
    luck = ", perhaps by luck" if test.unseen.rate <= alpha < test.unseen.upper else ""
    return [method_chip(method), *counts, interval, pill(_BADGES[tone] + luck, tone)]


def _columns(rate: ccp.BreachRate) -> dict[str, float]:
    columns = {name: value for name, value in vars(rate).items() if name != "further"}
    return columns | {f"rate_{k}": own.rate for k, own in enumerate(rate.further, start=2)}


def _download(tests: dict[str, Tested], now: Progress) -> Download:
    rows = [
        {"method": method, "fitted_rate": test.fitted.rate, **_columns(test.unseen)}
        for method, test in tests.items()
    ]
    text = csv_text(pd.DataFrame(rows)) if rows and not now.active else ""
    return Download("CSV", "holdout.csv", text, "The table, unrounded.")
