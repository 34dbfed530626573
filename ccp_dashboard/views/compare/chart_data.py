"""The runs at one α and S, as series to plot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccp_core.present.charts.trace import Allowed, TraceSeries, TraceUnits, trace_series
from ccp_dashboard.answers.case import Profile
from ccp_dashboard.views.compare.rows import Row, comparison_of

MOST_GROUPS = 12
_LABEL_SIZE = np.array([0.2, 0.09])
"""A name's width and height, as shares of the range of the dots."""


class Finish(NamedTuple):
    seconds: float
    percent_behind: float


@dataclass(frozen=True)
class SideBySide:
    """Each method's `values` for the `names` on which methods differ most, out of `total`."""

    names: list[str]
    values: dict[str, list[float]]
    total: int
    plural: str
    measure: str


def finishes(rows: Sequence[Row]) -> dict[str, Finish]:
    solved = comparison_of(rows).table().dropna(subset="objective").to_dict("records")
    return {run["method"]: Finish(run["seconds"], 100 * run["behind_best"]) for run in solved}


def label_sides(finishes: Mapping[str, Finish]) -> dict[str, int]:
    """Place each method's label: 1 is above its dot, -1 is below, and 0 means no room."""
    if not finishes:
        return {}
    dots = np.array([(np.log(f.seconds + 1e-9), f.percent_behind) for f in finishes.values()])
    dots /= np.maximum(np.ptp(dots, axis=0), 0.1) * _LABEL_SIZE
    taken, sides = list(dots), dict.fromkeys(finishes, 0)
    for method, dot in zip(finishes, dots, strict=True):
        for side in (-1, 1) if finishes[method].percent_behind == 0 else (1, -1):
            label = dot + np.array([0, 1.01 * side])
            if (np.abs(label - taken) >= 1).any(axis=1).all():
                taken.append(label)
                sides[method] = side
                break
    return sides


def traces(rows: Sequence[Row], units: TraceUnits) -> dict[str, TraceSeries]:
    return {
        row.method: trace_series(row.snapshot.trace, units, Allowed.of(row.problem))
        for row in rows
        if row.snapshot
    }


def side_by_side(profiles: Mapping[str, Profile]) -> SideBySide:
    first = next(iter(profiles.values()))
    values = np.array([profile.values for profile in profiles.values()])
    size = np.abs(values).max(axis=0)
    # Size breaks ties, so that a single method shows its largest values.
    interest = np.ptp(values, axis=0) + 1e-4 * size
    used = np.flatnonzero(size >= 1e-5 * size.max())
    shown = used[np.argsort(-interest[used], kind="stable")[:MOST_GROUPS]]
    shown = np.sort(shown) if first.keeps_order else shown[np.argsort(-size[shown], kind="stable")]
    return SideBySide(
        [first.names[i] for i in shown],
        dict(zip(profiles, values[:, shown].tolist(), strict=True)),
        len(used),
        first.plural,
        first.measure,
    )
