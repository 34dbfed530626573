"""A portfolio's frontier in an investor's terms: the return in a year against value at risk."""

from collections.abc import Sequence

from ccp_core.arrays import Floats
from ccp_core.present.charts.figure import Spec, axis, keyed, panel
from ccp_core.present.charts.frontier import Curve, today_marker
from ccp_core.present.charts.styles import METHOD_STYLES, SAFEGUARDED, TODAY, MethodStyle
from ccp_dashboard.answers.case import Case


def return_panel(case: Case, curve: Curve, style: MethodStyle) -> Spec:
    def line(solutions: Sequence[Floats | None], own: MethodStyle, symbol: str) -> Spec:
        pairs = [None if x is None else case.description.risk_and_return(x) for x in solutions]
        return {
            "x": [100 * pair[0] if pair else None for pair in pairs],
            "y": [100 * pair[1] if pair else None for pair in pairs],
            "mode": "lines+markers",
            "line": {"color": own.colour, "width": 2},
            "marker": {"size": 9, "symbol": symbol},
            "hovertemplate": f"{own.label}: %{{y:.2f}}% a year at %{{x:.2f}}%<extra></extra>",
        }

    points, cvar = curve.points, METHOD_STYLES["cvar"]
    values = {"customdata": [point.value for point in points]}
    traces = [
        line([point.cvar.x for point in points], cvar, "square"),
        line([point.result.x for point in points], style, "circle") | values,
    ]
    key = [("●", style.colour, style.label), ("■", cvar.colour, cvar.label)]
    if kept := [p.safeguard.result.x for p in points if p.safeguard and p.safeguard.kept]:
        traces.append(line(kept, SAFEGUARDED, "diamond"))
        key.append(("◆", SAFEGUARDED.colour, SAFEGUARDED.label))
    current = case.description.current
    if current is not None and (pair := case.description.risk_and_return(current)):
        traces.append(today_marker(100 * pair[0], 100 * pair[1]))
        key.append(("★", TODAY.colour, TODAY.label))
    relative = "" if getattr(case.problem, "benchmark", None) is None else "Relative "
    return panel(
        "Yearly return against VaR",
        "Each answer's expected return, before trading costs. Click a round point to open it.",
        traces,
        xaxis=axis(f"{relative}VaR at your α, % per {case.period}", showgrid=False),
        yaxis=axis("Expected return, % a year", automargin=True),
        **keyed(key),
    )
