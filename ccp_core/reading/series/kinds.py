"""Tell prices, gross returns, returns and returns in percent apart."""

import re

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.decisions import Log
from ccp_core.reading.layout.table import Table
from ccp_core.reading.layout.vocabulary import PRICE_FIELDS, RETURN_FIELDS
from ccp_core.reading.series.units import ENOUGH_ROWS, ask_kind, unit_of_returns
from ccp_core.reading.wording import quoted

_SAMPLE_ROWS = 2_000
_PEGGED_SPREAD = 0.002
_SAYS_LOG = re.compile(r"(?i)(?<![a-z])(?:log|logarithmic|ln)[ _.-]?(ret|price)")


def detect_kind(table: Table, log: Log) -> str:
    """Detect what the numbers are, and raise a question if two readings are plausible."""
    frame = table.frame
    if table.fields and table.fields <= PRICE_FIELDS and not table.percent:
        return "prices"
    if logarithms := _SAYS_LOG.search(table.caption):
        if logarithms[1].lower() == "price":
            raise ask_kind("The table speaks of log prices. Give the prices themselves.")
        raise ask_kind("The table speaks of log returns, which must be declared.")
    columns = zip(frame.columns, frame.to_numpy().T, strict=True)
    series = {name: column[~np.isnan(column)][-_SAMPLE_ROWS:] for name, column in columns}
    signed = {name: x for name, x in series.items() if name in table.percent or _swings(x)}
    if not signed:
        return _kind_of_positive(series, table, log)
    long = [x for x in signed.values() if len(x) >= 4 * ENOUGH_ROWS and x.min() < 0]
    if long and _roughness(long) < 0.5:
        raise ask_kind(
            "The values go below zero, but wander like cumulative returns or yields. "
            "Give prices, or the return of each period."
        )
    reach = max(np.abs(x).max() for x in signed.values())
    for name, x in series.items():
        if name not in signed and np.median(x) > max(0.5, 2 * reach):
            raise ask_kind(
                f"{quoted(name)} looks like prices but {quoted(next(iter(signed)))} like returns. "
                "Remove the columns of one sort, or say what they all are."
            )
    if all(name in table.percent for name in signed):
        is_gross = all(x.min() > 0.2 and 0.9 < np.median(x) < 1.2 for x in signed.values())
        return "gross" if is_gross else "percent"
    return unit_of_returns({n: x for n, x in signed.items() if n not in table.percent}, table, log)


def _swings(x: Floats) -> bool:
    """Return whether a series goes below zero as returns do, rather than by a typo in prices."""
    if x.min() >= 0:
        return False
    return len(x) < 4 or bool(np.median(np.abs(np.diff(x))) >= 0.2 * np.median(x))


def _roughness(series: list[Floats]) -> float:
    """Return the ratio of the steps to the spread of the values.

    It is about 1.4 for independent draws, and near 0 for a random walk.
    """
    return float(np.median([np.diff(x).std() / max(x.std(), 1e-300) for x in series]))


def _kind_of_positive(series: dict[str, Floats], table: Table, log: Log) -> str:
    moving = [x for x in series.values() if np.ptp(x) > 0]
    judged = moving or list(series.values())
    is_long = bool(moving) and min(map(len, moving)) >= ENOUGH_ROWS
    roughness = _roughness(moving) if is_long else np.nan
    if all(0.8 < np.median(x) < 1.3 for x in judged):
        around_one = np.mean([x.min() < 1 < x.max() for x in judged]) >= 0.5
        if roughness > 1.0 and around_one:
            if max(x.std() for x in judged) < _PEGGED_SPREAD:
                doubt = "The values were read as gross returns. If they are prices, set "
                log.warn(Message(doubt, advise("kind", "prices"), "."))
            return "gross"
        if roughness < 0.75 or (moving and all(x[0] == 1 for x in moving)):
            log.note("The values are near 1, but wander like prices and not like gross returns.")
            return "prices"
        raise ask_kind("The values are near 1, and may be prices or gross returns.")
    for name, x in series.items():
        if len(x) >= 2 * ENOUGH_ROWS and 0.5 < x.min() < 1 < x.max() < 2 and _roughness([x]) > 1.2:
            log.warn(f"{quoted(name)} looks like gross returns, unlike the other columns.")
            break
    if table.fields and table.fields <= RETURN_FIELDS:
        return unit_of_returns(series, table, log)
    if max(np.median(x) for x in judged) < 0.5:
        if not roughness < 0.75:
            raise ask_kind("The values are small and never negative, and may be prices or returns.")
        doubt = "The values are small, but wander like prices. If they are returns, set "
        log.warn(Message(doubt, advise("kind"), "."))
    elif roughness > 1.1 and min(map(len, moving)) >= 4 * ENOUGH_ROWS:
        doubt = "The values jump about unlike prices. If they are something else, set "
        log.warn(Message(doubt, advise("kind"), "."))
    return "prices"
