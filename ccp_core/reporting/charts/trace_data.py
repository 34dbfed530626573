"""A run's trace as series to plot, with nothing about how they look."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import isfinite
from typing import NamedTuple

from ccp_core.models.charts.units import TraceUnits
from ccp_core.problem import Problem
from ccp_core.result import ConstraintStep, Iteration, relative_gap

MAX_POINTS = 600
"""A longer trace is thinned evenly, keeping its last step."""

PHASE_NAMES = {
    "penalty": "Raising the penalty",
    "exchange": "Exchanging scenarios",
    "restart": "Restarting",
    "holdings": "Choosing assets",
    "convex": "One convex solve",
    "dca": "Convex steps",
    "bisection": "Bisecting",
    "mip": "Branching",
}


class Allowed(NamedTuple):
    """What each chance constraint allows: a count, or `by_probability` a percentage."""

    levels: Sequence[float]
    by_probability: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Allowed":
        limits = problem.chance_limits()
        if any(limit.probabilities is not None for limit in limits):
            return cls([100 * limit.alpha for limit in limits], by_probability=True)
        return cls([limit.allowance.count for limit in limits])

    def text(self, place: int = 0) -> str:
        return f"{self.levels[place]:.4g}%" if self.by_probability else f"{self.levels[place]:,}"

    def title(self, units: TraceUnits) -> str:
        if self.by_probability:
            return "Probability of a breach"
        return f"{units.scenarios.capitalize()} in breach"

    def measure(self, units: TraceUnits) -> str:
        return "Probability, %" if self.by_probability else f"Number of {units.scenarios}"


class LimitSeries(NamedTuple):
    """One chance constraint's σ, and its breaches in the unit of `Allowed`."""

    sigma: list[float | None]
    violations: list[float | None]


@dataclass(frozen=True)
class Span:
    """Consecutive steps of one phase, both ends included."""

    phase: str
    first: int
    last: int


@dataclass(frozen=True)
class TraceSeries:
    """A run's series, with an entry for each step, counted from 1. None is a gap in a line."""

    steps: list[int]
    sigma: list[float | None]
    violations: list[float | None]
    further: list[LimitSeries]
    """The σ and the violations of each chance constraint after the first."""
    objective: list[float | None]
    best: list[float | None]
    bound: list[float | None]
    gap: list[float | None]
    """The gap to the bound, in percent."""
    seconds: list[float]
    spans: list[Span]
    captions: list[str]


def trace_series(trace: Sequence[Iteration], units: TraceUnits, allowed: Allowed) -> TraceSeries:
    stride = len(trace) // MAX_POINTS + 1
    kept = [(step, trace[step - 1]) for step in reversed(range(len(trace), 0, -stride))]
    records = [record for _, record in kept]
    scale = units.objective_scale
    spans = []
    for phase, group in groupby(kept, key=lambda pair: pair[1].phase):
        steps = [step for step, _ in group]
        spans.append(Span(phase, steps[0], steps[-1]))
    first, *further = (
        _limit_series(records, place, allowed) for place in range(len(allowed.levels))
    )
    return TraceSeries(
        steps=[step for step, _ in kept],
        sigma=first.sigma,
        violations=first.violations,
        further=further,
        objective=[_number(r.objective, scale) for r in records],
        best=[_number(r.best_objective, scale) for r in records],
        bound=[_number(r.bound, scale) for r in records],
        gap=[_number(relative_gap(r.best_objective, r.bound), 100) for r in records],
        seconds=[r.seconds for r in records],
        spans=spans,
        captions=[_caption(step, len(trace), record, units) for step, record in kept],
    )


def _limit_series(records: Sequence[Iteration], place: int, allowed: Allowed) -> LimitSeries:
    series = LimitSeries([], [])
    for record in records:
        own = record.constraints[place] if record.constraints else record
        series.sigma.append(_number(own.sigma) or None)
        if allowed.by_probability and isinstance(own, ConstraintStep):
            series.violations.append(_number(own.violation_probability, 100))
        else:
            series.violations.append(own.violations)
    return series


def phase_name(phase: str) -> str:
    return PHASE_NAMES.get(phase, phase)


def _number(value: float | None, scale: float = 1.0) -> float | None:
    """Scale the value, or return None if it is not finite, because JSON has no infinity."""
    return float(value) * scale if value is not None and isfinite(value) else None


def _caption(step: int, total: int, record: Iteration, units: TraceUnits) -> str:
    parts = [f"step {step} of {total}", phase_name(record.phase).lower()]
    if record.sigma is not None:
        parts.append(f"σ = {record.sigma:.3g}")
    if record.violations is not None:
        parts.append(f"{units.scenarios} in breach: {record.violations:,}")
    parts.append(f"{1000 * record.seconds:,.1f} ms into the real run")
    return " · ".join(parts)
