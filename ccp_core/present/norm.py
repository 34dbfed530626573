"""The norm problem's words and charts."""

from ccp_core.analysis.new_data.holdout import BreachRate
from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.models.norm import NormProblem
from ccp_core.present.charts.figure import Spec, axis, panel
from ccp_core.present.charts.solution import Profile, histogram_panel
from ccp_core.present.description import Description, Figure, Measure, figures_of
from ccp_core.wording import rounded_up, significant

_FIGURES = {
    "Total of the amounts": "The sum of x. The objective is this with a minus sign.",
    "Scenarios within every limit": "The share in which no sum of squares exceeds the threshold.",
    "Worst overshoot": "How far the largest sum of squares in any scenario is over the threshold.",
}


class NormDescription(Description[NormProblem]):
    def __init__(self, problem: NormProblem) -> None:
        super().__init__(problem, "Minus the total")
        self.worth = Measure("Total of the amounts", -1)

    def finding(self, x: Floats, expected: BreachRate | None = None) -> str:
        return f"The amounts add up to {significant(x.sum())}."

    def bound_sentence(self, objective: float, bound: float) -> str:
        if not super().bound_sentence(objective, bound):
            return ""
        return f"No solution's total is more than {rounded_up(objective - bound)} above this one's."

    def figures(self, x: Floats | None, capital: float | None = None) -> list[Figure]:
        if x is None:
            return figures_of(_FIGURES, None)
        within = 1 - evaluate(self.problem, x).violation_probability
        overshoot = max(0.0, -self._slack(x).min())
        texts = [significant(x.sum()), f"{within:.1%}", f"{overshoot:.1f}%"]
        return figures_of(_FIGURES, texts, fixed=1)

    def profile(self, x: Floats) -> Profile:
        return super().profile(x)._replace(measure="Amount")

    def panels(self, x: Floats, colour: str, *, standalone: bool = False) -> list[Spec]:
        bars = {
            "type": "bar",
            "x": list(range(1, len(x) + 1)),
            "y": x.tolist(),
            "marker": {"color": colour, "line": {"width": 0}},
            "hovertemplate": "x%{x} = %{y:.4g}<extra></extra>",
        }
        return [
            panel(
                "The amounts, x",
                "The value of each variable.",
                [bars],
                xaxis=axis("Variable number", showgrid=False, dtick=1 + len(x) // 21),
                yaxis=axis("Amount"),
            ),
            histogram_panel(
                self._slack(x),
                evaluate(self.problem, x).violated,
                colour,
                title="Slack in each scenario",
                measure="Slack under the tightest limit, % of the threshold",
                period=self.period,
            ),
        ]

    def _slack(self, x: Floats) -> Floats:
        """Return each scenario's slack under the threshold, in percent of the threshold."""
        return -100 * self.problem.excess(x).max(axis=1) / self.problem.threshold
