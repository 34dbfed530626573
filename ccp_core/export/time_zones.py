"""Name time zones so that pandas can find them again on any machine."""

import re
from datetime import timedelta, timezone

import pandas as pd


def zone_name(dates: pd.DatetimeIndex) -> str | None:
    """Return a portable name for the zone, or its offset at the last date if it has none."""
    if dates.tz is None:
        return None
    name = _portable(str(dates.tz))
    if _is_known(name):
        return name
    offset = dates.dropna()[-1].utcoffset() if dates.notna().any() else None
    return str(timezone(offset or timedelta()))


def in_zone(utc: pd.DatetimeIndex, name: str) -> pd.DatetimeIndex:
    """Convert UTC dates to the named zone, or leave them in UTC if the zone is unknown.

    In studies of format version 1, the name may be what dateutil prints for a zone.
    """
    zone = _portable(name) if _is_known(_portable(name)) else "UTC"
    return utc.tz_localize("UTC").tz_convert(zone)


def _portable(name: str) -> str:
    if file := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", name):
        return file[1]
    if fixed := re.fullmatch(r"tzoffset\(.*, (-?\d{1,5})\)", name):
        return str(timezone(timedelta(seconds=int(fixed[1]))))
    if fixed := re.fullmatch(r"pytz\.FixedOffset\((-?\d{1,3})\)", name):
        return str(timezone(timedelta(minutes=int(fixed[1]))))
    return "UTC" if name == "tzutc()" else name


def _is_known(name: str) -> bool:
    # pandas would open "dateutil/" and any path after it, and "tzlocal()" differs between machines.
    if not re.fullmatch(r"[\w+:/-]+", name) or name.startswith(("dateutil", "/")):
        return False
    try:
        pd.Timestamp(0, tz=name)
    except (KeyError, ValueError, OSError):
        return False
    return True
