"""The plain line that the demonstrations' charts are made of."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ccp_core.present.charts.figure import Spec, axis


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, **style: object) -> Spec:
    return {
        "name": name,
        "x": np.asarray(x).tolist(),
        "y": np.asarray(y).tolist(),
        "mode": "lines+markers",
        "line": {"color": colour, "width": 2.5},
        "marker": {"size": 7, "color": colour},
        "hovertemplate": f"{name}: %{{y:.3~g}}<extra></extra>",
        **style,
    }


def log_axis(title: str, ticks: Sequence[float]) -> Spec:
    return axis(title, type="log", tickvals=list(ticks), ticktext=[f"{t:,g}" for t in ticks])
