"""Each result's colour: its method's, in another shade for each further result of that method."""

from collections.abc import Sequence

from ccp_core.present.charts.figure import QUIET_COLOUR
from ccp_core.present.charts.styles import METHOD_STYLES

_SHADES = (0.0, 0.55, -0.45, 0.28, -0.22, 0.75)
"""How far towards white, or below 0 towards black. Neighbours differ most."""


def result_colours(methods: Sequence[str]) -> list[str]:
    """Return a colour for each result, given the method that found it."""
    return [
        _shaded(
            METHOD_STYLES[method].colour if method in METHOD_STYLES else QUIET_COLOUR,
            _SHADES[methods[:position].count(method) % len(_SHADES)],
        )
        for position, method in enumerate(methods)
    ]


def _shaded(colour: str, shade: float) -> str:
    towards = 255 if shade > 0 else 0
    channels = (round(c + abs(shade) * (towards - c)) for c in bytes.fromhex(colour[1:]))
    return f"#{bytes(channels).hex().upper()}"
