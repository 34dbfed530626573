"""How the norm problem's answer is presented."""

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.present.norm import slack
from ccp_core.wording import significant
from ccp_dashboard.answers.case import Case, Figure, Profile, figures

_MEANINGS = {
    "Total of the amounts": "The sum of x. The objective is this with a minus sign.",
    "Scenarios within every limit": "The share in which no sum of squares exceeds the threshold.",
    "Worst overshoot": "How far the largest sum of squares in any scenario is over the threshold.",
}


class NormCase(Case[ccp.NormProblem]):
    def figures(self, x: Floats | None) -> list[Figure]:
        if x is None:
            return figures(_MEANINGS, None)
        within = 1 - ccp.evaluate(self.problem, x).violation_probability
        overshoot = max(0.0, -slack(self.problem, x).min())
        return figures(
            _MEANINGS, [significant(x.sum()), f"{within:.1%}", f"{overshoot:.1f}%"], fixed=1
        )

    def profile(self, x: Floats) -> Profile:
        return Profile([f"x{i + 1}" for i in range(len(x))], x, "variables", "Amount")
