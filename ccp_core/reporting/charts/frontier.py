"""The charts of a frontier."""

from collections.abc import Sequence

from ccp_core.analysis.frontier import FrontierPoint
from ccp_core.analysis.holdout import BreachRate
from ccp_core.models.charts.figure import (
    LIMIT_COLOUR,
    QUIET_COLOUR,
    Spec,
    axis,
    keyed,
    limit_line,
    panel,
)
from ccp_core.reporting.charts.frontier_data import Curve, Scales
from ccp_core.reporting.charts.rates import rate_dots
from ccp_core.reporting.charts.styles import METHOD_STYLES, SAFEGUARDED, TODAY, MethodStyle
from ccp_core.wording import significant

_CVAR = METHOD_STYLES["cvar"]
_CVAR_BAND = f"rgba{(*bytes.fromhex(_CVAR.colour[1:]), 0.13)}"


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
        traces.append(today_marker(*curve.today))
    if (free := scales.worth_of(curve.unconstrained)) is not None:
        key.append(("┄", QUIET_COLOUR, "no limit"))
        reach = [*curve.places, scales.place(curve.setting)]
        line = {"color": QUIET_COLOUR, "dash": "dot", "width": 1.5}
        ends = {"x": [min(reach), max(reach)], "y": [free, free]}
        traces.insert(0, ends | {"mode": "lines", "line": line, "hoverinfo": "skip"})
    return panel(
        f"What it costs ({scales.better} is better)",
        f"The best answer found at each setting. {scales.meaning}{on_title}",
        traces,
        yaxis=axis(scales.worth_title, automargin=True),
        **_shared_layout(curve, "yours") | keyed(key),
    )


def today_marker(x: float, y: float) -> Spec:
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
    return {
        "x": curve.places,
        "y": list(values),
        "mode": "lines+markers",
        "line": {"color": style.colour, "width": 2},
        "marker": {"size": 8, "symbol": symbol},
        "hovertemplate": f"{style.label} at %{{x:.4~g}}%: {shown}<extra></extra>",
    }


def _allowed(curve: Curve, alpha: float) -> Spec:
    over_alpha = curve.scales.over == "alpha"
    return {
        "x": curve.places,
        "y": [100 * (point.value if over_alpha else alpha) for point in curve.points],
        "mode": "lines",
        "line": {"color": LIMIT_COLOUR, "width": 1.5, "dash": "dash"},
        "hoverinfo": "skip",
    }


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
    return {
        "x": [scales.place(point.value) for point in points],
        "y": worths,
        "customdata": [point.value for point in points],
        "mode": "lines+markers",
        "line": {"color": style.colour, "width": 2},
        "marker": {"color": style.colour, **marker},
        "hovertext": [significant(worth or 0) for worth in worths],
        "hovertemplate": f"At %{{x:.4~g}}%: %{{hovertext}}{hint}<extra></extra>",
    }


def _setting_axis(scales: Scales) -> Spec:
    symbol = {"Service level": " (1 − α)", "Allowed breaches": " (α)"}.get(scales.setting, "")
    return axis(f"{scales.setting}{symbol}, %", showgrid=False)


def _cvar_band(curve: Curve, low: float, high: float) -> Spec:
    is_narrow = abs(high - low) < 0.4 * (max(curve.places) - min(curve.places))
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
    bands = [_cvar_band(curve, low, high) for low, high in curve.without_cvar()]
    place = curve.scales.place(curve.setting)
    present = limit_line("x", place, f" {present_label} ")
    # The label goes on the side that has room.
    anchor = "left" if sum(other < place for other in curve.places) < 2 else "right"
    present["label"] |= {"textposition": "middle", "xanchor": anchor}
    return {"xaxis": _setting_axis(curve.scales), "shapes": [*bands, present]}
