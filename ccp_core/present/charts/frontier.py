"""The charts of a frontier, in the units that people use."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

import pandas as pd

from ccp_core.allowance import value_at_risk
from ccp_core.analysis.frontier import Frontier, FrontierPoint
from ccp_core.analysis.new_data.holdout import BreachRate
from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.present.charts.figure import (
    LIMIT_COLOUR,
    QUIET_COLOUR,
    Spec,
    allowed_line,
    axis,
    keyed,
    limit_line,
    line,
    panel,
    with_markers,
)
from ccp_core.present.charts.solution import rate_dots
from ccp_core.present.charts.styles import METHOD_STYLES, SAFEGUARDED, TODAY, MethodStyle
from ccp_core.present.description import Description
from ccp_core.result import Result
from ccp_core.wording import percent, significant

_CVAR = METHOD_STYLES["cvar"]
_CVAR_BAND = f"rgba{(*bytes.fromhex(_CVAR.colour[1:]), 0.13)}"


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


def scales_of(description: Description[Any], over: str) -> Scales:
    setting = "Service level"
    if description.limit is not None:
        setting = "Allowed breaches" if over == "alpha" else "Loss limit"
    name, scale, unit, meaning = description.worth
    return Scales(over, setting, name, unit, scale, meaning, description.problem.maximise)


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
    description: Description[Any],
    over: str,
    reported: Iterable[FrontierPoint],
    present: FrontierPoint | None,
    unconstrained: Result | None,
) -> Curve:
    """Build the curve. A point that is `reported` again replaces its earlier version."""
    scales, setting = scales_of(description, over), getattr(description.problem, over)
    latest = {point.value: point for point in reported}
    points = sorted(latest.values(), key=lambda point: scales.place(point.value))
    same = (point for point in points if math.isclose(point.value, setting))
    own = present and replace(present, value=setting)
    present = next(same, own)
    if present is not None and own is not None and present.safeguard is None:
        present = replace(present, safeguard=own.safeguard)
    return Curve(scales, points, setting, present, unconstrained, _today(description, scales))


def _today(description: Description[Any], scales: Scales) -> tuple[float, float] | None:
    """Return the holdings' place, which is the tightest setting that they meet, and their worth."""
    if (x := description.current) is None:
        return None
    seen = evaluate(description.problem, x)
    value = seen.violation_probability if scales.over == "alpha" else -_var(description, x)
    return scales.place(value), scales.scale * seen.objective


def _var(description: Description[Any], x: Floats) -> float:
    problem = description.problem
    return value_at_risk(description.outcomes(x).values, problem.alpha, problem.probabilities)


def worth_panel(curve: Curve, style: MethodStyle, *, opens_points: bool = False) -> Spec:
    """Draw the objective at each setting. ``opens_points`` adds a hint to click on a point."""
    scales, on_point = curve.scales, "<br>Click to open" if opens_points else ""
    on_title = " Click a round point to open it." if opens_points else ""
    cvar_worths = [scales.worth_of(point.cvar) for point in curve.points]
    cvar = _line(curve, cvar_worths, _CVAR, "square", "%{y:,.5~r}")
    traces = [cvar, _solutions(curve.points, scales, style, on_point, size=9)]
    if curve.present:
        traces.append(
            _solutions([curve.present], scales, style, on_point, size=15, symbol="circle-open")
        )
    key = [("●", style.colour, style.label), ("■", _CVAR.colour, "CVaR")]
    if any(point.safeguard for point in curve.points):
        key.insert(1, ("◆", SAFEGUARDED.colour, SAFEGUARDED.label))
        worths = [scales.safeguarded_worth(point) for point in curve.points]
        traces.insert(1, _line(curve, worths, SAFEGUARDED, "diamond", "%{y:,.5~r}"))
    if curve.today is not None:
        key.append(("★", TODAY.colour, TODAY.label))
        traces.append(_today_marker(*curve.today))
    if (free := scales.worth_of(curve.unconstrained)) is not None:
        key.append(("┄", QUIET_COLOUR, "no limit"))
        reach = [*curve.places, scales.place(curve.setting)]
        dotted = {"color": QUIET_COLOUR, "dash": "dot", "width": 1.5}
        ends = {"x": [min(reach), max(reach)], "y": [free, free]}
        traces.insert(0, ends | {"mode": "lines", "line": dotted, "hoverinfo": "skip"})
    return panel(
        f"What it costs ({scales.better} is better)",
        f"The best answer found at each setting. {scales.meaning}{on_title}",
        traces,
        yaxis=axis(scales.worth_title, automargin=True),
        **_shared_layout(curve, "yours") | keyed(key),
    )


