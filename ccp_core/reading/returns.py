"""Read asset returns from users' files."""

from dataclasses import dataclass, replace
from itertools import groupby

import pandas as pd

from ccp_core.reading.contents import ALL_TABLES, Entry, find_tables, main_table, named_table
from ccp_core.reading.decisions import Decision, Log, naming, question, quoted
from ccp_core.reading.files.sources import Sources
from ccp_core.reading.instances import portfolio_instance, refuse_choice_of_columns, unused_options
from ccp_core.reading.layout.arrangement import read_block
from ccp_core.reading.layout.joining import join_tables
from ccp_core.reading.layout.marks import check_all_found, ticker_in
from ccp_core.reading.layout.outliers import report_repeated_rows
from ccp_core.reading.layout.outline import carrying
from ccp_core.reading.layout.series_table import Outline, SeriesTable
from ccp_core.reading.marked import Marked
from ccp_core.reading.options import CHOICES, KEEP_ONE, Heading, Headings, Options
from ccp_core.reading.probabilities import split_probabilities, warn_of_unused
from ccp_core.reading.series.conversion import (
    KIND_NAMES,
    check_calendar,
    check_returns,
    simple_returns,
    without_empty_assets,
)
from ccp_core.reading.series.kinds import detect_kind
from ccp_core.wording import listed


@dataclass(frozen=True)
class ReturnsData:
    """Simple returns, with an account of how they were read.

    Attributes
    ----------
    returns : DataFrame of shape (n_periods, n_assets)
        The simple returns as fractions, oldest first, with no missing value. The index is a
        ``DatetimeIndex`` if the file has dates, and a ``RangeIndex`` otherwise.
    notes : list of str
        Sentences that say what was decided, and what was left out and why. They include the
        warnings.
    warnings : list of str
        The notes that the user should check.
    decisions : tuple of Decision
        The choices that the reader made. Each has the ``option`` that overrides it, the ``value``
        that was used and the ``choices`` on offer.
    last_prices : Series or None
        The latest price of each asset. It is None if the file held returns.
    outline : Outline or None
        The file's own headings and first rows, and the role that each column was given. It is None
        for an instance of the paper's archive.
    probabilities : Series or None
        The probability of each row, from a column with a heading such as "Probability". The numbers
        are not rescaled to add up to 1. It is None if the rows count equally.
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
    r"""Read a file of prices or returns, and convert it to simple returns.

    The reader detects the format and the layout. An option that you give overrides the detection,
    and holds for every file. No missing value is ever filled in.

    Parameters
    ----------
    source : path, bytes, file object or list of these
        The file to read, or several files to match by date. An open file may be binary or text.
        Text, xlsx, xls, Parquet, MATLAB, gzip and zip files are told apart by their content.
    kind : {"prices", "gross", "returns", "percent", "log"}, optional
        What the numbers are. A gain of 1% is 1.01 as "gross", 0.01 as "returns" and 1.0 as
        "percent". Log returns are never detected, so they must be declared.
    table : str or int, optional
        The sheet or table to read, by name or by number from 1. Pass "all" to match all of them by
        date. The default is the first table of each file that is not tiny beside the others.
    encoding : str, optional
        The encoding of a text file, as the name of a Python codec such as "cp1250".
    separator : {"comma", "semicolon", "tab", "pipe", "space"}, optional
        The character that separates the columns of a text file.
    decimal : {".", ","}, optional
        The decimal mark of the numbers.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of the day, month and year in dates such as 01/02/03.
    header : bool, optional
        Whether the first row holds the names of the columns.
    labels : {"dates", "names", "values"}, optional
        What the first column holds.
    layout : {"wide", "long", "transposed"}, optional
        How the table is arranged. A wide table has a column for each asset, a long table has a row
        for each value, and a transposed table has a row for each asset.
    date : str, int or list of these, optional
        The column of dates, or the columns that make up a date, such as ``["Year", "Month"]``. Give
        each column by its heading, or by its position from 1.
    keys : str, int or list of these, optional
        The columns that name the asset in a long table. Give each column by its heading, or by its
        position from 1.
    field : str or int, optional
        The column of values to use, such as "Close", by its heading or by its position from 1. The
        default is the first of adjusted close, return, close and price that an asset has.
    columns : str or list of str, optional
        The only columns or assets to use. A name that the file does not have is an error.
    drop : str or list of str, optional
        The columns or assets to leave out. A name that the file does not have is an error.
    missing : str, optional
        The codes that stand for a missing value, separated by spaces, such as "-99.99 0 halted".
        Pass "none" to read usual codes such as -99.99 as numbers.
    repeats : {"first", "last"}, optional
        Which value to keep where a date comes twice with different values. By default, such a date
        raises ``AmbiguousInput``.
    order : {"oldest-first", "newest-first"}, optional
        The order of the rows in a table without dates. The default is "oldest-first".
    history : {"balanced", "keep-assets", "keep-dates"}, optional
        What to keep where some assets have short histories. "keep-assets" keeps every asset, on the
        rows that they share. "keep-dates" keeps the rows of the fullest asset, and the assets that
        have all of those rows. The default, "balanced", keeps every asset if that costs at most a
        quarter of the rows, and otherwise leaves out the shortest histories.
    calendar : {"span", "drop"}, optional
        What to do where a price is missing. The default, "span", takes every asset's return across
        the gap, between the same two rows. "drop" leaves that longer return out.

    Returns
    -------
    ReturnsData
        The returns, with the notes, warnings and decisions that explain how they were read.

    Raises
    ------
    AmbiguousInput
        If the file can be read in more than one way. Its ``decision`` names the option to set.
    InputError
        If the file cannot be read or is too large, or if an option is not valid.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> text = b"Date,ALFA,BRVO\n2024-01-02,100,50\n2024-01-03,102,49\n2024-01-04,96.9,49.49\n"
    >>> data = ccp.read_returns(text)
    >>> data.returns.round(4)
                ALFA  BRVO
    Date
    2024-01-03  0.02 -0.02
    2024-01-04 -0.05  0.01
    >>> data.notes
    ['The numbers were read as prices.']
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
        notes = ["Read the returns of an instance of the paper's archive, without its covariance."]
        notes += unused_options(options)
        return ReturnsData(instance.returns, notes, list(notes), ())
    log = Log()
    series = _read_series(source, options, log)
    with carrying(series.outline):
        return _as_returns(series, options, log)


