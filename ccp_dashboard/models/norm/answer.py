"""How the norm problem's answer is presented."""

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.wording import significant
from ccp_dashboard.shared.charts.figure import Spec, axis, panel
from ccp_dashboard.shared.charts.histogram import histogram, histogram_panel
from ccp_dashboard.shared.solving.case import Case, Figure, Profile, figures

_MEANINGS = {
    "Total of the amounts": "The sum of x. The objective is this with a minus sign.",
    "Scenarios within every limit": "The share in which no sum of squares exceeds the threshold.",
    "Worst overshoot": "How far the largest sum of squares in any scenario is over the threshold.",
}


def slack(problem: ccp.NormProblem, x: Floats) -> Floats:
    """How far each scenario's largest sum of squares is under the threshold, in percent of it."""
    return -100 * problem.excess(x).max(axis=1) / problem.threshold


class NormCase(Case[ccp.NormProblem]):
    def figures(self, x: Floats | None) -> list[Figure]:
        if x is None:
            return figures(_MEANINGS, None)
        within = 1 - ccp.evaluate(self.problem, x).violation_probability
        overshoot = max(0.0, -slack(self.problem, x).min())
        return figures(
            _MEANINGS, [significant(x.sum()), f"{within:.1%}", f"{overshoot:.1f}%"], fixed=1
        )

    def panels(self, x: Floats, colour: str) -> list[Spec]:
        bars = {
            "type": "bar",
            "x": list(range(1, len(x) + 1)),
            "y": x.tolist(),
            "marker": {"color": colour, "line": {"width": 0}},
            "hovertemplate": "x%{x} = %{y:.4g}<extra></extra>",
        }
        spread = histogram(slack(self.problem, x), ccp.evaluate(self.problem, x).violated, 0.0)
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
                title="Room left in each scenario",
                measure="Room under the tightest limit, % of the threshold",
                period=self.period,
            ),
        ]

    def profile(self, x: Floats) -> Profile:
        return Profile([f"x{i + 1}" for i in range(len(x))], x, "variables", "Amount")
