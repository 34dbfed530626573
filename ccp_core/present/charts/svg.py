"""Where the parts of the report's charts go, in pixels. templates/charts.svg draws them."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.present.description import Outcomes
from ccp_core.present.table import Format, Table

_BINS = 48
_MOST_POINTS = 600


class Tick(NamedTuple):
    at: float
    text: str


@dataclass(frozen=True)
class Frame:
    """A chart's edges and axes. ``label`` is for screen readers."""

    label: str
    caption: str
    ticks_across: list[Tick]
    ticks_up: list[Tick]

    left: ClassVar[int] = 64
    right: ClassVar[int] = 720
    top: ClassVar[int] = 22
    foot: ClassVar[int] = 202


class Bar(NamedTuple):
    left: float
    top: float
    is_breach: bool


class Histogram(NamedTuple):
    frame: Frame
    bars: list[Bar]
    bar_width: float
    limit: Tick
    counted: str
    """The caption of the vertical axis."""


class Curves(NamedTuple):
    frame: Frame
    points: dict[str, list[tuple[float, float]]]
    """Each curve's points, by its name."""


def histogram(outcomes: Outcomes, period: str) -> Histogram:
    """Bin the outcomes, with an edge on the limit so that breaches have bars of their own."""
    scale, unit = (100, ", %") if outcomes.is_share else (1, "")
    values, limit = scale * outcomes.values, scale * outcomes.limit
    width = (max(values.max(), limit) - min(values.min(), limit)) / _BINS or 1.0
    sign = -1 if outcomes.low_is_bad else 1
    beyond = np.ceil(sign * (values - limit) / width - 1e-4).astype(int)
    bins, counts = np.unique(beyond, return_counts=True)
    centres = limit + sign * (bins - 0.5) * width
    low, high = min(centres.min(), limit) - width, max(centres.max(), limit) + width
    step, most = (Frame.right - Frame.left) * width / (high - low), counts.max()
    frame = Frame(
        f"Histogram of the {outcomes.name}",
        f"{outcomes.name.capitalize()}{unit}",
        [Tick(_across(tick, low, high), f"{tick:,g}") for tick in _round_values(low, high)],
        [Tick(_up(n, 0, most), f"{n:,.0f}") for n in _round_values(0, most) if n.is_integer()],
    )
    bars = [
        Bar(_across(centre, low, high) - 0.45 * step, _up(count, 0, most), number > 0)
        for centre, number, count in zip(centres, bins, counts, strict=True)
    ]
    at_limit = Tick(_across(limit, low, high), outcomes.limit_name)
    return Histogram(frame, bars, 0.9 * step, at_limit, f"Number of {period}s")


def curves(table: Table) -> Curves | None:
    """Set the charted columns against the first column, or return None if there is no curve."""
    rows = np.unique(np.linspace(0, len(table.cells) - 1, _MOST_POINTS).round().astype(int))
    cells, first = table.cells.iloc[rows], table.cells.columns[0]
    charted = cells[list(table.charted)].dropna(axis=1, how="all")
    if len(cells) < 2 or charted.empty:
        return None
    places, ticks = _scale(cells[first], table.formats.get(first))
    start, end = places.min(), places.max()
    low, high = float(np.nanmin(charted)), float(np.nanmax(charted))
    room = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
    low, high = low - room, high + room
    frame = Frame(
        table.title,
        first if first in table.formats else table.title,
        [Tick(_across(place, start, end), text) for place, text in ticks],
        [Tick(_up(tick, low, high), f"{tick:,g}") for tick in _round_values(low, high)],
    )
    points = {
        str(name): [
            (_across(place, start, end), _up(value, low, high))
            for place, value in zip(places, values, strict=True)
            if not np.isnan(value)
        ]
        for name, values in charted.items()
    }
    return Curves(frame, points)


def _across(value: float, low: float, high: float) -> float:
    return Frame.left + (Frame.right - Frame.left) * (value - low) / (high - low or 1)


def _up(value: float, low: float, high: float) -> float:
    return Frame.foot - (Frame.foot - Frame.top) * (value - low) / (high - low)


def _scale(cells: pd.Series, shown: Format | None) -> tuple[Floats, list[tuple[float, str]]]:
    """Return the place of each cell along an axis, and the ticks of that axis."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        rows = np.unique(np.linspace(0, len(cells) - 1, 7)[:-1].round().astype(int))
        days = ((cells - cells.iloc[0]) / pd.Timedelta(days=1)).to_numpy()
        return days, [(days[row], f"{cells.iloc[row]:%Y-%m-%d}") for row in rows]
    places = cells.to_numpy(dtype=float)
    ticks = _round_values(places[0], places[-1]) if places[-1] > places[0] else []
    return places, [(tick, shown.text(tick) if shown else f"{tick:,g}") for tick in ticks]


def _round_values(low: float, high: float) -> list[float]:
    """Return up to seven round values between ``low`` and ``high``."""
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(size * power for size in (1, 2, 5, 10) if 6 * size * power >= high - low)
    return [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
