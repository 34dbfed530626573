"""The comparison's table, with a row for every run from the outset so that nothing moves."""

import html
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from ccp_core.analysis.new_data.holdout import rate_text
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.charts.trace import TraceUnits
from ccp_core.result import relative_gap
from ccp_core.wording import significant
from ccp_dashboard.display import duration
from ccp_dashboard.views.compare.rows import TIE, Row, comparison_of

_UNSEEN = "Breaches, unseen"
_HEADINGS = {
    "Method": "Each has the same colour in every chart.",
    "α": "The allowed share of breaches.",
    "S": "The number of scenarios.",
    "Objective": "What is optimised.",
    "Behind best": "The distance to the best objective at this α and S.",
    "Time": "Runs take turns, and loading libraries is not counted.",
    "Scenarios met": "The in-sample probability, which must be at least 1 − α.",
    _UNSEEN: "The share of the hold-out in breach, with its exact 95% interval.",
    "Gap": "The distance to the tightest bound that any method proved.",
    "Status": "What is known about the answer.",
}
_WORDS = ("Method", "Status")


def method_chip(method: str) -> str:
    style = METHOD_STYLES[method]
    return f'<span class="ccp-chip" style="background:{style.colour}"></span>{style.label}'


def table_html(rows: Sequence[Row], units: TraceUnits, *, stopped: bool) -> str:
    records = comparison_of(rows).table().to_dict("records")
    summaries = {((r["alpha"], r["scenarios"]), r["method"]): r for r in records}
    titles = {"Objective": f"Objective ({html.escape(units.objective.lower())})"}
    hints = _headings(rows) | {"Objective": f"{units.better.capitalize()} is better."}
    head = "".join(
        f'<th{_alignment(name)} title="{hint}">{titles.get(name, name)}</th>'
        for name, hint in hints.items()
    )
    bodies = [
        "".join(
            _row_html(row, summaries.get((setting, row.method)), units, stopped, hints)
            for row in group
        )
        for setting, group in groupby(rows, key=lambda row: row.setting)
    ]
    body = "".join(f"<tbody>{body}</tbody>" for body in bodies)
    return f'<table class="ccp-wide"><thead><tr>{head}</tr></thead>{body}</table>'


def _row_html(
    row: Row,
    summary: dict[Any, Any] | None,
    units: TraceUnits,
    stopped: bool,
    headings: Iterable[str],
) -> str:
    alpha, size = row.setting
    cells = {"Method": method_chip(row.method), "α": f"{100 * alpha:g}%", "S": f"{size:,}"}
    cells["Status"] = "Skipped" if stopped else "Waiting"
    if now := row.snapshot:
        cells["Status"] = (
            f'<span class="ccp-pill ccp-{now.tone}" title="{html.escape(now.detail)}">'
            f"{now.badge}</span>"
        )
        objective, bound = now.standing
        if objective is not None:
            cells["Objective"] = significant(objective * units.objective_scale, 6)
        cells["Gap"] = _percent(relative_gap(objective, bound)) if now.active else "–"
    is_best = summary is not None and summary["behind_best"] < TIE
    if summary:
        cells |= {
            "Behind best": "best" if is_best else _percent(summary["behind_best"]),
            "Time": "–" if pd.isna(summary["seconds"]) else duration(summary["seconds"]),
            "Scenarios met": _percent(summary["probability"]),
            "Gap": _percent(summary["gap"]),
        }
    if row.unseen:
        cells[_UNSEEN] = rate_text(row.unseen)
    blank = "–" if summary else ""
    columns = "".join(f"<td{_alignment(name)}>{cells.get(name, blank)}</td>" for name in headings)
    return f'<tr class="{"ccp-best" if is_best else ""}">{columns}</tr>'


def _headings(rows: Sequence[Row]) -> dict[str, str]:
    """Return the headings, except for columns that would be the same in every row."""
    alphas, sizes = map(set, zip(*(row.setting for row in rows), strict=True))
    is_idle = {"α": len(alphas) == 1, "S": len(sizes) == 1, _UNSEEN: rows[0].holdout is None}
    return {name: hint for name, hint in _HEADINGS.items() if not is_idle.get(name)}


def _percent(share: float | None) -> str:
    return "–" if pd.isna(share) else f"{share:.2%}"


def _alignment(heading: str) -> str:
    return ' class="ccp-words"' if heading in _WORDS else ""
