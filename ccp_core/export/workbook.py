"""An Excel workbook: a summary, then each entry's tables, with charts that Excel draws itself."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ccp_core.catalogue.registry import describe
from ccp_core.export.entry import StudyEntry
from ccp_core.export.source import source_sentence
from ccp_core.export.style import Style
from ccp_core.export.summary import scenario_table, settings_table, summary_table
from ccp_core.export.worksheet import write_sheet
from ccp_core.present.answer import solution_table, verdict_sentence
from ccp_core.present.table import Format, Table

_MOST_ROWS = 1_048_575
_OPTIONS = {
    # Users' text stays text.
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "in_memory": True,
    "remove_timezone": True,
    "default_date_format": "yyyy-mm-dd",
}
_SHEET_NAMES = {
    "risk": "Risk and return",
    "trades": "Trades",
    "contributions": "Contributions",
    "stress": "Stress",
    "breaches": "Breaches",
    "frontier": "Frontier",
    "backtest": "Backtest",
    "wealth": "Backtest wealth",
}


def workbook_bytes(entries: Sequence[StudyEntry]) -> bytes:
    import xlsxwriter

    entries = [entry.with_expected() for entry in entries]
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, _OPTIONS) as book:
        for name, table in _sheets(entries):
            write_sheet(book, name, table)
    return stream.getvalue()


def _sheets(entries: Sequence[StudyEntry]) -> Iterator[tuple[str, Table]]:
    style, notes = Style(entries), []
    yield "Summary", _titled("Summary", summary_table(entries), style)
    for number, entry in enumerate(entries, 1):
        suffix, tables = f" {number}" if len(entries) > 1 else "", dict(_tables(entry, style))
        yield from ((f"{name}{suffix}", table) for name, table in tables.items())
        sentences = [*_sentences(entry), *(f"{k}: {t.note}" for k, t in tables.items() if t.note)]
        notes += [(entry.name, sentence) for sentence in sentences if sentence]
    yield "Notes", Table("Notes", pd.DataFrame(notes, columns=["Name", "Note"]))


def _tables(entry: StudyEntry, style: Style) -> Iterator[tuple[str, Table]]:
    for key, table in {**entry.briefing.tables, **entry.check_tables()}.items():
        if key in _SHEET_NAMES:
            yield _SHEET_NAMES[key], table
    if (x := entry.x) is not None:
        for title, cells in describe(entry.problem).further_tables(x).items():
            yield title, _titled(title, cells, style, is_charted=True)
        solution = solution_table(entry.problem, x, entry.capital)
        yield "Solution", _titled("Solution", solution, style, is_charted=True)
        yield "Scenarios", _scenarios(entry, style)
    yield "Settings", _settings(entry, style)


def _settings(entry: StudyEntry, style: Style) -> Table:
    """Tabulate the settings. They share one column, so each title says if it is in percent."""
    rows = [
        (f"{style.title(name)}, %", float(f"{100 * value:.15g}"))
        if name in style.fractions and not isinstance(value, str)
        else (style.title(name), value)
        for name, value in settings_table(entry).to_numpy()
    ]
    return Table("Settings", pd.DataFrame(rows, columns=["Setting", "Value"], dtype=object))


def _scenarios(entry: StudyEntry, style: Style) -> Table:
    table = _titled("Outcomes", scenario_table(entry).tail(_MOST_ROWS), style)
    is_cut = entry.problem.n_scenarios > _MOST_ROWS
    note = f"A sheet holds only the last {_MOST_ROWS:,} scenarios." if is_cut else ""
    return replace(table, note=note, charted=(table.cells.columns[1],), is_curve=True)


def _sentences(entry: StudyEntry) -> Iterator[str]:
    description, x = describe(entry.problem), entry.x
    if entry.is_current:
        yield description.current_sentence
    else:
        yield "" if x is None else description.finding(x)
        yield verdict_sentence(entry.examined)
    yield from (entry.briefing.today, entry.briefing.cost, source_sentence(entry), *entry.notes)
    if entry.safeguard is not None:
        yield entry.safeguard.message
    if x is not None:
        yield description.remark(x)


def _titled(title: str, cells: pd.DataFrame, style: Style, *, is_charted: bool = False) -> Table:
    """Convert a table with the library's column names to readable headings and formats."""
    formats = {
        style.title(name): _format(name, column, style)
        for name, column in cells.items()
        if pd.api.types.is_float_dtype(column)
    }
    titled = cells.rename(columns=style.title)
    # A chart needs one name for each value, which a list of routes lacks.
    is_charted = is_charted and titled.shape[1] > 1 and titled.columns[1] in formats
    return Table(title, titled, formats, charted=(titled.columns[1],) if is_charted else ())


def _format(name: Any, column: pd.Series, style: Style) -> Format:
    if name in style.fractions:
        return Format.FINE_PERCENT
    return Format.DECIMAL if column.abs().max() >= 100 else Format.PRECISE