def return_panel(description: Description[Any], curve: Curve, style: MethodStyle) -> Spec:
    """Draw the frontier in an investor's terms: the return in a year against value at risk."""

    def var(x: Floats) -> float:
        return 100 * _var(description, x)

    def yearly(x: Floats) -> float:
        return 100 * (description.outcomes(x).yearly_mean or 0)

    def joined(solutions: Sequence[Floats | None], own: MethodStyle, symbol: str) -> Spec:
        risks = [None if x is None else var(x) for x in solutions]
        gains = [None if x is None else yearly(x) for x in solutions]
        hover = f"{own.label}: %{{y:.2f}}% a year at %{{x:.2f}}%"
        return with_markers(line(risks, gains, own.colour, hover), size=9, symbol=symbol)

    points = curve.points
    values = {"customdata": [point.value for point in points]}
    traces = [
        joined([point.cvar.x for point in points], _CVAR, "square"),
        joined([point.result.x for point in points], style, "circle") | values,
    ]
    key = [("●", style.colour, style.label), ("■", _CVAR.colour, _CVAR.label)]
    if kept := [p.safeguard.result.x for p in points if p.safeguard and p.safeguard.kept]:
        traces.append(joined(kept, SAFEGUARDED, "diamond"))
        key.append(("◆", SAFEGUARDED.colour, SAFEGUARDED.label))
    if (current := description.current) is not None:
        traces.append(_today_marker(var(current), yearly(current)))
        key.append(("★", TODAY.colour, TODAY.label))
    assert description.limit is not None
    return panel(
        "Yearly return against VaR",
        "Each answer's expected return, before trading costs. Click a round point to open it.",
        traces,
        xaxis=axis(
            f"{description.limit.risk} at your α, % per {description.period}", showgrid=False
        ),
        yaxis=axis("Expected return, % a year", automargin=True),
        **keyed(key),
    )


def _today_marker(x: float, y: float) -> Spec:
    return {
        "x": [x],
        "y": [y],
        "name": TODAY.label,
        "mode": "markers",
        "marker": {"color": TODAY.colour, "size": 16, "symbol": "star"},
        "hovertemplate": "Today, at %{x:.3~g}%: %{y:,.4~r}<extra></extra>",
    }


def gain_panel(curve: Curve, style: MethodStyle) -> Spec:
    bars = {
        "type": "bar",
        "x": curve.places,
        "y": [curve.scales.gain(point) for point in curve.points],
        "marker": {"color": style.colour},
        "hovertemplate": "At %{x:.4~g}%: %{y:,.3~r} better<extra></extra>",
    }
    saves = not curve.scales.higher_is_better
    return panel(
        "Gain over CVaR",
        "CVaR is the usual convex stand-in for this constraint. It is cautious, and that costs.",
        [bars],
        yaxis=axis("Cost saved" if saves else f"Added, {curve.scales.unit or 'in total'}"),
        bargap=0.45,
        margin={"t": 24},
        **_shared_layout(curve, ""),
    )


