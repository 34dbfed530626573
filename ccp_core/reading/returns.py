"""Read asset returns from users' files."""

from dataclasses import dataclass, replace
from itertools import groupby

import pandas as pd

from ccp_core.reading.archive import portfolio_instance, refuse_choice_of_columns
from ccp_core.reading.catalogue import ALL_TABLES, Entry, find_tables, main_table, named_table
from ccp_core.reading.decisions import Decision, Log, question
from ccp_core.reading.files.sources import Sources
from ccp_core.reading.layout.joining import join_tables
from ccp_core.reading.layout.marks import check_all_found
from ccp_core.reading.layout.names import ticker_in
from ccp_core.reading.layout.outline import carrying
from ccp_core.reading.layout.reading import read_block
from ccp_core.reading.layout.table import Outline, Table
from ccp_core.reading.options import CHOICES, KEEP_ONE, Heading, Headings, Options
from ccp_core.reading.probabilities import split_probabilities, warn_of_unused
from ccp_core.reading.series.checks import check_calendar, check_returns
from ccp_core.reading.series.conversion import KIND_NAMES, simple_returns
from ccp_core.reading.series.gaps import without_empty_assets
from ccp_core.reading.series.kinds import detect_kind
from ccp_core.reading.wording import naming, quoted
from ccp_core.wording import listed


@dataclass(frozen=True)
class ReturnsData:
    """Simple returns, with an account of how they were read.

    Attributes
    ----------
    returns
        Shape (n_periods, n_assets), oldest first, with no missing value. The index is a
        ``DatetimeIndex`` if the file has dates, and a ``RangeIndex`` otherwise.
    notes
        What was decided, what was left out and why, and the warnings, as plain sentences.
    warnings
        The notes that deserve attention.
    decisions
        The choices that were made, each with the option that overrides it.
    last_prices
        Each asset's latest price, or None if the file held returns.
    outline
        The file's own columns and first rows, and what each column was taken for.
    probabilities
        Each row's, from a column headed "Probability". None if the rows count equally.
    """

    returns: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    decisions: tuple[Decision, ...]
    last_prices: pd.Series | None = None
    outline: Outline | None = None
    probabilities: pd.Series | None = None


def read_returns(
    source: Sources,
    *,
    kind: str | None = None,
    table: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    header: bool | None = None,
    labels: str | None = None,
    layout: str | None = None,
    date: Headings | None = None,
    keys: Headings | None = None,
    field: Heading | None = None,
    columns: Headings | None = None,
    drop: Headings | None = None,
    missing: str | None = None,
    repeats: str | None = None,
    order: str | None = None,
    history: str | None = None,
    calendar: str | None = None,
) -> ReturnsData:
    """Read prices or returns as simple returns. Each option is detected unless it is given.

    Parameters
    ----------
    source
        A path, bytes, an open binary or text file, or a list of them to match by date.
        Text, xlsx, xls, Parquet, gzip and zip are told apart by their content.
    kind : {"prices", "gross", "returns", "percent", "log"}
        What the numbers are. Log returns are never detected.
    table
        The sheet or table, by name or by number from 1, or "all" to match all of them by date.
    encoding
        The text encoding, such as "cp1252".
    separator : {"comma", "semicolon", "tab", "pipe", "space"}
        What separates the columns of a text file.
    decimal : {".", ","}
        The decimal mark.
    date_order : {"dmy", "mdy", "ymd"}
        How to read dates such as 01/02/03.
    header
        Whether the first row holds names.
    labels : {"dates", "names", "values"}
        What the first column holds.
    layout : {"wide", "long", "transposed"}
        One column for each asset, one row for each value, or one row for each asset.
    date
        The column of dates, or those that make one together, such as ``["Year", "Month"]``.
        A column is given by its heading, or by its position from 1 if it has none.
    keys
        The columns that name the asset, in a table with one row for each value.
    field
        The column of values to use, such as "Close".
    columns, drop
        The only columns or assets to use, and those to leave out.
    missing
        Codes for a missing value, between spaces, such as "-99.99 -999", or "none".
    repeats : {"first", "last"}
        Which value to keep where a date comes twice with different values.
    order : {"oldest-first", "newest-first"}
        The order of the rows in a table without dates.
    history : {"balanced", "keep-assets", "keep-dates"}
        Whether to give up rows or assets where some histories are short.
    calendar : {"span", "drop"}
        Whether to keep a return that spans a row on which a price is missing.

    Raises
    ------
    AmbiguousInput
        If the file can be read in more than one way. Its ``decision`` names the option to set.
    InputError
        If the file cannot be read, or is over a limit.
    """
    given = {
        "kind": kind, "table": table, "encoding": encoding, "separator": separator,
        "decimal": decimal, "date_order": date_order, "header": header, "labels": labels,
        "layout": layout, "date": date, "keys": keys, "field": field, "columns": columns,
        "drop": drop, "missing": missing, "repeats": repeats, "order": order, "history": history,
        "calendar": calendar,
    }  # fmt: skip
    options = Options.given_to(read_returns, given)
    if repeats == "sum":
        raise question("Prices and returns cannot be added up.", "repeats", KEEP_ONE)
    if instance := portfolio_instance(source):
        refuse_choice_of_columns(options)
        note = "Read the returns of an instance of the paper's archive, without its covariance."
        return ReturnsData(instance.returns, [note], [note], ())
    log = Log()
    series = _read_series(source, options, log)
    with carrying(series.outline):
        return _as_returns(series, options, log)


