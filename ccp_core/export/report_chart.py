"""The report's charts, as inline SVG."""

import math
from html import escape

import numpy as np
import pandas as pd

from ccp_core.present.description import Outcomes
from ccp_core.present.table import Format, Table

_WIDTH, _HEIGHT, _BINS = 720, 180, 48
_LEFT, _TOP = 64, 22
_MOST_POINTS = 600
_STROKES = [
    ("#2b7cd3", "none"),
    ("#e69f00", "7 3"),
    ("#009e73", "2 3"),
    ("#8c8c8c", "9 3 2 3"),
    ("#cc79a7", "4 4"),
]
"""A colour and a dash for each curve, so that they differ in black and white too."""


def histogram_svg(outcomes: Outcomes, period: str, *, in_percent: bool) -> str:
    """Draw the outcomes, with a bin edge on the limit so that breaches have bars of their own."""
    scale, unit = (100, ", %") if in_percent else (1, "")
    name, values, limit = outcomes.name, scale * outcomes.values, scale * outcomes.limit
    width = (max(values.max(), limit) - min(values.min(), limit)) / _BINS or 1.0
    sign = -1 if outcomes.low_is_bad else 1
    beyond = np.ceil(sign * (values - limit) / width - 1e-4).astype(int)
    bins, counts = np.unique(beyond, return_counts=True)
    centres = limit + sign * (bins - 0.5) * width
    low, high = min(centres.min(), limit) - width, max(centres.max(), limit) + width
    foot, step = _TOP + _HEIGHT, (_WIDTH - _LEFT) * width / (high - low)

    def across(value: float) -> float:
        return _LEFT + (value - low) * step / width

    def up(count: float) -> float:
        return float(foot - _HEIGHT * count / counts.max())

    grid = [
        f'<path d="M{_LEFT} {up(tick):.1f}H{_WIDTH}" stroke="var(--rule)"/>'
        + _text(_LEFT - 6, up(tick) + 4, f"{tick:,.0f}", "end")
        for tick in _ticks(0, counts.max())
        if tick.is_integer()
    ]
    bars = [
        f'<rect x="{across(centre) - 0.45 * step:.1f}" y="{up(count):.1f}" '
        f'width="{0.9 * step:.1f}" height="{foot - up(count):.1f}" '
        f'fill="var(--{"breach" if number > 0 else "holds"})"/>'
        for centre, number, count in zip(centres, bins, counts, strict=True)
    ]
    labels = [
        *(_text(across(tick), foot + 17, f"{tick:,g}") for tick in _ticks(low, high)),
        _text(across(limit), _TOP - 8, outcomes.limit_name),
        _text((_LEFT + _WIDTH) / 2, foot + 38, f"{name.capitalize()}{unit}"),
        f'<g transform="rotate(-90)">{_text(_HEIGHT / 2 - foot, 13, f"Number of {period}s")}</g>',
        f'<path d="M{across(limit):.1f} {_TOP - 4}V{foot}" stroke="var(--breach)" '
        'stroke-dasharray="5 4"/>',
    ]
    return _svg(f"Histogram of the {name}", [*grid, *bars, *labels])


def curves_svg(table: Table) -> str:
    """Draw the charted columns against the first column, or return "" if there is no curve."""
    rows = np.unique(np.linspace(0, len(table.cells) - 1, _MOST_POINTS).round().astype(int))
    cells, foot = table.cells.iloc[rows], _TOP + _HEIGHT
    curves = cells[list(table.charted)].dropna(axis=1, how="all")
    if len(cells) < 2 or curves.empty:
        return ""
    places, ticks = _scale(cells.iloc[:, 0], table.formats.get(cells.columns[0]))
    low, high = float(np.nanmin(curves)), float(np.nanmax(curves))
    room = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
    low, high = low - room, high + room

    def across(place: float) -> float:
        return float(_LEFT + (_WIDTH - _LEFT) * (place - places[0]) / (np.ptp(places) or 1))

    def up(value: float) -> float:
        return foot - _HEIGHT * (value - low) / (high - low)

    parts = [
        f'<path d="M{_LEFT} {up(tick):.1f}H{_WIDTH}" stroke="var(--rule)"/>'
        + _text(_LEFT - 6, up(tick) + 4, f"{tick:,g}", "end")
        for tick in _ticks(low, high)
    ]
    parts += [_text(across(place), foot + 17, text) for place, text in ticks]
    caption = cells.columns[0] if cells.columns[0] in table.formats else table.title
    parts.append(_text((_LEFT + _WIDTH) / 2, foot + 38, caption))
    for number, (name, values) in enumerate(curves.items()):
        colour, dash = _STROKES[number % len(_STROKES)]
        stroke = f'fill="none" stroke="{colour}" stroke-width="1.7" stroke-dasharray="{dash}"'
        known = [(p, v) for p, v in zip(places, values, strict=True) if not np.isnan(v)]
        points = " ".join(f"{across(place):.1f},{up(value):.1f}" for place, value in known)
        left = _LEFT + 132 * number
        parts += [
            f'<polyline points="{points}" {stroke}/><path d="M{left} 8h22" {stroke}/>',
            _text(left + 26, 12, str(name), "start"),
        ]
    return _svg(table.title, parts)


def _scale(cells: pd.Series, shown: Format | None) -> tuple[np.ndarray, list[tuple[float, str]]]:
    """Return the position of each cell along an axis, and the ticks of that axis."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        rows = np.unique(np.linspace(0, len(cells) - 1, 7)[:-1].round().astype(int))
        days = ((cells - cells.iloc[0]) / pd.Timedelta(days=1)).to_numpy()
        return days, [(days[row], f"{cells.iloc[row]:%Y-%m-%d}") for row in rows]
    places = cells.to_numpy(dtype=float)
    ticks = _ticks(places[0], places[-1]) if places[-1] > places[0] else []
    return places, [(tick, shown.text(tick) if shown else f"{tick:,g}") for tick in ticks]


def _svg(label: str, parts: list[str]) -> str:
    return (
        f'<svg viewBox="0 0 {_WIDTH + 20} {_TOP + _HEIGHT + 44}" role="img" '
        f'aria-label="{escape(label)}">{"".join(parts)}</svg>'
    )


def _ticks(low: float, high: float) -> list[float]:
    """Return up to seven round values between ``low`` and ``high``."""
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(size * power for size in (1, 2, 5, 10) if 6 * size * power >= high - low)
    return [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