def _as_returns(series: SeriesTable, options: Options, log: Log) -> ReturnsData:
    frame, probabilities = split_probabilities(series.frame, log, may_be_asset=True)
    warn_of_unused(series.outline, options.drop, log)
    frame = _oldest_first(without_empty_assets(frame, log), options.order, log)
    series = replace(series, frame=frame)
    kind = options.kind or detect_kind(series, log)
    log.decide("kind", kind, CHOICES["kind"])
    log.note(f"The numbers were read as {KIND_NAMES[kind]}.")
    returns = simple_returns(series, kind, options, log)
    check_returns(returns, log)
    report_repeated_rows(returns, log)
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


def _read_series(source: Sources, options: Options, log: Log) -> SeriesTable:
    chosen: dict[Marked, list[Entry]] = {}
    for marked, entries in groupby(find_tables(source, options, log), lambda entry: entry.marked):
        with marked.being_read(log):
            chosen[marked] = _chosen(list(entries), marked.over(options).table, log)
    is_alone = sum(map(len, chosen.values())) == 1
    tables = []
    for marked, own in chosen.items():
        with marked.being_read(log):
            tables += _read_alike(own, marked.over(options), log, is_alone)
    # The order in which files are picked is an accident, and must not change the answer.
    joined = join_tables(sorted(tables, key=lambda named: named[0].casefold()), log)
    return replace(joined, outline=next(iter(chosen)).outline)


def _read_alike(
    entries: list[Entry], options: Options, log: Log, is_alone: bool
) -> list[tuple[str, SeriesTable]]:
    """Read tables that have the same options, and return each that has series with its ticker."""
    tables, marked = [], entries[0].marked
    for entry in entries:
        log.file_name = "" if is_alone else entry.place
        with naming(entry.place):
            ticker = ticker_in(entry.name)
            tables.append((ticker, read_block(entry.block, ticker, options, log)))
    log.file_name = ""
    marked.outline = tables[0][1].outline
    marked.series = [name for _, table in tables for name in table.frame.columns]
    with carrying(marked.outline):
        check_all_found([table for _, table in tables], options)
    tables = [(ticker, table) for ticker, table in tables if table.frame.shape[1]]
    lacking = [quoted(name) for name, own in tables if ("field", options.field) not in own.found]
    if options.field and lacking:
        log.warn(
            f"There is no {quoted(options.field)} in {listed(lacking)}, so all of that is used."
        )
    return tables


def _chosen(entries: list[Entry], table: str | int | None, log: Log) -> list[Entry]:
    """Return the table that was asked for, or all tables, or else the main one of each file."""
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
