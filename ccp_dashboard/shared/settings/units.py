"""Controls show shares in percent, and the library takes them as fractions."""

from ccp_core.wording import percent


def as_percent(share: float | None) -> float | None:
    return None if share is None else percent(share)


def as_share(value: float | None) -> float | None:
    return None if value is None else value / 100
