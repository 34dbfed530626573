"""How a report and a workbook name settings and figures, and write their values."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ccp_core.catalogue.registry import model_of
from ccp_core.export.entry import StudyEntry

_TITLES = {
    "alpha": "Allowed share of breaches, α",
    "time_limit": "Time limit, seconds",
    "violations": "Breaches",
    "allowed_violations": "Breaches allowed",
    "violation_probability": "Probability of a breach",
    "expected_rate": "Breach rate to expect on new data",
    "margin": "Margin, in standard deviations",
    "holdout_rate": "Breach rate on unseen scenarios",
    "holdout_lower": "… at least (95% interval)",
    "holdout_upper": "… at most (95% interval)",
}
_FRACTIONS = {
    "alpha",
    "gap",
    "violation_probability",
    "holdout_rate",
    "holdout_lower",
    "holdout_upper",
    "expected_rate",
    "confidence",
}


class Style:
    """The titles and formats for these entries' models. ``fractions`` are shown in percent."""

    def __init__(self, entries: Sequence[StudyEntry]) -> None:
        self.fractions, self._titles = set(_FRACTIONS), dict(_TITLES)
        for model in filter(None, (model_of(entry.problem) for entry in entries)):
            self.fractions |= model.fractions()
            self._titles |= model.titles()

    def title(self, name: Any) -> str:
        return self._titles.get(str(name), str(name).replace("_", " ").capitalize())

    def text(self, name: Any, cell: Any) -> str:
        if isinstance(cell, str) or pd.isna(cell):
            return cell if isinstance(cell, str) else "–"
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if name in self.fractions:
            return f"{cell:.2%}" if name == "weight" else f"{100 * cell:.4g}%"
        if name == "quantity":  # A rounded quantity might cover less than the report says.
            return f"{cell:,}"
        return f"{cell:,.0f}" if abs(cell) >= 1e3 else f"{cell:,.6g}"

    def formatted(self, table: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(
            {
                self.title(name): [self.text(name, cell) for cell in cells]
                for name, cells in table.items()
            }
        )
