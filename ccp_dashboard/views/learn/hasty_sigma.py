"""What a σ that starts too high, or grows too fast, costs."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from ccp_core.present.charts.figure import Spec, axis, panel
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.views.learn.experiments import (
    BETAS,
    MARKETS,
    SIGMA_FACTORS,
    ScheduleCost,
    schedule_costs,
)
from ccp_dashboard.views.learn.frame import HEIGHT, show_formulas, show_point
from ccp_dashboard.views.learn.picture import line, log_axis


def show() -> None:
    st.sidebar.markdown(
        f"Each point is the mean of PenDC-L's runs on {MARKETS} synthetic markets of 60 assets and "
        "200 days, with α = 10%. Its whisker is one standard error. Two variables leave too few "
        "wrong turns to show the effect."
    )
    with st.spinner("Running PenDC-L with each schedule…"):
        by_start, by_growth = schedule_costs()
    show_point(
        headline(by_start),
        "A low σ lets the method find where a breach is worth allowing. A high σ traps the point "
        f"at the first scenarios it meets. Growing σ by {BETAS[-1]:,} instead of {BETAS[0]} loses "
        f"{by_growth[-1].loss:.1%}, in {by_growth[-1].steps:.0f} steps instead of "
        f"{by_growth[0].steps:.0f}.",
    )
    top = 115 * max(cost.loss + cost.error for cost in (*by_start, *by_growth))
    panels = [
        _panel(
            "Starting too high",
            "First σ, as a multiple of the default",
            SIGMA_FACTORS,
            by_start,
            top,
        ),
        _panel("Growing too fast", "Growth of σ at each level, β", BETAS, by_growth, top),
    ]
    show_panels(panels, key="lesson-panels", height=HEIGHT)
    show_formulas([("The penalty at level t:", r"\sigma^t = \beta^{\,t}\, \sigma^0")])


def headline(by_start: Sequence[ScheduleCost]) -> str:
    """Summarise the loss for every first σ, in two groups split where the loss jumps most."""
    losses = [cost.loss for cost in by_start]
    jump = int(np.diff(losses).argmax()) + 1

    def span(part: Sequence[float]) -> str:
        return " to ".join(dict.fromkeys(f"{loss:.1%}" for loss in (min(part), max(part))))

    return (
        f"A first σ of up to {SIGMA_FACTORS[jump - 1]}× the default loses {span(losses[:jump])}. "
        f"From {SIGMA_FACTORS[jump]}× on, it loses {span(losses[jump:])}."
    )


def _panel(
    title: str, across: str, values: Sequence[float], costs: Sequence[ScheduleCost], top: float
) -> Spec:
    trace = line(
        "Lost, %",
        values,
        [100 * cost.loss for cost in costs],
        METHOD_STYLES["pendc-l"].colour,
        mode="lines+markers+text",
        text=[f"{cost.loss:.1%} " for cost in costs],
        textposition="top left",
        error_y={"array": [100 * cost.error for cost in costs], "thickness": 1},
        cliponaxis=False,
    )
    return panel(
        title,
        "How far PenDC-L ends behind the best answer found. Whiskers are one standard error.",
        [trace],
        xaxis=log_axis(across, values)
        | {"range": np.log10([values[0] / 2, 1.3 * values[-1]]).tolist()},
        yaxis=axis("Objective lost, %", range=[0, top]),
    )
