"""How any model's answer is presented, from the words that it declares."""

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.catalogue.registry import model_of
from ccp_core.wording import significant
from ccp_dashboard.answers.case import Case, Figure, Profile, figures


class GenericCase(Case[ccp.Problem]):
    def figures(self, x: Floats | None) -> list[Figure]:
        meanings = {
            self.description.objective_name: f"The objective; {self.units.better} is better.",
            "Scenarios met": "The share of scenarios in which every limit holds at once.",
            "Worst breach": "The largest excess over a limit in any scenario, in its own units.",
        }
        if x is None:
            return figures(meanings, None)
        seen = ccp.evaluate(self.problem, x)
        worst = significant(float(self.problem.excess(x).max()), 3) if seen.violations else "0"
        return figures(
            meanings, [significant(seen.objective), f"{1 - seen.violation_probability:.1%}", worst]
        )

    def profile(self, x: Floats) -> Profile:
        return Profile(self.description.variable_names(x), x.ravel(), "variables", "Value")

    def facts(self) -> dict[str, str]:
        model, values = model_of(self.problem), self.description.settings()
        return {
            setting.title: _text(setting.to_page(values[setting.argument]))
            for setting in (model.settings if model else ())
        }


def _text(value: float | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "–" if value is None else f"{value:,g}"
