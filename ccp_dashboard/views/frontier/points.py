"""A frontier's points as a table, and a way to open one without a mouse."""

import html
from collections.abc import Callable

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.frontier import FrontierPoint
from ccp_core.analysis.new_data.holdout import rate_text
from ccp_core.present.charts.frontier import Curve, Scales
from ccp_core.wording import significant
from ccp_dashboard.answers.holdout import breach_count
from ccp_dashboard.display import show_grid
from ccp_dashboard.tab import action


def show_points(problem: ccp.Problem, curve: Curve, on_open: Callable[[float], None]) -> None:
    scales = curve.scales
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            f"Click a round point to open it on the Solve page. {scales.meaning}", width="stretch"
        )
        labels = {scales.label(value): value for value in sorted(curve.choices, key=scales.place)}
        st.menu_button(
            "Open a point",
            list(labels) or ["None yet"],
            disabled=not labels,
            on_click=lambda: action(on_open, labels[st.session_state["open_point"]])(),
            help=f"Choose a point by its {scales.setting.lower()}, as a click on the chart does.",
            key="open_point",
        )
    objective = "The objective" if scales.scale > 0 else "Minus the objective"
    headings = {
        scales.setting: "The setting that is varied.",
        html.escape(scales.worth_title): f"{objective}; {scales.better} is better.",
        "With CVaR": "The same figure for the CVaR approximation.",
        "Gain": "How much better than CVaR the answer is.",
        "Breaches": "Breaches among the scenarios that the answer was fitted to.",
        "Status": "What is known about the answer.",
    }
    if any(point.holdout for point in curve.points):
        headings["On the hold-out"] = "The breach rate on unseen scenarios, with its 95% interval."
    rows = [_row(problem, point, scales)[: len(headings)] for point in curve.points]
    if any(point.safeguard for point in curve.points):
        headings["Safeguarded"] = "The same figure with the margin for new data."
        for row, point in zip(rows, curve.points, strict=True):
            row.append(_safeguarded(point, scales))
    show_grid(headings, rows)


def _safeguarded(point: FrontierPoint, scales: Scales) -> str:
    if point.safeguard is None:
        return "–"
    worth = scales.safeguarded_worth(point)
    return "Out of reach" if worth is None else significant(worth)


def _row(problem: ccp.Problem, point: FrontierPoint, scales: Scales) -> list[str]:
    result = point.result
    own, cvar, gain = scales.worth_of(result), scales.worth_of(point.cvar), scales.gain(point)
    return [
        scales.label(point.value),
        "–" if own is None else significant(own),
        "No answer" if cvar is None else significant(cvar),
        "–" if gain is None else significant(gain, 3),
        "–" if result.violations is None else breach_count(problem, result.constraints),
        result.verdict_label,
        rate_text(point.holdout) if point.holdout else "–",
    ]
