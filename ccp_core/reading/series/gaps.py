"""Choose the assets and rows to keep where values are missing. Nothing is ever filled in."""

import numpy as np
import pandas as pd

from ccp_core.arrays import Mask
from ccp_core.errors import InputError
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.decisions import Log
from ccp_core.reading.options import CHOICES
from ccp_core.reading.wording import quoted, row_name, row_names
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
