"""The three live charts of a run: penalty (or a MIP's gap), violations and objective."""

from collections.abc import Sequence
from typing import Any

from ccp_core.models.charts.figure import (
    LIMIT_COLOUR,
    QUIET_COLOUR,
    Spec,
    axis,
    centred_note,
    corner_key,
    keyed,
    limit_line,
    log_ticks,
    panel,
)
from ccp_core.models.charts.units import TraceUnits
from ccp_core.reporting.charts.trace_data import Allowed, Span, TraceSeries, phase_name

# Faint, so that they never read as a method's colour. The penalty phase is left clear.
_PHASE_TINTS = {
    "mip": "rgba(123,82,199,0.10)",
    "holdings": "rgba(0,158,115,0.13)",
    "exchange": "rgba(230,159,0,0.16)",
    "restart": "rgba(138,148,163,0.18)",
}
_CLEAR = "rgba(0,0,0,0)"
_MOST_MARKERS = 60


def trace_panels(
    series: TraceSeries, allowed: Allowed, units: TraceUnits, colour: str, *, is_exact: bool = False
) -> list[Spec]:
    """Draw the three charts. The exact method has no penalty, so it shows its gap instead."""
    last = max(series.steps, default=1)
    steps = axis("Solver step", range=[0.5, last + 0.5], showgrid=False, **_whole_ticks(last))
    bands = _phase_bands(series.spans)
    has_sigma = any(series.sigma)
    sigmas = [*series.sigma, *(value for own in series.further for value in own.sigma)]
    seen = [*series.violations, *(value for own in series.further for value in own.violations)]
    counts = [*allowed.levels, *(count for count in seen if count is not None)]
    extent = max(counts) - min(counts)
    margin = max(0.05 * allowed.levels[0] if allowed.by_probability else 1.5, 0.14 * extent)
    further = [(f"Limit {k}", own) for k, own in enumerate(series.further, start=2)]
    second: Spec = {"color": QUIET_COLOUR}
    second_key = [("●", QUIET_COLOUR, "second limit")] if further else []

    def line(name: str, values: Sequence[float | None], **style: Any) -> Spec:
        # Each marker is an SVG node, and hundreds would keep the browser from taking clicks.
        few = sum(value is not None for value in values) <= _MOST_MARKERS
        return {
            "name": name,
            "x": series.steps,
            "y": values,
            "mode": "lines+markers" if few else "lines",
            "marker": {"size": 5},
            "line": {"color": colour, "width": 2, **style},
            "hovertemplate": f"{name}: %{{y:.4~g}}<br>step %{{x}}<extra></extra>",
        }

    penalty = panel(
        "Penalty for a breach, σ",
        "The price of a breach. It rises until there are few enough of them.",
        [
            line("σ", series.sigma, shape="hv"),
            *(line(name, own.sigma, shape="hv", **second) for name, own in further),
        ],
        xaxis=steps,
        yaxis=axis("σ (log scale)", type="log", visible=has_sigma, **log_ticks(sigmas)),
        shapes=bands,
        annotations=[centred_note("No penalty in this run")] if bands and not has_sigma else [],
    )
    violations = panel(
        allowed.title(units),
        "The scenarios that are in breach at each step, against what is allowed.",
        [
            line("In breach", series.violations),
            *(line(name, own.violations, **second) for name, own in further),
        ],
        xaxis=steps,
        yaxis=axis(
            allowed.measure(units),
            range=[min(counts) - margin, max(counts) + margin],
            **({"nticks": 6} if allowed.by_probability else _whole_ticks(extent)),
        ),
        shapes=[*bands, *(limit_line("y", level) for level in allowed.levels)],
        **keyed([("╌", LIMIT_COLOUR, _allowed_text(allowed)), *second_key]),
    )
    lines = [
        line("Each step", series.objective, color=QUIET_COLOUR, width=1.2),
        line("Best feasible", series.best, shape="hv", width=2.5),
    ]
    key = [("●", QUIET_COLOUR, "each step"), ("●", colour, "best feasible")]
    if any(series.bound):
        lines.append(line("Bound", series.bound, dash="dot", width=1.2) | {"mode": "lines"})
        key.append(("···", colour, "bound"))
    objective = panel(
        f"Objective ({units.better} is better)",
        "Each step's objective, the best feasible one so far, and a bound that none can beat.",
        lines,
        xaxis=steps,
        yaxis=axis(units.objective, nticks=6, automargin=True),
        shapes=bands,
        annotations=[corner_key(key)],
        margin={"t": 24},
    )
    if not is_exact:
        return [penalty, violations, objective]
    gap = panel(
        "Gap to the bound",
        "The distance from the best answer so far to the bound. At 0 it is proved optimal.",
        [line("Gap, %", series.gap, shape="hv")],
        xaxis=steps,
        yaxis=axis("Gap, %", rangemode="tozero"),
        shapes=bands,
    )
    return [gap, violations, objective]


def _allowed_text(allowed: Allowed) -> str:
    levels = " and ".join(map(allowed.text, range(len(allowed.levels))))
    if len(allowed.levels) > 1:
        return f"{levels} allowed"
    return f"{levels} allowed ({'α' if allowed.by_probability else 'm'})"


def phase_legend(spans: Sequence[Span]) -> list[tuple[str, str]]:
    """Return the name and tint of each phase that occurs."""
    return [(phase_name(phase), _PHASE_TINTS.get(phase, _CLEAR)) for phase in _phases(spans)]


def _phases(spans: Sequence[Span]) -> list[str]:
    return list(dict.fromkeys(span.phase for span in spans))


def _phase_bands(spans: Sequence[Span]) -> list[Spec]:
    """Draw one shape for each phase, however often it recurs. Plotly is slow with many shapes."""
    return [
        {
            "type": "path",
            "path": "".join(
                f"M{span.first - 0.5},0V1H{span.last + 0.5}V0Z"
                for span in spans
                if span.phase == phase
            ),
            "yref": "paper",
            "layer": "below",
            "fillcolor": _PHASE_TINTS.get(phase, _CLEAR),
            "line": {"width": 0},
        }
        for phase in _phases(spans)
    ]


def _whole_ticks(extent: float) -> Spec:
    return {"dtick": 1} if extent < 5 else {"nticks": 6}
