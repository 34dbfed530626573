"""The tables that a workbook and a report show."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ccp_core.analysis.new_data.holdout import breach_rate
from ccp_core.catalogue.registry import describe
from ccp_core.check import evaluate
from ccp_core.export.entry import StudyEntry


def summary_table(entries: Sequence[StudyEntry]) -> pd.DataFrame:
    return pd.DataFrame([_summary(entry) for entry in entries])


def _summary(entry: StudyEntry) -> dict[str, Any]:
    result, x, description = entry.result, entry.x, describe(entry.problem)
    row = {"name": entry.name, "alpha": entry.problem.alpha}
    row |= {name: value for name, value in description.settings().items() if name not in row}
    row |= {"method": result.method, "verdict": entry.verdict_label}
    row["status"] = "not_optimised" if entry.is_current else result.status.value
    for name in ("objective", "gap", "scenarios", "violations", "allowed_violations"):
        row[name] = getattr(result, name)
    if x is not None:
        seen = evaluate(entry.problem, x)
        row |= {"objective": seen.objective, "violations": seen.violations}
        if entry.problem.chance_limits()[0].probabilities is not None:
            row["violation_probability"] = seen.violation_probability
        for own in seen.constraints[1:]:
            row[f"{own.name}: breaches"] = own.violations
        row |= description.figures(x, entry.capital)
    if x is not None and entry.holdout is not None:
        rate = breach_rate(entry.holdout, x)
        row |= {f"holdout_{name}": getattr(rate, name) for name in ("rate", "lower", "upper")}
    if entry.expected is not None:
        row["expected_rate"] = entry.expected.rate
    if (promise := entry.safeguard) is not None:
        row |= {"promise_kept": promise.kept, "margin": promise.margin}
        row["objective_with_no_margin"] = promise.plain_objective
    return row


def settings_table(entry: StudyEntry) -> pd.DataFrame:
    """Return every argument of the problem and of the solver that is not data."""
    arguments = entry.problem.arguments(slice(1))
    settings = {k: v for k, v in arguments.items() if isinstance(v, int | float | str)}
    settings |= describe(entry.problem).further_settings()
    if entry.problem.as_observed().chance_limits()[0].probabilities is not None:
        settings["probabilities"] = "unequal"
    settings |= {name: value for name, value in entry.settings.items() if value is not None}
    if (promise := entry.safeguard) is not None:
        settings |= {"meant_to_hold_on": "new data", "folds": promise.folds}
        if promise.confidence is not None:
            settings["confidence"] = promise.confidence
    if not isinstance(settings.get("start", ""), str):
        settings["start"] = "a known solution"
    values = [v if isinstance(v, int | float) else str(v) for v in settings.values()]
    return pd.DataFrame({"setting": list(settings), "value": pd.Series(values, dtype=object)})


def scenario_table(entry: StudyEntry) -> pd.DataFrame:
    """Return each scenario's outcome under the solution, and whether it is a breach."""
    problem, x = entry.problem, entry.x
    assert x is not None
    description = describe(problem)
    outcomes, seen = description.outcomes(x), evaluate(problem, x)
    columns: dict[str, Any] = {"scenario": description.labels, outcomes.name: outcomes.values}
    if (probabilities := problem.chance_limits()[0].probabilities) is not None:
        columns["probability"] = probabilities
    columns["breach"] = seen.violated
    for own in seen.constraints[1:]:
        if own.scenarios == problem.n_scenarios:
            columns[f"{own.name}: breach"] = own.violated
    return pd.DataFrame(columns)
