"""Turn prices, or returns of any kind, into complete simple returns. No gap is ever filled in."""

import numpy as np
import pandas as pd

from ccp_core.arrays import Mask
from ccp_core.errors import InputError
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.decisions import Log, quoted, row_name, row_names
from ccp_core.reading.layout.series_table import SeriesTable
from ccp_core.reading.options import CHOICES, Options
from ccp_core.wording import SHOWN, counted, listed

# Losing up to a quarter of the rows is better than losing an asset that the user asked for.
_SHARE_WORTH_KEEPING = 0.75


def without_empty_assets(frame: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Return the frame without the columns that hold no value."""
    is_empty = np.isnan(frame.to_numpy()).all(axis=0)
    if is_empty.all():
        raise InputError("Every value is missing.")
    if not is_empty.any():
        return frame
    log.warn(f"Left out for having no values: {listed([*map(quoted, frame.columns[is_empty])])}.")
    return frame.loc[:, ~is_empty]


def common_history(
    frame: pd.DataFrame, history: str | None, needed: int, log: Log
) -> tuple[pd.DataFrame, Mask]:
    """Return the assets to keep, and a mask of the rows on which they all have a value.

    Raise if there are fewer than ``needed`` such rows.
    """
    present = ~np.isnan(frame.to_numpy())
    if (present.any(axis=1) != present.all(axis=1)).any():
        history = history or "balanced"
        log.decide("history", history, CHOICES["history"])
        keep = _assets_to_keep(present, history)
        _report_assets(frame, present, ~keep, log)
        frame, present = frame.loc[:, keep], present[:, keep]
    complete = present.all(axis=1)
    if complete.sum() < needed:
        if complete.all():
            raise InputError("One row of prices gives no return. At least two are needed.")
        shortest = frame.columns[present.sum(axis=0).argmin()]
        cause = f"Too few rows have a value for every asset; {quoted(shortest)} has the fewest."
        raise InputError(
            Message(f"{cause} Remove it, or set ", advise("history", "keep-dates"), ".")
        )
    if not complete.all():
        _report_rows(frame, present, log)
    return frame, np.asarray(complete)


def _assets_to_keep(present: Mask, history: str) -> Mask:
    n_assets = present.shape[1]
    fullest_first = np.argsort(-present.sum(axis=0), kind="stable")
    if history == "keep-dates":
        return np.asarray(present[present[:, fullest_first[0]]].all(axis=0))
    rows_left = np.logical_and.accumulate(present[:, fullest_first], axis=1).sum(axis=0)
    if history == "keep-assets" or rows_left[-1] >= _SHARE_WORTH_KEEPING * rows_left[0]:
        return np.ones(n_assets, bool)
    # The number of assets is squared, so that one long history does not push out all the others.
    n_kept = int(np.argmax(rows_left * np.arange(1.0, n_assets + 1) ** 2)) + 1
    return np.isin(np.arange(n_assets), fullest_first[:n_kept])


def _report_assets(frame: pd.DataFrame, present: Mask, dropped: Mask, log: Log) -> None:
    if not dropped.any():
        return
    spans = []
    for column in np.flatnonzero(dropped)[:SHOWN]:
        rows = frame.index[present[:, column]]
        spans.append(
            f"{quoted(frame.columns[column])} ({len(rows):,} of {len(frame):,} rows, "
            f"{row_name(rows[0])} to {row_name(rows[-1])})"
        )
    log.warn(
        Message(
            f"Left out for a short history: {listed(spans, int(dropped.sum()))}. "
            "To lose rows instead, set ",
            advise("history", "keep-assets"),
            ".",
        )
    )
    if dropped.sum() > SHOWN:
        log.note(f"All the assets left out: {', '.join(map(quoted, frame.columns[dropped]))}.")


def _report_rows(frame: pd.DataFrame, present: Mask, log: Log) -> None:
    complete, blank = present.all(axis=1), np.asarray(~present.any(axis=1))
    first, last = np.flatnonzero(complete)[[0, -1]]
    position = np.arange(len(frame))
    if blank.any():
        log.note(f"Left out for having no values: {row_names(frame.index[blank])}.")
    for where, reason in (
        (position < first, f"before {row_name(frame.index[first])}"),
        (position > last, f"after {row_name(frame.index[last])}"),
        ((position > first) & (position < last), ""),
    ):
        if (lost := where & ~complete & ~blank).any():
            absences = (~present[lost]).sum(axis=0)
            culprits = np.argsort(-absences, kind="stable")[: np.count_nonzero(absences)]
            log.warn(
                f"Left out {counted(int(lost.sum()), 'row')} "
                f"{reason or f'({row_names(frame.index[lost])})'}, "
                f"for lack of a value in {listed([*map(quoted, frame.columns[culprits])])}."
            )


KIND_NAMES = {
    "prices": "prices",
    "gross": "gross returns (1.01 is a gain of 1%)",
    "returns": "returns (0.01 is a gain of 1%)",
    "percent": "returns in percent",
    "log": "log returns",
}
_LARGEST_LOG_RETURN = 50


def simple_returns(table: SeriesTable, kind: str, options: Options, log: Log) -> pd.DataFrame:
    """Return simple returns with no missing value, under the table's own row labels."""
    frame = table.frame
    if kind == "prices":
        _check_prices(frame)
        return _price_changes(frame, options, log)
    if kind == "log":
        _refuse(frame, frame.to_numpy() > _LARGEST_LOG_RETURN, "is too large for a log return")
        values = np.expm1(frame.to_numpy())
    elif kind == "percent":
        values = frame.to_numpy() / np.where(frame.columns.isin(table.percent), 1, 100)
    else:
        values = frame.to_numpy() - (kind == "gross")
    loss = f"is a loss of over 100% among {KIND_NAMES[kind]}."
    problem = Message(f"{loss} Correct it, or set ", advise("kind"), " or ", advise("missing"))
    _refuse(frame, values < -1, problem)
    returns = pd.DataFrame(values, frame.index, frame.columns, copy=False)
    returns, complete = common_history(returns, options.history, 1, log)
    return returns[complete]


def _check_prices(prices: pd.DataFrame) -> None:
    impossible = prices.to_numpy() < 1e-100
    if impossible.any():
        code = advise("missing", f"{prices.to_numpy()[impossible][0]:.15g}")
        problem = Message("is not a possible price. If it means no price, set ", code)
        _refuse(prices, impossible, problem)


def _price_changes(prices: pd.DataFrame, options: Options, log: Log) -> pd.DataFrame:
    prices, complete = common_history(prices, options.history, 2, log)
    rows = np.flatnonzero(complete)
    values = prices.to_numpy()[rows]
    returns = pd.DataFrame(values[1:] / values[:-1] - 1, prices.index[rows[1:]], prices.columns)
    spans_gap = np.diff(rows) > 1
    if not spans_gap.any():
        return returns
    calendar = options.calendar or "span"
    log.decide("calendar", calendar, CHOICES["calendar"])
    over_gaps = f"{counted(int(spans_gap.sum()), 'return')} over a gap in the prices"
    if calendar == "span":
        log.note(f"Kept {over_gaps}, taken between the same two rows for every asset.")
        return returns
    if spans_gap.all():
        raise InputError(Message("Every return spans a gap. Set ", advise("calendar", "span"), "."))
    log.note(f"Left out {over_gaps}.")
    return returns[~spans_gap]


def _refuse(frame: pd.DataFrame, bad: Mask, problem: str) -> None:
    if bad.any():
        row, column = divmod(int(np.argmax(bad)), bad.shape[1])
        place = f"At {row_name(frame.index[row])}, column {quoted(frame.columns[column])}"
        raise InputError(Message(f"{place}: {frame.to_numpy()[row, column]:g} ", problem, "."))


_SMALLEST_SPLIT = 1.45  # A three-for-two split, less a day's move.
_TIMES_USUAL_MOVE = 10
_STALE_ROWS = 5
_SHARE_OF_CLOSED_DAYS = 0.02
_SHARE_OF_STALE_ROWS = 0.25
_LONG_GAP = np.timedelta64(14, "D")


def check_returns(returns: pd.DataFrame, log: Log) -> None:
    """Warn about splits, changes of unit and stale prices."""
    _check_jumps(returns, log)
    _check_stale(returns, log)


def check_calendar(dates: pd.Index, log: Log) -> None:
    """Warn about a hole in the file's own dates. Rows that were left out have their own warning."""
    if len(dates) > 3:
        steps = np.diff(dates.to_numpy())
        if steps.max() > max(_LONG_GAP, 2.5 * np.median(steps)):
            before, after = dates[int(steps.argmax()) :][:2]
            log.warn(f"There are no rows between {row_name(before)} and {row_name(after)}.")


def _check_jumps(returns: pd.DataFrame, log: Log) -> None:
    values = returns.to_numpy()
    is_large = (values > _SMALLEST_SPLIT - 1) | (values < 1 / _SMALLEST_SPLIT - 1)
    jumps = []
    for column in np.flatnonzero(is_large.any(axis=0)).tolist():
        moves = np.abs(np.log(np.maximum(1 + values[:, column], 1e-12)))
        usual = np.median(np.delete(moves, moves.argmax())) if len(moves) > 1 else 0
        is_jump = is_large[:, column] & (moves > min(_TIMES_USUAL_MOVE * usual, np.log(20)))
        for row in np.flatnonzero(is_jump)[:SHOWN].tolist():
            is_hundredfold = abs(moves[row] - np.log(100)) < 0.25
            cause = "a change between pence and pounds" if is_hundredfold else "a split or a typo"
            jumps.append(
                f"{quoted(returns.columns[column])} by {values[row, column]:+.0%} "
                f"at {row_name(returns.index[row])} (like {cause})"
            )
    if jumps:
        log.warn(f"Check these jumps, which were kept: {listed(jumps)}.")


def _check_stale(returns: pd.DataFrame, log: Log) -> None:
    still = returns.to_numpy() == 0
    n_still = still.sum(axis=0)
    if (is_constant := n_still == len(returns)).any():
        log.note(f"Constant, like cash: {listed([*map(quoted, returns.columns[is_constant])])}.")
    closed = still.all(axis=1)
    if (~is_constant).sum() > 1 and closed.mean() > _SHARE_OF_CLOSED_DAYS:
        log.warn(
            f"No price changes at {row_names(returns.index[closed])}. If weekends or holidays "
            "were filled with the last price, remove them: they hide risk."
        )
    stale = []
    for column in np.flatnonzero((n_still >= _STALE_ROWS) & ~is_constant).tolist():
        edges = np.flatnonzero(np.diff(still[:, column], prepend=False, append=False))
        starts, lengths = edges[::2], edges[1::2] - edges[::2]
        if lengths.max() >= _STALE_ROWS:
            since = row_name(returns.index[int(starts[lengths.argmax()])])
            stale.append(
                f"{quoted(returns.columns[column])} for {lengths.max():,} rows from {since}"
            )
        elif (n_alone := (still[:, column] & ~closed).sum()) > max(
            _SHARE_OF_STALE_ROWS * len(returns), 2 * _STALE_ROWS
        ):
            stale.append(
                f"{quoted(returns.columns[column])} in {n_alone / len(returns):.0%} of rows"
            )
    if stale:
        log.warn(f"Prices look stale, which hides risk. No change in {listed(stale)}.")
