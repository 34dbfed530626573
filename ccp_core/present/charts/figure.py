"""Building blocks of figures.

Figures are plain dicts in Plotly's schema: `plotly.graph_objects` would spend longer validating
six figures than the solver spends on the answer. Text and grid colours come from the browser's
theme, in frontend/panels.js.
"""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Spec = dict[str, Any]

LIMIT_COLOUR = "#D55E00"
"""The colour of limits and breaches. No method has this colour."""
QUIET_COLOUR = "#8A94A3"
MOST_POINTS = 1200
"""The most scenarios to draw one by one. A chart has no more pixels than this."""
_LONGEST_NAME = 18
_DASHED = {"color": LIMIT_COLOUR, "width": 1.5, "dash": "dash"}


def panel(title: str, hint: str, traces: list[Spec], **layout: Any) -> Spec:
    """Return one titled chart. `hint` says in a sentence how to read it."""
    return {"title": title, "hint": hint, "data": traces, "layout": layout}


def axis(title: str, **options: Any) -> Spec:
    return {"title": {"text": title, "standoff": 6}, **options}


def line(x: Sequence[Any], y: Sequence[Any], colour: str, hover: str, **style: Any) -> Spec:
    """Return a line through the points. `hover` is Plotly's template for one of them."""
    return {
        "x": x,
        "y": y,
        "mode": "lines",
        "line": {"color": colour, "width": 2, **style},
        "hovertemplate": f"{hover}<extra></extra>",
    }


def with_markers(trace: Spec, **marker: Any) -> Spec:
    return trace | {"mode": "lines+markers", "marker": marker}


def allowed_line(x: Sequence[Any], y: Sequence[float]) -> Spec:
    """Return the dashed line for a limit that changes along the axis."""
    return {"x": x, "y": y, "mode": "lines", "line": _DASHED, "hoverinfo": "skip"}


def limit_line(along: str, value: float, label: str = "") -> Spec:
    """Return a dashed line at `value` of the axis `along`, "x" or "y"."""
    across = "y" if along == "x" else "x"
    return {
        "type": "line",
        f"{along}0": value,
        f"{along}1": value,
        f"{across}ref": "paper",
        f"{across}0": 0,
        f"{across}1": 1,
        "line": _DASHED,
        "label": {
            "text": label,
            "textposition": "end",
            "textangle": 0,
            "xanchor": "right",
            "yanchor": "top",
            "font": {"color": LIMIT_COLOUR},
        },
    }


def centred_note(text: str) -> Spec:
    return {"text": text, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}


def corner_key(entries: list[tuple[str, str, str]]) -> Spec:
    """Return a key of (symbol, colour, meaning) above the plot. It needs a top margin of 24.

    Plotly's legend is too wide for a small chart, and resizes the plot when it wraps.
    """
    text = "  ".join(
        f'<span style="color:{c}">{symbol}</span> {name}' for symbol, c, name in entries
    )
    return centred_note(text) | {"x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"}


def log_ticks(values: Sequence[float | None]) -> Spec:
    """Choose ticks for a log axis: powers of ten over two decades or more, and else finer ones."""
    known = [value for value in values if value] or [1.0]
    decades = math.log10(max(known) / min(known))
    if decades < 2:
        return {"tickformat": "~g"} | ({"dtick": "D2"} if decades > 0.5 else {"nticks": 4})
    return {"exponentformat": "power", "minexponent": 2, "dtick": math.ceil(decades / 6)}


def keyed(entries: list[tuple[str, str, str]]) -> Spec:
    """Return the layout that gives a chart a `corner_key`."""
    return {"annotations": [corner_key(entries)], "margin": {"t": 24}}


def or_note(chart: Spec, text: str) -> Spec:
    """Return the chart. If it has no points, show `text` in the empty plot."""
    if any(y is not None for trace in chart["data"] for y in trace["y"]):
        return chart
    layout, bare = chart["layout"], {"showticklabels": False, "showgrid": False}
    axes = {name: layout[name] | bare for name in ("xaxis", "yaxis")}
    return chart | {"layout": layout | axes | {"annotations": [centred_note(text)], "shapes": []}}


def row_axis(index: pd.Index, **options: Any) -> Spec:
    """Return the axis for `row_labels`."""
    title = "Date" if isinstance(index, pd.DatetimeIndex) else "Scenario number"
    return axis(title, showgrid=False, **options)


def row_labels(index: pd.Index, rows: NDArray[np.intp]) -> list[str] | list[int]:
    """Return ISO dates for dated scenarios, and otherwise row numbers from 1."""
    if isinstance(index, pd.DatetimeIndex):
        return index[rows].tz_localize(None).astype(str).tolist()
    return (rows + 1).tolist()


def named_axis(names: Sequence[str], plural: str, *, most: int = 24, down: bool = False) -> Spec:
    """Return an axis with a place for each name. More than `most` names are not shown."""
    ends = [-0.6, len(names) - 0.4]
    span = {"range": ends[::-1] if down else ends}
    if len(names) > most:
        title = f"{len(names):,} {plural} (hover for names)"
        return axis(title, showticklabels=False, showgrid=False, **span)
    # The ticks are numbers, so that Plotly neither reads the names as dates nor merges any.
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [plotly_literal(_shortened(name)) for name in names],
        "automargin": True,
        "ticklabeloverflow": "allow",  # Plotly would hide a slanted name that passes the edge.
        **span,
    }


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def plotly_literal(text: str) -> str:
    """Escape a name from a user's file, in which Plotly would otherwise render some HTML."""
    return html.escape(text, quote=False)
