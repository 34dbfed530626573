"""A frontier in the page's units, with nothing about how it looks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import pandas as pd

from ccp_core.allowance.probabilities import value_at_risk
from ccp_core.analysis.frontier import Frontier, FrontierPoint
from ccp_core.check import evaluate
from ccp_core.models.table import describe
from ccp_core.problem import Problem
from ccp_core.result import Result
from ccp_core.wording import percent


@dataclass(frozen=True)
class Scales:
    """What the axes measure. `scale` turns the objective into `worth`."""

    over: str
    setting: str
    worth: str
    unit: str
    scale: float
    meaning: str = ""
    maximise: bool = False
    """Whether the objective is maximised. A negative `scale` reverses this for `worth`."""

    @property
    def higher_is_better(self) -> bool:
        return self.maximise == (self.scale > 0)

    @property
    def better(self) -> str:
        return "higher" if self.higher_is_better else "lower"

    @property
    def worth_title(self) -> str:
        return f"{self.worth}, {self.unit}" if self.unit else self.worth

    def place(self, value: float) -> float:
        """Return where a limit or an α lies along the axis, in percent."""
        if self.over != "alpha":
            return percent(-value)
        return percent(1 - value if self.setting == "Service level" else value)

    def label(self, value: float) -> str:
        return f"{self.place(value):.4g}%"

    def worth_of(self, result: Result | None) -> float | None:
        return None if result is None or result.objective is None else self.scale * result.objective

    def safeguarded_worth(self, point: FrontierPoint) -> float | None:
        """Return the safeguarded solution's worth, or None if the promise is not kept."""
        safe = point.safeguard
        return self.worth_of(safe.result) if safe is not None and safe.kept else None

    def gain(self, point: FrontierPoint) -> float | None:
        """Return how much better the point is than CVaR's solution, in the unit of `worth`."""
        own, cvar = point.result.objective, point.cvar.objective
        if own is None or cvar is None:
            return None
        return abs(self.scale) * (own - cvar if self.maximise else cvar - own)


def scales_of(problem: Problem, over: str) -> Scales:
    description, setting = describe(problem), "Service level"
    if description.limit is not None:
        setting = "Allowed breaches" if over == "alpha" else "Loss limit"
    name, scale, unit, meaning = description.worth
    return Scales(over, setting, name, unit, scale, meaning, problem.maximise)


@dataclass(frozen=True)
class Curve:
    """A frontier's `points` in axis order. `present` is the solution at the sidebar's `setting`."""

    scales: Scales
    points: list[FrontierPoint]
    setting: float
    present: FrontierPoint | None
    unconstrained: Result | None
    today: tuple[float, float] | None = None
    """The holdings' place along the axis, and their worth."""

    @property
    def places(self) -> list[float]:
        return [self.scales.place(point.value) for point in self.points]

    @property
    def choices(self) -> dict[float, FrontierPoint]:
        """The points that have a solution to open, by their setting."""
        points = [*self.points, *filter(None, [self.present])]
        return {point.value: point for point in points if point.result.solved}

    def without_cvar(self) -> list[tuple[float, float]]:
        """Return the ranges where CVaR has no answer, each reaching halfway to the next point."""
        places = self.places
        edges = [*places[:1], *((a + b) / 2 for a, b in pairwise(places)), *places[-1:]]
        groups = groupby(range(len(places)), key=lambda i: self.points[i].cvar.solved)
        runs = [list(run) for solved, run in groups if not solved]
        return [(edges[run[0]], edges[run[-1] + 1]) for run in runs]

    def table(self) -> pd.DataFrame:
        """Return the points in the problem's own units, with CVaR's status and any intervals."""
        over = self.scales.over
        table = Frontier(over=over, points=tuple(self.points), unconstrained=None).table()
        table["cvar_status"] = [point.cvar.status.value for point in self.points]
        if any(point.holdout for point in self.points):
            for whose in ("holdout", "cvar_holdout"):
                rates = [getattr(point, whose) for point in self.points]
                for name in ("rate", "lower", "upper"):
                    table[f"{whose}_{name}"] = [getattr(rate, name, None) for rate in rates]
        return table


def curve_of(
    problem: Problem,
    over: str,
    reported: Iterable[FrontierPoint],
    present: FrontierPoint | None,
    unconstrained: Result | None,
) -> Curve:
    """Build the curve. A point that is `reported` again replaces its earlier version."""
    scales, setting = scales_of(problem, over), getattr(problem, over)
    latest = {point.value: point for point in reported}
    points = sorted(latest.values(), key=lambda point: scales.place(point.value))
    same = (point for point in points if math.isclose(point.value, setting))
    own = present and replace(present, value=setting)
    present = next(same, own)
    if present is not None and own is not None and present.safeguard is None:
        present = replace(present, safeguard=own.safeguard)
    return Curve(scales, points, setting, present, unconstrained, _today(problem, scales))


def _today(problem: Problem, scales: Scales) -> tuple[float, float] | None:
    """Return the holdings' place, which is the tightest setting that they meet, and their worth."""
    description = describe(problem)
    if (x := description.current) is None:
        return None
    seen = evaluate(problem, x)
    value = seen.violation_probability
    if scales.over != "alpha":
        value = -value_at_risk(description.outcomes(x).values, problem.alpha, problem.probabilities)
    return scales.place(value), scales.scale * seen.objective
