"""What a chance constraint is."""

import numpy as np
import streamlit as st

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.present.charts.figure import LIMIT_COLOUR, Spec, axis, limit_line, panel
from ccp_dashboard import widgets
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.views.learn.example import LIMIT, example
from ccp_dashboard.views.learn.frame import HEIGHT, ask_draw, show_formulas, show_point
from ccp_dashboard.views.learn.picture import FEASIBLE_COLOUR, line

_PERCENTS = range(101)


def invested(percent: float) -> Floats:
    """Return weights with `percent` split equally between the assets, and the rest in cash."""
    return np.array([percent / 2, percent / 2, 100 - percent]) / 100


def breach_counts(problem: ccp.Portfolio) -> list[int]:
    """Count the breaches at each whole percentage invested."""
    return [ccp.evaluate(problem, invested(percent)).violations for percent in _PERCENTS]


def show() -> None:
    problem = example(ask_draw())
    with st.sidebar:
        percent = widgets.slider(
            "Share invested",
            "invested",
            format="%d%%",
            help="Half of it goes into each asset, and the rest stays in cash.",
        )
    counts, allowed = breach_counts(problem), problem.allowed_violations
    most = max(share for share in _PERCENTS if counts[share] <= allowed)
    verdict = "holds" if counts[percent] <= allowed else "is not met"
    show_point(
        f"With {percent}% invested, {counts[percent]} of {problem.n_scenarios} months lose more "
        f"than {-LIMIT:.1%}. {allowed} may, so the rule {verdict}.",
        "A chance constraint lets a limit be breached, but rarely. Investing more earns more, "
        f"and makes more bad months. Move “Share invested”: here the rule allows up to {most}%.",
    )
    panels = [_months_panel(problem, percent), _count_panel(counts, percent, allowed)]
    show_panels(panels, key="lesson-panels", height=HEIGHT)
    show_formulas(
        [
            (
                "A loss beyond the limit has a probability of at most α:",
                r"\Pr[\,g(x, \xi) > 0\,] \le \alpha",
            ),
            ("With S scenarios for ξ, that becomes a count:", r"\#\{s : g_s(x) > 0\} \le \alpha S"),
        ]
    )


def _months_panel(problem: ccp.Portfolio, percent: int) -> Spec:
    x, reach = invested(percent), 105 * np.abs(problem.returns @ invested(100)).max()
    breached = ccp.evaluate(problem, x).violated
    bars = {
        "type": "bar",
        "x": list(range(1, problem.n_scenarios + 1)),
        "y": (100 * problem.returns @ x).round(3).tolist(),
        "marker": {"color": np.where(breached, LIMIT_COLOUR, FEASIBLE_COLOUR).tolist()},
        "hovertemplate": "Month %{x}: %{y:.1f}%<extra></extra>",
    }
    return panel(
        "Each month's return",
        "A bar that passes the dashed line is a breach.",
        [bars],
        xaxis=axis("Month", showgrid=False),
        yaxis=axis("Return, %", range=[-reach, reach]),
        shapes=[limit_line("y", 100 * LIMIT)],
    )


def _count_panel(counts: list[int], percent: int, allowed: int) -> Spec:
    colour = FEASIBLE_COLOUR if counts[percent] <= allowed else LIMIT_COLOUR
    steps = line("Breaches", _PERCENTS, counts, FEASIBLE_COLOUR, mode="lines")
    steps["line"] |= {"shape": "hv"}
    here = line("Yours", [percent], [counts[percent]], colour, marker={"size": 20, "color": colour})
    return panel(
        "Breaches against the share invested",
        "The count moves in steps, which is what makes these problems hard to solve.",
        [steps, here | {"cliponaxis": False}],
        xaxis=axis("Share invested, %", showgrid=False),
        yaxis=axis("Months in breach", rangemode="tozero"),
        shapes=[limit_line("y", allowed, f"{allowed} allowed")],
    )
