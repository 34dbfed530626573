"""Read the calendar day in a written date, and settle the order of day and month."""

import re
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ccp_core.reading.cells.errors import refuse_first
from ccp_core.reading.cells.spellings import MONTHS
from ccp_core.reading.decisions import Log, question
from ccp_core.reading.wording import quoted

Stamps = NDArray[np.datetime64]

_TOKEN = re.compile(r"\d+|[^\W\d]+")
_ORDER_MATTERS = re.compile(r"(?<!\d)\d\d?([-/.]) ?\d\d?[-/.] ?(\d+)")
_ORDER_NAMES = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_CENTURY_PIVOT = 50
_EPOCH = date(1970, 1, 1).toordinal()
_NOT_A_DAY = np.iinfo(np.int64).min  # NaT


def parse_days(texts: list[str], order: str | None, log: Log) -> Stamps:
    """Return the day of each distinct lower-case text. A month or a quarter gives its first day."""
    example = next(filter(None, map(_ORDER_MATTERS.search, texts)), None)
    tokens = [_TOKEN.findall(text) for text in texts]
    if example is None:
        days = _days(tokens, "ymd")
        refuse_first(np.isnat(days), "is not a date")
        return days
    offered = ("dmy", "mdy", "ymd") if len(example[2]) == 2 else ("dmy", "mdy")
    readings = {name: _days(tokens, name) for name in ((order,) if order else offered)}
    if len(example[2]) == 2:
        readings = {name: _across_centuries(days) for name, days in readings.items()}
    order = order or _likely_order(readings, example)
    refuse_first(np.isnat(readings[order]), f"is not a date in the order {_ORDER_NAMES[order]}")
    log.decide("date_order", order, offered)
    log.note(f"Dates were read as {_ORDER_NAMES[order]}.")
    return readings[order]


def _likely_order(readings: dict[str, Stamps], example: re.Match[str]) -> str:
    failures = {order: int(np.isnat(days).sum()) for order, days in readings.items()}
    orders = [order for order in readings if failures[order] == min(failures.values())]
    if failures[orders[0]]:
        return orders[0]
    orders = [order for order in orders if _evenly_spaced(readings[order])] or orders
    orders = [order for order in orders if _in_sequence(readings[order])] or orders
    if example[1] != "-":
        orders = [order for order in orders if order != "ymd"] or orders
    month_first_with_dots = (
        example[1] == "." and orders[0] == "dmy"
    )  # Dots imply that the day is first.
    if month_first_with_dots or all((readings[o] == readings[orders[0]]).all() for o in orders):
        return orders[0]
    raise question(
        f"In dates such as {quoted(example[0])} the day and the month cannot be told apart.",
        "date_order",
        tuple(orders),
    )


def _across_centuries(days: Stamps) -> Stamps:
    """Move the oldest days with two-digit years back a century, if that puts all in order."""
    if len(days) < 5 or np.isnat(days).any() or _in_sequence(days):
        return days
    months = days.astype("M8[M]")
    earlier = (months - np.timedelta64(1200, "M")).astype("M8[D]") + (days - months)
    for newest in days[[-1, 0]]:
        moved = np.where(days > newest, earlier, days)
        if _in_sequence(moved) and _evenly_spaced(moved):
            return moved
    return days


def _in_sequence(days: Stamps) -> bool:
    steps = np.diff(days).astype(int)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _evenly_spaced(days: Stamps) -> bool:
    """Return whether no gap is over six times the median gap, which allows for long weekends."""
    steps = np.diff(np.unique(days)).astype(int)
    return len(steps) < 4 or bool(steps.max() <= 6 * np.median(steps))


def _days(tokens: list[list[str]], order: str) -> Stamps:
    return np.array([_day_number(parts, order) for parts in tokens], np.int64).view("M8[D]")


def _day_number(tokens: list[str], order: str) -> int:
    try:
        return _day(tokens, order).toordinal() - _EPOCH
    except ValueError:
        return _NOT_A_DAY


def _day(tokens: list[str], order: str) -> date:
    numbers = [token for token in tokens if token.isdigit()]
    month = next((MONTHS[token] for token in tokens if token in MONTHS), None)
    if len(numbers[0]) == 8:
        return date.fromisoformat(numbers[0])
    if len(numbers) == 3:
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        return date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    year = _year(numbers.pop(0 if len(numbers[0]) == 4 else -1))
    other = int(numbers[0]) if numbers else 1
    if month:
        return date(year, month, other)
    if "w" in tokens:
        return date.fromisocalendar(year, other, 1)
    return date(year, 3 * other - 2 if "q" in tokens else other, 1)


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < _CENTURY_PIVOT else 1900)