def _as_returns(series: Table, options: Options, log: Log) -> ReturnsData:
    frame, probabilities = split_probabilities(series.frame, log, may_be_asset=True)
    warn_of_unused(series.outline, options.drop, log)
    frame = _oldest_first(without_empty_assets(frame, log), options.order, log)
    series = replace(series, frame=frame)
    kind = options.kind or detect_kind(series, log)
    log.decide("kind", kind, CHOICES["kind"])
    log.note(f"The numbers were read as {KIND_NAMES[kind]}.")
    returns = simple_returns(series, kind, options, log)
    check_returns(returns, log)
    probabilities = None if probabilities is None else probabilities[returns.index]
    if isinstance(returns.index, pd.DatetimeIndex):
        span = series.frame.loc[returns.index[0] : returns.index[-1]]
        check_calendar(span.dropna(how="all").index, log)
        returns = returns.rename_axis("Date")
    else:
        returns = returns.reset_index(drop=True)
    prices = series.frame[returns.columns].ffill().iloc[-1] if kind == "prices" else None
    if probabilities is not None:
        probabilities = probabilities.set_axis(returns.index)
    account = log.notes, log.warnings, log.decisions
    return ReturnsData(returns, *account, prices, series.outline, probabilities)


def _read_series(source: Sources, options: Options, log: Log) -> Table:
    entries = _chosen(find_tables(source, options, log), options.table, log)
    tables = []
    for entry in entries:
        log.file_name = entry.place if len(entries) > 1 else ""
        with naming(entry.place):
            ticker = ticker_in(entry.name)
            tables.append((ticker, read_block(entry.block, ticker, options, log)))
    log.file_name = ""
    outline = tables[0][1].outline
    with carrying(outline):
        check_all_found([table for _, table in tables], options)
    tables = [(ticker, table) for ticker, table in tables if table.frame.shape[1]]
    lacking = [quoted(name) for name, own in tables if ("field", options.field) not in own.found]
    if options.field and lacking:
        log.warn(
            f"There is no {quoted(options.field)} in {listed(lacking)}, so all of that is used."
        )
    # The order in which files are picked is an accident, and must not change the answer.
    joined = join_tables(sorted(tables, key=lambda named: named[0].casefold()), log)
    return replace(joined, outline=outline)


def _chosen(entries: list[Entry], table: str | int | None, log: Log) -> list[Entry]:
    """The table that was asked for, or all of them, or else the main one of each file."""
    names = tuple(entry.name for entry in entries)
    if table is None:
        by_file = groupby(entries, lambda entry: entry.file_number)
        chosen = [main_table(list(own), log) for _, own in by_file]
    elif table == ALL_TABLES and ALL_TABLES not in names:
        chosen = entries
    else:
        chosen = [named_table(entries, table)]
    if len(entries) > 1 and len(chosen) in (1, len(entries)):
        log.decide(
            "table", chosen[0].name if len(chosen) == 1 else ALL_TABLES, (*names, ALL_TABLES)
        )
    return chosen


def _oldest_first(frame: pd.DataFrame, order: str | None, log: Log) -> pd.DataFrame:
    if isinstance(frame.index, pd.DatetimeIndex):
        return frame
    order = order or "oldest-first"
    log.decide("order", order, CHOICES["order"])
    log.note(f"There are no dates. The rows were taken to run {order.replace('-', ' ')}.")
    return frame if order == "oldest-first" else frame.iloc[::-1]
