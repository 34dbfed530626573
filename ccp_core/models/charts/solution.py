"""The charts that suit the solution of any model."""

from collections.abc import Sequence

from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.models.charts.figure import Spec, axis, panel
from ccp_core.models.charts.histogram import histogram, histogram_panel
from ccp_core.models.charts.labels import named_axis, plotly_literal
from ccp_core.problem import Problem


def values_panel(
    names: Sequence[str], values: Floats, colour: str, *, title: str, plural: str, measure: str
) -> Spec:
    """Draw a bar for each name."""
    bars = {
        "type": "bar",
        "x": list(range(values.size)),
        "y": values.ravel().tolist(),
        "marker": {"color": colour, "line": {"width": 0}},
        "hovertext": [plotly_literal(name) for name in names],
        "hovertemplate": "%{hovertext}: %{y:,.4~r}<extra></extra>",
    }
    return panel(
        title,
        f"Each bar is one of the {plural}.",
        [bars],
        xaxis=named_axis(names, plural) | {"showgrid": False},
        yaxis=axis(measure),
    )


def slack_panel(problem: Problem, x: Floats, colour: str, period: str) -> Spec:
    """Draw how far the scenarios are from a breach."""
    slack = -problem.excess(x).max(axis=1)
    return histogram_panel(
        histogram(slack, evaluate(problem, x).violated, 0.0),
        colour,
        title="Slack in each scenario",
        measure="Slack under the tightest limit",
        period=period,
        value="%{x:,.3~r}",
    )
