"""Names and dates along an axis."""

import html
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccp_core.models.charts.figure import Spec, axis

_LONGEST_NAME = 18


def row_labels(index: pd.Index, rows: NDArray[np.intp]) -> list[str] | list[int]:
    """Return ISO dates for dated scenarios, and otherwise row numbers from 1."""
    if isinstance(index, pd.DatetimeIndex):
        return index[rows].tz_localize(None).astype(str).tolist()
    return (rows + 1).tolist()


def name_ticks(names: Sequence[str]) -> Spec:
    """Put the names at numeric ticks, so that Plotly neither reads them as dates nor merges any."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [plotly_literal(_shortened(name)) for name in names],
        "automargin": True,
        "ticklabeloverflow": "allow",  # Plotly would hide a slanted name that passes the edge.
    }


def named_axis(names: Sequence[str], plural: str, *, most: int = 24, down: bool = False) -> Spec:
    """Return an axis with a place for each name. More than `most` names are not shown."""
    ends = [-0.6, len(names) - 0.4]
    span = {"range": ends[::-1] if down else ends}
    if len(names) <= most:
        return name_ticks(names) | span
    title = f"{len(names):,} {plural} (hover for names)"
    return axis(title, showticklabels=False, showgrid=False, **span)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def plotly_literal(text: str) -> str:
    """Escape a name from a user's file, in which Plotly would otherwise render some HTML."""
    return html.escape(text, quote=False)
