"""What the three checks have in common: one job, a row of charts, and a warning of hindsight."""

from collections.abc import Callable, Hashable
from typing import Any

import streamlit as st

from ccp_core.present.charts.figure import Spec, or_note
from ccp_dashboard.case import Case
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import notice
from ccp_dashboard.handover import scenarios_behind_limit
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.session import ensure_job
from ccp_dashboard.runs import Progress, progress_of
from ccp_dashboard.settings import MOST_SECONDS


def run_check(
    name: str, request: Hashable, *work: Any, long: bool, draw: Callable[[Job, Progress], None]
) -> None:
    """Start `work`, a task and its arguments, unless it has been started. Draw it as it goes."""
    job = ensure_job(name, request, *work, time_limit=MOST_SECONDS, long=long)

    def draw_frame() -> None:
        now = progress_of(job)
        with st.container(key="run"):
            draw(job, now)

    follow(job, draw_frame)


def show_charts(charts: list[Spec], now: Progress, height: float) -> None:
    panels = [or_note(chart, now.note("No solution to test")) for chart in charts]
    show_panels(panels, key="validation-charts", height=height, live=now.active)


def show_hindsight(case: Case, fitted: int, remedy: str = "type a limit of your own") -> None:
    """Warn if the limit came from more than the `fitted` scenarios that the check starts from."""
    if case.description.limit is None:
        return
    behind, scenarios = scenarios_behind_limit(), case.description.units.scenarios
    is_part = behind < case.whole.splitter().size
    extent = f"{behind:,} {scenarios}" if is_part else "the whole history"
    if behind > fitted:
        seen = f"The loss limit was suggested from {extent}, so it has seen the future."
        notice("warning", f"{seen} For a clean test, {remedy}.")
    elif behind:
        st.caption(f"The loss limit was suggested from {extent}, none of which test it.")
    else:
        st.caption(f"A clean test needs a loss limit chosen without the {scenarios} that test it.")
