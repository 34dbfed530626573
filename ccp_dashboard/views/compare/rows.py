"""The runs of a comparison at one moment, and what can be said of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import BreachRate, held_out_rate
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_dashboard.display import duration
from ccp_dashboard.views.solve.snapshot import Snapshot

TIE = 5e-6
"""Objectives whose relative difference is below this count as equal."""


@dataclass(frozen=True)
class Row:
    """One method on one problem. It has no `snapshot` until its turn comes."""

    problem: ccp.Problem
    method: str
    snapshot: Snapshot | None
    holdout: ccp.Problem | None = None

    @property
    def setting(self) -> tuple[float, int]:
        return self.problem.alpha, self.problem.n_scenarios

    @property
    def ended(self) -> bool:
        return self.snapshot is not None and not self.snapshot.active

    @property
    def result(self) -> ccp.Result | None:
        return self.snapshot.answer.result if self.snapshot and self.snapshot.answer else None

    @cached_property
    def unseen(self) -> BreachRate | None:
        return held_out_rate(self.holdout, self.result)


def comparison_of(rows: Sequence[Row]) -> ccp.Comparison:
    """Return the runs that have ended as a `ccp.Comparison`."""
    return ccp.Comparison(
        tuple(
            ccp.ComparisonRun(
                instance=0,
                alpha=row.problem.alpha,
                scenarios=row.problem.n_scenarios,
                method=row.method,
                result=row.result,
                error="" if row.result else row.snapshot.detail,
                holdout=row.unseen,
            )
            for row in rows
            if row.snapshot and row.ended
        ),
        maximise=any(row.problem.maximise for row in rows),
    )


def setting_label(setting: tuple[float, int]) -> str:
    return f"α = {100 * setting[0]:g}%, S = {setting[1]:,}"


def verdict_sentence(rows: Sequence[Row]) -> str:
    """Say which method did best among `rows`, which share one α and S."""
    solved = comparison_of(rows).table().dropna(subset="objective")
    if solved.empty:
        return "No method found a solution."
    best = solved[solved["behind_best"] < TIE].sort_values("seconds")
    first, took = METHOD_STYLES[best["method"].iloc[0]].label, duration(best["seconds"].iloc[0])
    if len(best) > 1:
        return f"{len(best)} methods tie for the best answer; {first} took {took}."
    return f"{first} found {'the best' if len(rows) > 1 else 'an'} answer, in {took}."
