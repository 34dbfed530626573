"""The charts of a hold-out."""

from collections.abc import Mapping

from ccp_core.present.charts.figure import (
    LIMIT_COLOUR,
    QUIET_COLOUR,
    Spec,
    axis,
    keyed,
    limit_line,
    named_axis,
    panel,
)
from ccp_core.present.charts.rates import rate_dots
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_dashboard.views.validate.holdout_data import Tested


def rates_panel(tests: Mapping[str, Tested], alpha: float, scenarios: str) -> Spec:
    traces = []
    for place, (method, test) in enumerate(tests.items()):
        colour = METHOD_STYLES[method].colour
        fitted = {
            "x": [place - 0.12],
            "y": [100 * test.fitted.rate],
            "mode": "markers",
            "marker": {"color": colour, "size": 10, "symbol": "circle-open", "line": {"width": 2}},
            "hovertemplate": "Fitted: %{y:.1f}%<extra></extra>",
        }
        traces += [fitted, rate_dots([place + 0.12], [test.unseen], colour)]
    names = [METHOD_STYLES[method].label for method in tests]
    top = 115 * max([alpha, *(test.unseen.upper for test in tests.values())])
    return panel(
        "Fitted against unseen",
        "The breach rate where the solution was fitted, and on the hold-out with its 95% interval.",
        traces,
        xaxis=axis("Method", showgrid=False, **named_axis(names, "methods")),
        yaxis=axis(f"Breaches, % of {scenarios}", range=[-0.03 * top, top]),
        shapes=[limit_line("y", 100 * alpha, "allowed (α)")],
        **keyed([("○", QUIET_COLOUR, "fitted"), ("●", QUIET_COLOUR, "unseen, with 95% interval")]),
    )


def running_panel(tests: Mapping[str, Tested], alpha: float, scenarios: str) -> Spec:
    traces, key = [], []
    for method, test in tests.items():
        label, colour, _ = METHOD_STYLES[method]
        key.append(("━", colour, label))
        hover = f"{label}: %{{y}} in the first %{{x}}<extra></extra>"
        line = {"color": colour, "width": 2, "shape": "hv"}
        traces.append(
            {
                "x": test.seen,
                "y": test.so_far,
                "mode": "lines",
                "line": line,
                "hovertemplate": hover,
            }
        )
    if tests:
        size = next(iter(tests.values())).unseen.scenarios
        line = {"color": LIMIT_COLOUR, "width": 1.5, "dash": "dash"}
        traces.append(
            {
                "x": [0, size],
                "y": [0, alpha * size],
                "mode": "lines",
                "line": line,
                "hoverinfo": "skip",
            }
        )
    return panel(
        "Breaches as they add up",
        "A solution that holds stays near the dashed line, or under it. A jump is a cluster.",
        traces,
        xaxis=axis(f"Number of unseen {scenarios}", showgrid=False),
        yaxis=axis("Number of breaches"),
        **keyed([*key, ("╌", LIMIT_COLOUR, "allowed")]),
    )
