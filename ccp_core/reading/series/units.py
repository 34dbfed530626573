"""Tell returns written as fractions from returns written in percent."""

import re

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.reading.advice import Message, advise
from ccp_core.reading.decisions import AmbiguousInput, Log, question
from ccp_core.reading.layout.table import Table
from ccp_core.reading.options import CHOICES
from ccp_core.reading.wording import quoted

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


def unit_of_returns(series: dict[str, Floats], table: Table, log: Log) -> str:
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
