"""Where a portfolio's loss limit came from: the user, or the scenarios that may then test it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from ccp_dashboard.shared.tab.state import Part, this_tab


@dataclass
class LimitOrigin(Part):
    """How the tab's loss limit was chosen. Limits are in percent."""

    of_model = "portfolio"

    wanted: tuple[str, int | None] | None = None
    """The arguments of `want_limit`, until the limit has been suggested."""
    is_suggested: bool = False
    basis: Hashable = None
    """The settings whose change calls for a new suggestion."""
    from_data: tuple[float, int] = (math.nan, 0)
    """The last limit that was worked out from the data, and from how many scenarios."""


def set_limit(limit: float, *, seen: int = 0) -> None:
    """Set a limit that no suggestion replaces. It was worked out from `seen` scenarios."""
    tab = this_tab()
    origin = tab.part(LimitOrigin)
    tab["limit"], origin.wanted, origin.is_suggested = limit, None, False
    if seen:
        origin.from_data = limit, seen


def want_limit(method: str, window: int | None = None) -> None:
    """Request a limit that `method` can meet, from the first `window` scenarios or all."""
    this_tab().part(LimitOrigin).wanted = method, window


def scenarios_behind_limit() -> int:
    """Return how many scenarios the limit was worked out from, or 0 if it is the user's own."""
    tab = this_tab()
    limit, seen = tab.part(LimitOrigin).from_data
    return seen if math.isclose(limit, tab["limit"]) else 0
