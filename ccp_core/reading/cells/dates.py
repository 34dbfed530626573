"""Turn a column of dates, written out or coded as numbers, into time stamps."""

import contextlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ccp_core.arrays import Floats
from ccp_core.reading.cells.days import Stamps, parse_days
from ccp_core.reading.cells.errors import BadCell, refuse_first
from ccp_core.reading.cells.spellings import CLOCK_PATTERN
from ccp_core.reading.cells.types import DATE, NUMBER, classify
from ccp_core.reading.decisions import Log

UNIT = "M8[us]"
_SERIAL_OF_1970 = 25_569
_SECONDS_A_DAY = 86_400

# The ranges do not overlap, so the size of a number tells which code it is.
_CODES = {
    "years": (1800, 2200),
    "spreadsheet serial numbers": (10_000, 80_000),
    "YYYYMM": (180_001, 220_012),
    "YYYYMMDD": (18_000_101, 22_001_231),
    "Unix seconds": (1e8, 5e9),
    "Unix milliseconds": (1e11, 5e12),
    "Unix microseconds": (1e14, 5e15),
    "Unix nanoseconds": (1e17, 5e18),
}


def parse_dates(cells: pa.Array, order: str | None, log: Log) -> Stamps:
    """Return the time stamp of each cell, in the local time in which it was written."""
    with contextlib.suppress(pa.ArrowInvalid):  # ISO 8601 needs no decisions
        cells[:100].cast(pa.timestamp("us"))
        return cells.cast(pa.timestamp("us")).to_numpy()
    types = classify(cells)
    refuse_first((types != DATE) & (types != NUMBER), "is not a date")
    is_coded = types == NUMBER
    stamps = np.empty(len(cells), UNIT)
    for chosen, coded in ((np.flatnonzero(~is_coded), False), (np.flatnonzero(is_coded), True)):
        if len(chosen):
            try:
                part = cells.take(chosen)
                stamps[chosen] = _coded(part, log) if coded else _written(part, order, log)
            except BadCell as bad:
                raise BadCell(int(chosen[bad.position]), bad.problem) from None
    if 0 < is_coded.sum() < len(cells):
        # A spreadsheet may leave some dates as serials, but a stray number is not a date.
        written, year = stamps[~is_coded], np.timedelta64(366, "D")
        refuse_first(
            (stamps < written.min() - year) | (stamps > written.max() + year), "is not a date"
        )
    return stamps


def plain_numbers(cells: pa.Array) -> Floats:
    """Return the value of each unsigned number without grouping, and NaN for other cells."""
    plain = pc.if_else(pc.match_substring_regex(cells, r"^\d{1,19}([.,]\d+)?$"), cells, None)
    return pc.replace_substring(plain, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)


def decode_dates(numbers: Floats) -> tuple[Stamps, str]:
    """Decode numbers as dates in the code that fits most of them.

    Return the dates, with NaT for numbers that do not fit, and the name of the code.
    """
    inside = {name: (low <= numbers) & (numbers <= high) for name, (low, high) in _CODES.items()}
    code = max(inside, key=lambda name: inside[name].sum())
    numbers = np.where(inside[code], numbers, np.nan)
    if code in ("years", "YYYYMM", "YYYYMMDD"):
        scale, first_day = {"years": (10_000, 101), "YYYYMM": (100, 1), "YYYYMMDD": (1, 0)}[code]
        digits = np.where(numbers % 1 == 0, numbers * scale + first_day, 0).astype(int).astype(str)
        return pd.to_datetime(digits, format="%Y%m%d", errors="coerce").to_numpy(UNIT), code
    seconds = numbers / (_CODES[code][0] / _CODES["Unix seconds"][0])
    if code == "spreadsheet serial numbers":
        seconds = np.round((numbers - _SERIAL_OF_1970) * _SECONDS_A_DAY)
    return pd.to_datetime(seconds, unit="s").to_numpy(UNIT), code


def _coded(cells: pa.Array, log: Log) -> Stamps:
    stamps, code = decode_dates(plain_numbers(cells))
    refuse_first(np.isnat(stamps), "is not a date")
    log.note(f"Dates were read as {code}.")
    return stamps


def _written(cells: pa.Array, order: str | None, log: Log) -> Stamps:
    cells = pc.utf8_lower(cells)
    # Each distinct day is parsed once, however many assets or times of day share it.
    distinct = pc.replace_substring_regex(cells, r"[t ]\d\d?:.*$", "").dictionary_encode()
    which = distinct.indices.to_numpy()
    try:
        days = parse_days(distinct.dictionary.to_pylist(), order, log)[which].astype(UNIT)
    except BadCell as bad:
        raise BadCell(int(np.argmax(which == bad.position)), bad.problem) from None
    if not pc.any(pc.match_substring(cells, ":")).as_py():
        return days
    seconds, offset = _clock(cells)
    local = days + np.round(seconds * 1e6).astype("m8[us]")
    # Within a day, a change of offset would repeat or reorder an hour.
    shifts = np.ptp(offset) and len(np.unique(local)) > 4 * len(distinct.dictionary)
    if shifts or (offset.any() and not ((seconds - offset) % _SECONDS_A_DAY).any()):
        log.note("The times were converted to UTC.")
        return local - offset.astype("m8[s]")
    return local


def _clock(cells: pa.Array) -> tuple[Floats, Floats]:
    """Return the seconds since midnight and the UTC offset in seconds, or zero if not written."""
    parts = pc.extract_regex(cells, f"[t ]{CLOCK_PATTERN}$")

    def part(name: str) -> pa.Array:
        return pc.struct_field(parts, name).fill_null("")

    def number(text: pa.Array) -> Floats:
        return pc.utf8_lpad(text, 1, "0").cast(pa.float64()).to_numpy()

    hour, minute, second = (number(part(name)) for name in ("hour", "minute", "second"))
    refuse_first((hour > 24) | (minute > 59) | (second >= 61), "has no valid time of day")
    half = part("half").to_numpy(zero_copy_only=False)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
    hhmm = number(pc.utf8_rpad(pc.replace_substring(part("offset"), ":", ""), 5, "0"))
    offset = np.trunc(hhmm / 100) * 3600 + np.fmod(hhmm, 100) * 60
    return hour * 3600 + minute * 60 + second, offset
