"""A self-contained HTML report: no scripts, and nothing to fetch."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.analysis.holdout import held_out_rate
from ccp_core.io.answer import answer_sentence, holdout_sentence, solution_table
from ccp_core.io.descriptions import describe
from ccp_core.io.export.entry import StudyEntry
from ccp_core.io.export.summary import FRACTIONS, settings_table, summary_table

_WIDTH, _HEIGHT, _BINS = 720, 180, 48
_LABELS = {
    "min_return": "limit on the return",
    "max_weight": "most in one asset",
    "cvar": "tail loss (CVaR)",
    "cvar_amount": "tail loss (CVaR) amount",
    "gap": "gap to a proved bound",
    "holdout_rate": "breach rate on unseen scenarios",
    "holdout_lower": "… at least (95% interval)",
    "holdout_upper": "… at most (95% interval)",
}
_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Chance-constrained optimisation: report</title>
<style>
:root { color-scheme: light dark; --holds: #2b7cd3; --breach: #d55e00; --rule: #8884; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 46rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; } h2 { margin-top: 2.5rem; } h3 { margin-bottom: .3rem; font-size: 1rem; }
.answer { font-size: 1.25rem; font-weight: 600; margin: 0; }
.scroll { overflow-x: auto; } table { border-collapse: collapse; min-width: 60%; }
th, td { padding: .25rem .75rem; border-bottom: 1px solid var(--rule); text-align: right; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
td { font-variant-numeric: tabular-nums; overflow-wrap: anywhere; }
svg { width: 100%; } svg text { fill: currentColor; font-size: 13px; }
</style></head><body>
<h1>Chance-constrained optimisation</h1>
"""


def report_html(entries: Sequence[StudyEntry]) -> str:
    summary = _formatted(summary_table(entries)).T.reset_index()
    overview = pd.DataFrame(summary.to_numpy()[1:], columns=["", *summary.iloc[0, 1:]])
    sections = [_table(overview), *(_section(entry) for entry in entries)]
    return _HEAD + "\n".join(sections) + "\n</body></html>\n"


def _section(entry: StudyEntry) -> str:
    problem, x = entry.problem, entry.result.x
    parts = [f"<h2>{escape(entry.name)}</h2>"]
    if x is not None:
        parts.append(f'<p class="answer">{escape(answer_sentence(problem, x))}</p>')
    parts.append(f"<p>{escape(entry.result.message)}</p>")
    if x is not None:
        rate = held_out_rate(entry.holdout, entry.result)
        caveat = "These figures are in-sample; unseen scenarios usually show more breaches."
        solution = solution_table(problem, x, entry.capital)
        if "weight" in solution:
            solution = solution[solution["weight"].abs() >= 5e-6].sort_values("weight")[::-1]
        parts += [
            f"<p>{escape(holdout_sentence(problem, rate) if rate else caveat)}</p>",
            "<h3>Outcomes</h3>" + _histogram(*describe(problem).outcomes(x)),
            "<h3>Solution</h3>" + _table(_formatted(solution)),
        ]
    parts.append("<h3>Settings</h3>" + _table(settings_table(entry).astype(str)))
    if entry.notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in entry.notes)
        parts.append(f"<h3>Notes</h3><ul>{items}</ul>")
    return "\n".join(parts)


def _formatted(table: pd.DataFrame) -> pd.DataFrame:
    def text(name: Any, cell: Any) -> str:
        if isinstance(cell, str) or pd.isna(cell):
            return cell if isinstance(cell, str) else "–"
        if name in FRACTIONS:
            return f"{100 * cell:.4g}%"
        return f"{cell:,.0f}" if abs(cell) >= 1e4 else f"{cell:,.6g}"

    return pd.DataFrame(
        {
            _LABELS.get(str(name), str(name).replace("_", " ")): [text(name, c) for c in cells]
            for name, cells in table.items()
        }
    )


def _table(table: pd.DataFrame) -> str:
    def row(tag: str, cells: Sequence[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    rows = [row("th", list(table.columns)), *(row("td", cells) for cells in table.to_numpy())]
    return f'<div class="scroll"><table>{"".join(rows)}</table></div>'


def _histogram(name: str, values: np.ndarray, limit: float) -> str:
    """The outcomes, with a bin edge on the limit so that breaches have bars of their own."""
    sign = -1 if name == "return" else 1  # A low return is bad, and so is a high shortfall.
    width = (max(values.max(), limit) - min(values.min(), limit)) / _BINS or 1.0
    beyond = np.ceil(sign * (values - limit) / width - 1e-4).astype(int)
    bins, counts = np.unique(np.append(beyond, [0, 1]), return_counts=True)
    counts[np.isin(bins, [0, 1])] -= 1
    places = sign * bins - (sign * bins).min()
    step = _WIDTH / (places.max() + 1)
    bars = [
        f'<rect x="{place * step:.1f}" y="{20 + _HEIGHT - height:.1f}" width="{step * 0.9:.1f}" '
        f'height="{height:.1f}" fill="var(--{"breach" if number > 0 else "holds"})"/>'
        for place, number, height in zip(places, bins, _HEIGHT * counts / counts.max(), strict=True)
    ]
    edge = step * places[np.isin(bins, [0, 1])].max() - 0.05 * step
    low, high, at = (
        f"{value:.2%}" if name in FRACTIONS else f"{value:,.4g}"
        for value in (min(values.min(), limit), max(values.max(), limit), limit)
    )
    foot = _HEIGHT + 38
    return (
        f'<svg viewBox="0 0 {_WIDTH} {foot + 6}" role="img" aria-label="Histogram of the {name}">'
        f'{"".join(bars)}<path d="M{edge:.1f} 16V{_HEIGHT + 22}" stroke="var(--breach)" '
        f'stroke-dasharray="5 4"/><text x="{min(max(edge, 45), _WIDTH - 45):.1f}" y="12" '
        f'text-anchor="middle">limit {at}</text><text y="{foot}">{low}</text>'
        f'<text x="{_WIDTH / 2}" y="{foot}" text-anchor="middle">scenarios by {name}; the tallest '
        f'bar is {counts.max():,}</text><text x="{_WIDTH}" y="{foot}" text-anchor="end">{high}'
        "</text></svg>"
    )
