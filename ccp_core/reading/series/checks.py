"""Warn about returns that are more likely faults in the data than moves of the market."""

import numpy as np
import pandas as pd

from ccp_core.reading.decisions import Log
from ccp_core.reading.wording import quoted, row_name, row_names
from ccp_core.wording import SHOWN, listed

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
