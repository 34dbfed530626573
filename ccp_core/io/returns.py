"""Read asset returns from users' files."""

import io
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ccp_core.errors import InputError
from ccp_core.io.decisions import Decision


@dataclass(frozen=True)
class ReturnsData:
    """Simple returns, oldest first, with an account of how they were read."""

    returns: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    decisions: tuple[Decision, ...]


def read_returns(source: Any, *, kind: str | None = None, **options: Any) -> ReturnsData:
    """Read a plain CSV of prices or returns."""
    source = source[0] if isinstance(source, list) else source
    try:
        frame = pd.read_csv(io.BytesIO(source) if isinstance(source, bytes) else source)
        if not pd.api.types.is_numeric_dtype(frame.iloc[:, 0]):
            frame.index = pd.DatetimeIndex(frame.pop(frame.columns[0]))
        frame = frame.astype(float)
    except (OSError, ValueError) as error:
        raise InputError(f"The file cannot be read: {error}") from error
    kind = kind or ("prices" if (frame > 0).all(axis=None) else "returns")
    returns = frame.pct_change().iloc[1:] if kind == "prices" else frame
    decision = Decision("kind", "The numbers are", kind, ("prices", "returns"))
    return ReturnsData(returns, [f"The numbers were read as {kind}."], [], (decision,))
