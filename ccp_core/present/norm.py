"""The norm problem's solution in words and charts."""

from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.models.norm import NormProblem
from ccp_core.present.charts.figure import Spec, axis, panel
from ccp_core.present.charts.solution import histogram, histogram_panel
from ccp_core.present.description import Description, Measure


def slack(problem: NormProblem, x: Floats) -> Floats:
    """Return each scenario's slack under the threshold, in percent of the threshold."""
    return -100 * problem.excess(x).max(axis=1) / problem.threshold


class NormDescription(Description[NormProblem]):
    @property
    def worth(self) -> Measure:
        return Measure("Total of the amounts", -1)

    def panels(self, x: Floats, colour: str) -> list[Spec]:
        bars = {
            "type": "bar",
            "x": list(range(1, len(x) + 1)),
            "y": x.tolist(),
            "marker": {"color": colour, "line": {"width": 0}},
            "hovertemplate": "x%{x} = %{y:.4g}<extra></extra>",
        }
        spread = histogram(slack(self.problem, x), evaluate(self.problem, x).violated, 0.0)
        return [
            panel(
                "The amounts, x",
                "The value of each variable.",
                [bars],
                xaxis=axis("Variable number", showgrid=False, dtick=1 + len(x) // 21),
                yaxis=axis("Amount"),
            ),
            histogram_panel(
                spread,
                colour,
                title="Slack in each scenario",
                measure="Slack under the tightest limit, % of the threshold",
                period=self.period,
            ),
        ]