def expected_panel(curve: Curve, style: MethodStyle, alpha: float) -> Spec:
    safeguards = [point.safeguard for point in curve.points]
    plain = [safe.plain_expected if safe else None for safe in safeguards]
    safeguarded = [safe.expected if safe else None for safe in safeguards]
    lines = [
        _line(curve, [_percent(rate) for rate in rates], own, symbol, "%{y:.1f}%")
        for rates, own, symbol in ((plain, style, "circle"), (safeguarded, SAFEGUARDED, "diamond"))
    ]
    key = [("●", style.colour, style.label), ("◆", SAFEGUARDED.colour, SAFEGUARDED.label)]
    return panel(
        "Breaches to expect on new data",
        "Estimated by cross-validation. Above the dashed line, no margin could keep the promise.",
        [_allowed(curve, alpha), *lines] if any(safeguards) else [],
        xaxis=_setting_axis(curve.scales),
        yaxis=axis("% of new scenarios", rangemode="tozero"),
        **keyed([*key, ("╌", LIMIT_COLOUR, "α")]),
    )


def _percent(rate: BreachRate | None) -> float | None:
    return None if rate is None else 100 * rate.rate


def _line(
    curve: Curve, values: Sequence[float | None], style: MethodStyle, symbol: str, shown: str
) -> Spec:
    trace = line(curve.places, values, style.colour, f"{style.label} at %{{x:.4~g}}%: {shown}")
    return with_markers(trace, size=8, symbol=symbol)


def _allowed(curve: Curve, alpha: float) -> Spec:
    over_alpha = curve.scales.over == "alpha"
    levels = [100 * (point.value if over_alpha else alpha) for point in curve.points]
    return allowed_line(curve.places, levels)


def holdout_panel(curve: Curve, style: MethodStyle, alpha: float, scenarios: str) -> Spec:
    points = curve.points
    key = [("●", style.colour, style.label), ("●", _CVAR.colour, "CVaR"), ("╌", LIMIT_COLOUR, "α")]
    return panel(
        f"Breaches on unseen {scenarios}",
        "Each answer's rate on the hold-out, with its exact 95% interval.",
        [
            _allowed(curve, alpha),
            rate_dots(curve.places, [point.cvar_holdout for point in points], _CVAR.colour),
            rate_dots(curve.places, [point.holdout for point in points], style.colour),
        ],
        xaxis=_setting_axis(curve.scales),
        yaxis=axis(f"% of unseen {scenarios}", rangemode="tozero"),
        **keyed(key),
    )


def _solutions(
    points: Sequence[FrontierPoint], scales: Scales, style: MethodStyle, hint: str, **marker: object
) -> Spec:
    worths = [scales.worth_of(point.result) for point in points]
    places = [scales.place(point.value) for point in points]
    trace = line(places, worths, style.colour, f"At %{{x:.4~g}}%: %{{hovertext}}{hint}")
    return with_markers(trace, color=style.colour, **marker) | {
        "customdata": [point.value for point in points],
        "hovertext": [significant(worth or 0) for worth in worths],
    }


def _setting_axis(scales: Scales) -> Spec:
    symbol = {"Service level": " (1 − α)", "Allowed breaches": " (α)"}.get(scales.setting, "")
    return axis(f"{scales.setting}{symbol}, %", showgrid=False)


def _cvar_band(curve: Curve, low: float, high: float, width: float) -> Spec:
    is_narrow = abs(high - low) <= 0.4 * width
    text = "CVaR <br>has no <br>answer" if is_narrow else "CVaR has no answer"
    # In a narrow band, a curve of returns starts in the bottom corner.
    edge = "top" if is_narrow and curve.scales.higher_is_better else "bottom"
    return {
        "type": "rect",
        **{"x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1},
        "label": {"text": text, "textposition": f"{edge} center", "padding": 16},
        **{"fillcolor": _CVAR_BAND, "line": {"width": 0}, "layer": "below"},
    }


def _shared_layout(curve: Curve, present_label: str) -> Spec:
    place = curve.scales.place(curve.setting)
    # While a frontier is being drawn, the user's setting may lie far beyond its points.
    left, right = min([place, *curve.places]), max([place, *curve.places])
    bands = [_cvar_band(curve, low, high, right - left) for low, high in curve.without_cvar()]
    present = limit_line("x", place, f" {present_label} ")
    # The label goes on the side that has room.
    anchor = "left" if place - left <= 0.2 * (right - left) else "right"
    present["label"] |= {"textposition": "middle", "xanchor": anchor}
    return {"xaxis": _setting_axis(curve.scales), "shapes": [*bands, present]}
