"""Tell prices, gross returns, returns and returns in percent apart."""

import re

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.io.decisions import AmbiguousInput, Log, question
from ccp_core.io.layout.table import Table
from ccp_core.io.layout.vocabulary import PRICE_FIELDS, RETURN_FIELDS
from ccp_core.io.options import CHOICES
from ccp_core.io.wording import quoted

# A typical move below the first size is a fraction, and above the second a percentage.
_SURELY_FRACTION, _SURELY_PERCENT = 0.12, 0.5
_ENOUGH_ROWS = 12
_SAMPLE_ROWS = 2_000


def detect_kind(table: Table, log: Log) -> str:
    """What the numbers are. Raises a question where two readings are both plausible."""
    frame = table.frame
    if table.fields and table.fields <= PRICE_FIELDS and not table.percent:
        return "prices"
    if re.search(r"(?i)\b(log|logarithmic)[ _-]?ret", table.caption):
        raise _ask("The table speaks of log returns, which must be declared.")
    columns = zip(frame.columns, frame.to_numpy().T, strict=True)
    series = {name: column[~np.isnan(column)][-_SAMPLE_ROWS:] for name, column in columns}
    signed = {name: x for name, x in series.items() if name in table.percent or _swings(x)}
    if not signed:
        return _kind_of_positive(series, table, log)
    reach = max(np.abs(x).max() for x in signed.values())
    for name, x in series.items():
        if name not in signed and np.median(x) > max(0.5, 2 * reach):
            raise _ask(
                f"{quoted(name)} looks like prices but {quoted(next(iter(signed)))} like returns. "
                "Remove the columns of one sort, or say what they all are."
            )
    if all(name in table.percent for name in signed):
        is_gross = all(x.min() > 0.2 and 0.9 < np.median(x) < 1.2 for x in signed.values())
        return "gross" if is_gross else "percent"
    return _unit_of_returns({n: x for n, x in signed.items() if n not in table.percent}, table, log)


def _ask(cause: str) -> AmbiguousInput:
    return question(cause, "kind", CHOICES["kind"])


def _swings(x: Floats) -> bool:
    """Whether a series goes below zero as returns do, and not by a slip among prices."""
    if x.min() >= 0:
        return False
    return len(x) < 4 or bool(np.median(np.abs(np.diff(x))) >= 0.2 * np.median(x))


def _roughness(series: list[Floats]) -> float:
    """Steps against spread: about 1.4 for independent draws, and near 0 for a random walk."""
    return float(np.median([np.diff(x).std() / max(x.std(), 1e-300) for x in series]))


def _kind_of_positive(series: dict[str, Floats], table: Table, log: Log) -> str:
    moving = [x for x in series.values() if np.ptp(x) > 0]
    judged = moving or list(series.values())
    is_long = bool(moving) and min(map(len, moving)) >= _ENOUGH_ROWS
    roughness = _roughness(moving) if is_long else np.nan
    if all(0.8 < np.median(x) < 1.3 for x in judged):
        around_one = np.mean([x.min() < 1 < x.max() for x in judged]) >= 0.5
        if roughness > 1.0 and around_one:
            return "gross"
        if roughness < 0.75 or (moving and all(x[0] == 1 for x in moving)):
            log.note("The values are near 1, but wander like prices and not like gross returns.")
            return "prices"
        raise _ask("The values are near 1, and may be prices or gross returns.")
    for name, x in series.items():
        if len(x) >= 2 * _ENOUGH_ROWS and 0.5 < x.min() < 1 < x.max() < 2 and _roughness([x]) > 1.2:
            log.warn(f"{quoted(name)} looks like gross returns, unlike the other columns.")
            break
    if table.fields and table.fields <= RETURN_FIELDS:
        return _unit_of_returns(series, table, log)
    if max(np.median(x) for x in judged) < 0.5:
        if not roughness < 0.75:
            raise _ask("The values are small and never negative, and may be prices or returns.")
        log.warn("The values are small, but wander like prices. If they are returns, set kind.")
    elif roughness > 1.1 and min(map(len, moving)) >= 4 * _ENOUGH_ROWS:
        log.warn("The values were read as prices, but jump about unlike prices. Check kind.")
    return "prices"


def _unit_of_returns(series: dict[str, Floats], table: Table, log: Log) -> str:
    sizes = {
        name: float(np.quantile(np.abs(x[x != 0]), 0.7)) for name, x in series.items() if x.any()
    }
    size = float(np.median(list(sizes.values()) or [0.0]))
    if sizes and max(sizes.values()) > max(_SURELY_PERCENT, 25 * min(sizes.values())):
        large, small = max(sizes, key=sizes.__getitem__), min(sizes, key=sizes.__getitem__)
        log.warn(
            f"{quoted(large)} moves far more than {quoted(small)}. Check that their units agree."
        )
    says_percent = re.search(r"(?i)\(%\)|\[%\]|\bin (%|percent|per cent|prozent)", table.caption)
    is_daily = _is_daily(table.frame.index)
    if size > 60:
        raise _ask(f"The values go below zero and move by about {size:.3g}: too much for returns.")
    if size >= _SURELY_PERCENT or (says_percent and size > 0.05):
        return "percent"
    if size < _SURELY_FRACTION:
        if says_percent or (is_daily and size > _SURELY_FRACTION / 2):
            log.warn(f"Returns were read as fractions, moving {size:.1%} a row. Check kind.")
        return "returns"
    if min(x.min() for x in series.values()) < -1 or (is_daily and size > 0.25):
        log.warn(f"Returns were read as percentages, moving {size:.2g}% a row. Check kind.")
        return "percent"
    raise _ask(f"A typical return is {size:.2g}, which may mean {size:.0%} or {size:.2g}%.")


def _is_daily(index: pd.Index) -> bool:
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return False
    return bool(np.median(np.diff(index.to_numpy())) <= np.timedelta64(3, "D"))
