"""Tell prices, gross returns, returns and returns in percent apart."""

import re

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.decisions import AmbiguousInput, Log, question, quoted
from ccp_core.reading.layout.series_table import SeriesTable
from ccp_core.reading.layout.vocabulary import PRICE_FIELDS, RETURN_FIELDS
from ccp_core.reading.options import CHOICES

ENOUGH_ROWS = 12
# A typical move below the first size is a fraction, and above the second a percentage.
_SURELY_FRACTION, _SURELY_PERCENT = 0.12, 0.5
# Above these sizes, a volatile asset in fractions looks like a bond fund in percent.
_WILD_DAY, _WILD_PERIOD = 0.03, 0.07
_IMPOSSIBLE_DAY, _IMPOSSIBLE_PERIOD = 15, 60
_SAYS_PERCENT = re.compile(r"(?i)(?<!\d)(?<!\d )%|\bin (percent|per cent|prozent)|_pct\b")
_SAYS_BASIS_POINTS = re.compile(r"(?i)\bin bps?\b|\((?-i:bps?)\)|_bps\b|basis points")


def ask_kind(cause: str) -> AmbiguousInput:
    """Return the error that asks what the numbers are."""
    return question(cause, "kind", CHOICES["kind"])


def unit_of_returns(series: dict[str, Floats], table: SeriesTable, log: Log) -> str:
    """Return "returns" or "percent", and raise a question if both are plausible."""
    size = _typical_size(series, log)
    says_percent = _SAYS_PERCENT.search(table.caption)
    is_daily = _is_daily(table.frame.index)
    is_impossible = size > (_IMPOSSIBLE_DAY if is_daily else _IMPOSSIBLE_PERIOD)
    if is_impossible or (size >= _SURELY_PERCENT and _SAYS_BASIS_POINTS.search(table.caption)):
        raise ask_kind(
            f"The values move by about {size:.3g}: too much for returns. Divide basis points by "
            "100, and turn profits in money into returns."
        )
    if size >= _SURELY_PERCENT or (says_percent and size > 0.05):
        return "percent"
    if size >= _SURELY_FRACTION:
        if min(x.min() for x in series.values()) < -1 or (is_daily and size > 0.25):
            read = f"Returns were read as percentages, moving {size:.2g}% a row."
            log.warn(Message(f"{read} If they are fractions, set ", advise("kind", "returns"), "."))
            return "percent"
    elif not (_has_two_decimals(series) or (is_daily and size > 2 * _WILD_DAY)):
        if says_percent or size > (_WILD_DAY if is_daily else _WILD_PERIOD):
            log.warn(
                Message(
                    f"Returns were read as fractions, moving {size:.1%} a row. "
                    f"If that should be {size:.2g}%, set ",
                    advise("kind", "percent"),
                    ".",
                )
            )
        return "returns"
    raise ask_kind(f"A typical return is {size:.2g}, which may mean {size:.0%} or {size:.2g}%.")


def _typical_size(series: dict[str, Floats], log: Log) -> float:
    sizes = {
        name: float(np.quantile(np.abs(x[x != 0]), 0.7)) for name, x in series.items() if x.any()
    }
    if sizes and max(sizes.values()) > max(_SURELY_PERCENT, 25 * min(sizes.values())):
        large, small = max(sizes, key=sizes.__getitem__), min(sizes, key=sizes.__getitem__)
        log.warn(
            f"{quoted(large)} moves far more than {quoted(small)}. Check that their units agree."
        )
    return float(np.median(list(sizes.values()) or [0.0]))


def _has_two_decimals(series: dict[str, Floats]) -> bool:
    """Return whether all values have at most two decimals, which suggests percentages.

    Fractions that were rounded in this way would hold only whole percents.
    """
    return all(
        len(x) >= 2 * ENOUGH_ROWS and np.array_equal(x, x.round(2)) for x in series.values()
    ) and any(x.any() for x in series.values())


def _is_daily(index: pd.Index) -> bool:
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return False
    return bool(np.median(np.diff(index.to_numpy())) <= np.timedelta64(3, "D"))


_SAMPLE_ROWS = 2_000
_PEGGED_SPREAD = 0.002
_SAYS_LOG = re.compile(r"(?i)(?<![a-z])(?:log|logarithmic|ln)[ _.-]?(ret|price)")


def detect_kind(table: SeriesTable, log: Log) -> str:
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


def _kind_of_positive(series: dict[str, Floats], table: SeriesTable, log: Log) -> str:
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
