"""A self-contained HTML report: no scripts, and nothing to fetch.

Each result opens with the page that a manager reads. The solver's details come last.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path

import pandas as pd

from ccp_core.analysis.new_data.holdout import breach_rate
from ccp_core.arrays import Floats
from ccp_core.catalogue.registry import describe
from ccp_core.export.entry import StudyEntry
from ccp_core.export.report_chart import curves_svg, histogram_svg
from ccp_core.export.source import source_sentence
from ccp_core.export.style import Style
from ccp_core.export.summary import settings_table, summary_table
from ccp_core.present.answer import (
    answer_sentence,
    bound_sentence,
    holdout_sentence,
    verdict_sentence,
)
from ccp_core.present.html_table import html_table
from ccp_core.present.outlook import expected_sentence, promise_sentences
from ccp_core.present.table import Table

_ROWS_ON_FIRST_PAGE = 12
_MOST_ROWS = 60
_IN_SAMPLE = "These figures are in-sample; unseen scenarios usually show more breaches."
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Chance-constrained optimisation: report</title>
<style>
{styles}</style></head><body>
{body}
</body></html>
"""


def report_html(entries: Sequence[StudyEntry]) -> str:
    # A proposal's page shows today's portfolio too, so it goes first.
    entries = sorted((entry.with_expected() for entry in entries), key=lambda e: e.is_current)
    sections = [part for entry in entries for part in (_first_page(entry), _evidence(entry))]
    if len(entries) > 1:
        sections.append(_side_by_side(entries))
    sections.append(_solver_details(entries))
    texts = ["\n".join(parts) for parts in sections]
    body = "\n".join(f"<section>{text}</section>" for text in texts if text)
    styles = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    return _PAGE.format(styles=styles, body=body)


def _first_page(entry: StudyEntry) -> Iterator[str]:
    problem, x, told = entry.problem, entry.x, entry.briefing
    description = describe(problem)
    yield _paragraph(entry.name, "name")
    if x is None:
        yield f"<h1>{escape(entry.verdict_label)}: there is no solution to propose.</h1>"
        yield _paragraph(entry.result.message)
    elif entry.is_current:
        yield f"<h1>{escape(description.current_sentence)}</h1>"
    else:
        yield f"<h1>{escape(description.finding(x))}</h1>"
        yield _paragraph(f"{answer_sentence(problem, x)} {verdict_sentence(entry.examined)}")
    yield _paragraph(f"{told.today} {told.cost}")
    if x is not None:
        yield _paragraph(_on_new_data(entry, x), "unseen")
        yield _paragraph(description.remark(x))
    for name in ("risk", "trades" if "trades" in told.tables else "weights", "stress"):
        if name in told.tables:
            yield _block(told.tables[name], _ROWS_ON_FIRST_PAGE)
    if x is not None:
        for title, cells in description.further_tables(x).items():
            yield _plain_block(title, Style([entry]).formatted(cells))
    yield _paragraph(source_sentence(entry), "note source")


def _on_new_data(entry: StudyEntry, x: Floats) -> str:
    problem, result, parts = entry.problem, entry.result, []
    if entry.safeguard is not None:
        parts.append(promise_sentences(problem, result, entry.safeguard))
    elif entry.expected is not None:
        parts.append(expected_sentence(problem, result, entry.expected))
    if entry.holdout is not None:
        parts.append(holdout_sentence(problem, breach_rate(entry.holdout, x)))
    return " ".join(parts) or ("" if entry.is_current else _IN_SAMPLE)


def _evidence(entry: StudyEntry) -> Iterator[str]:
    x, description, style = entry.x, describe(entry.problem), Style([entry])
    tables, checks = entry.briefing.tables, entry.check_tables()
    listed = tables.get("trades") or tables.get("weights")
    if listed and listed.left_out(_ROWS_ON_FIRST_PAGE):  # A trader needs every row.
        yield _block(listed, len(listed.cells))
    if "contributions" in tables:
        yield _block(tables["contributions"])
    if "frontier" in checks:
        yield _block(checks["frontier"], chart=curves_svg(checks["frontier"]))
    if "backtest" in checks:
        yield _block(checks["backtest"], chart=curves_svg(checks["wealth"]))
    if x is not None:
        outcomes = description.outcomes(x)
        chart = histogram_svg(
            outcomes, description.period, in_percent=outcomes.name in style.fractions
        )
        yield f'<div class="block"><h2>Outcomes</h2>{chart}</div>'
    if x is not None and not tables and len(solution := description.short_table(x, entry.capital)):
        yield _plain_block("Solution", style.formatted(solution))
    if "breaches" in tables:
        yield _block(_worst_first(tables["breaches"]), _ROWS_ON_FIRST_PAGE)


def _worst_first(breaches: Table) -> Table:
    order = breaches.cells[list(breaches.formats)].min(axis=1).argsort()
    return replace(breaches, title="The worst breaches", cells=breaches.cells.iloc[order])


def _side_by_side(entries: Sequence[StudyEntry]) -> Iterator[str]:
    summary = Style(entries).formatted(summary_table(entries).drop(columns=["status", "gap"]))
    cells = summary.T.reset_index().iloc[1:]
    yield "<h1>Side by side</h1>"
    yield f'<div class="scroll">{_rows_html(["", *summary.iloc[:, 0]], cells)}</div>'


def _solver_details(entries: Sequence[StudyEntry]) -> Iterator[str]:
    yield "<h1>Settings and solver details</h1>"
    for entry in entries:
        style, tables = Style([entry]), describe(entry.problem).setting_tables()
        plain = [
            (style.title(name), style.text(name, value))
            for name, value in settings_table(entry).to_numpy()
            if name not in tables
        ]
        result = entry.result
        if result.objective is not None and not entry.is_current:
            plain.append(("Objective", style.text("objective", result.objective)))
        yield f"<h2>{escape(entry.name)}</h2>"
        if not entry.is_current:
            run = f"The method {result.method} took {result.seconds:.2g} s."
            bound = bound_sentence(entry.problem, result)
            yield _paragraph(f"{verdict_sentence(entry.examined)} {bound} {run}")
        rows = _rows_html(["Setting", "Value"], pd.DataFrame(plain))
        yield f'<div class="pair"><div>{rows}</div><div>'
        for name, table in tables.items():
            if len(table):
                yield _plain_block(style.title(name), style.formatted(table), level=3)
        yield "</div></div>"
        if entry.notes:
            items = "".join(f"<li>{escape(note)}</li>" for note in entry.notes)
            yield f"<h3>How the data were read</h3><ul>{items}</ul>"


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text.strip())}</p>' if text.strip() else ""


def _block(table: Table, most_rows: int = _MOST_ROWS, *, chart: str = "") -> str:
    cells = html_table(table, most_rows) if len(table.cells) else ""
    return (
        f'<div class="block"><h2>{escape(table.title)}</h2>{chart}'
        f'<div class="scroll">{cells}</div>{_paragraph(table.note, "note")}</div>'
    )


def _plain_block(title: str, texts: pd.DataFrame, level: int = 2) -> str:
    rows = _rows_html(list(texts.columns), texts)
    return f'<h{level}>{escape(title)}</h{level}><div class="scroll">{rows}</div>'


def _rows_html(headings: Sequence[str], texts: pd.DataFrame) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in texts.to_numpy())
    return f"<table><thead>{row('th', headings)}</thead>{body}</table>"
