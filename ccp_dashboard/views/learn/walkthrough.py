"""Stepping through a method on the picture."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

import ccp_core as ccp
from ccp_core.present.charts.figure import Spec, axis
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.charts.trace import Allowed, TraceUnits, trace_panels, trace_series
from ccp_core.result import Iteration
from ccp_dashboard import widgets
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.settings import WALKED_METHODS
from ccp_dashboard.views.learn.example import example
from ccp_dashboard.views.learn.experiments import walk
from ccp_dashboard.views.learn.frame import ask_draw, free_optimum, show_formulas
from ccp_dashboard.views.learn.picture import KEY, path, picture, scenarios

_UNITS = TraceUnits("months", "% per month", 100)
_MILLISECONDS_A_STEP = 1800
_ROOM = "max(24rem, 100vh - 19.5rem)"
"""The picture's height. The three traces share it, less their titles."""
_EACH = f"({_ROOM} - 6.3rem) / 3"


def show() -> None:
    draw = ask_draw()
    with st.sidebar:
        method = widgets.radio(
            "Method",
            "walk",
            WALKED_METHODS,
            format_func=lambda name: METHOD_STYLES[name].label,
            captions=[METHOD_STYLES[name].summary for name in WALKED_METHODS],
            help="The method to step through. Its schedule is slowed, so that it can be watched.",
        )
    problem, result, colour = example(draw), walk(draw, method), METHOD_STYLES[method].colour
    title = f"{METHOD_STYLES[method].label} on {problem.n_scenarios} scenarios"
    drawing = picture(problem, f"{title}: faded lines may be breached", [free_optimum(draw)])
    drawing |= {"frames": frames(problem, result, colour), "height": f"calc({_ROOM})"}
    series = trace_series(result.trace, _UNITS, Allowed.of(problem))
    captions = narrate(result.trace, problem.allowed_violations)
    replay = {
        "steps": series.steps,
        "captions": captions,
        "legend": KEY,
        "run": repr((draw, method)),
        "lesson": _MILLISECONDS_A_STEP,
    }
    traces = trace_panels(series, Allowed.of(problem), _UNITS, colour)
    for trace in traces[:-1]:  # The stacked charts share the lowest one's x axis.
        trace["layout"]["xaxis"] = trace["layout"]["xaxis"] | {
            "title": None,
            "showticklabels": False,
        }
        trace["layout"]["margin"] = trace["layout"].get("margin", {}) | {"b": 8}
        trace["height"] = f"calc({_EACH} - 1.1rem)"
    traces[1]["layout"]["yaxis"] |= axis("Months")
    with st.container(key="walkthrough"):
        height = f"calc({_EACH} + 2.2rem)"
        show_panels([drawing, *traces], key="walkthrough-panels", height=height, replay=replay)
    show_formulas(FORMULAS[method])


def frames(problem: ccp.Portfolio, result: ccp.Result, colour: str) -> list[list[Spec]]:
    """Return the traces to draw over the picture at each step."""
    points = [step.x for step in result.trace if step.x is not None]
    return [
        [*scenarios(problem, points[number], step.z), *path(points[: number + 1], colour)]
        for number, step in enumerate(result.trace)
    ]


FORMULAS = {
    "pendc-l": [
        (
            "Move the portfolio x, paying σ for each unit by which scenario s breaches the limit, "
            "times that scenario's weight z:",
            r"x^{k+1} = \arg\min_x\; f(x) + \sigma \sum_s z^k_s\, [g_s(x)]_+",
        ),
        (
            "Lower the weights of the scenarios in breach, keeping them in C: between 0 and "
            "1, and lowered by at most m in all. Then raise σ by a factor β, and repeat:",
            r"z^{k+1} = \Pi_C\!\left(z^k - \tfrac{\sigma}{\rho}\,[g(x^{k+1})]_+\right)",
        ),
    ],
    "pendc-p": [
        (
            "G₁ and G₂ are the sums of the m + 1 and m worst excesses, so their difference is the "
            "worst excess that is not allowed. Penalise it, with G₂ replaced by its tangent n:",
            r"x^{k+1} = \arg\min_x\; f(x) + \sigma \max\{G_1(x), G_2(x)\}"
            r" - \sigma \langle n^k, x\rangle",
        ),
    ],
    "dca": [
        (
            "G₁ and G₂ are the sums of the m + 1 and m worst excesses. Keep G₁ below the tangent "
            "n of G₂, which is a convex region inside the true one:",
            r"x^{k+1} = \arg\min_x\; f(x) \quad\text{s.t.}\quad"
            r" G_1(x) \le G_2(x^k) + \langle n^k, x - x^k\rangle",
        ),
    ],
}
"""For each method, pairs of a sentence and its formula in LaTeX."""


def narrate(trace: Sequence[Iteration], allowed: int) -> list[str]:
    return [
        f"Step {number} of {len(trace)}. {_event(before, step)}; "
        f"{_standing(step, allowed, last=number == len(trace))}."
        for number, (before, step) in enumerate(zip([None, *trace], trace, strict=False), 1)
    ]


def _event(before: Iteration | None, step: Iteration) -> str:
    if before is None:
        if step.sigma is None:
            return "DCA starts from CVaR's answer, which is feasible but cautious"
        return "A breach costs little, so the point lands near the best with no limit"
    assert step.x is not None and before.x is not None
    moved = np.abs(step.x - before.x).max() > 1e-4
    if step.sigma is None:
        if moved:
            return "Letting the worst scenarios breach opens a convex region with a better point"
        return "The new convex region holds nothing better"
    if step.sigma > (before.sigma or 0):
        effect = "pushes the point towards the feasible region" if moved else "does not yet move it"
        return f"The penalty rises to σ = {step.sigma:.2g}, which {effect}"
    faded = step.z is not None and before.z is not None and np.abs(step.z - before.z).max() > 0.01
    if moved:
        return "At the same σ, the point moves across scenarios whose weight has faded"
    return (
        "The point stays, while the worst scenarios lose weight"
        if faded
        else "Nothing changes at this σ"
    )


def _standing(step: Iteration, allowed: int, *, last: bool) -> str:
    count = step.violations or 0
    in_breach = f"{count} {'scenario is' if count == 1 else 'scenarios are'} in breach"
    if count > allowed:
        ending = ", and the method stalls" if last else ""
        return f"{in_breach}, but only {allowed} may be{ending}"
    ending = ", so the run ends here" if last else ""
    return f"{in_breach} and {allowed} may be{ending}"
