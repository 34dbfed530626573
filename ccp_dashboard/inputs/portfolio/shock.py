"""A stress of the user's own, as it is typed: "-20", or "Tech 1 = -30; Banks 2 = -10"."""

import re
from collections.abc import Collection, Mapping

import pandas as pd
import streamlit as st

from ccp_core.analysis.portfolio.stress import Shock
from ccp_core.errors import InputError
from ccp_core.reading.cells.numbers import parse_number
from ccp_core.wording import percent
from ccp_dashboard import widgets
from ccp_dashboard.display import optional_notice
from ccp_dashboard.tab import this_tab

_MOVE = re.compile(r"(?:(?P<name>.+?)\s*[=:\s]\s*)?(?P<size>[-+−]?[\d.,]+)\s*%?")
_HOW = "Type a move in percent, such as -20 for all assets, or NAME = -30; NAME = -10."


def ask_shock(error: str) -> None:
    shown = widgets.setting_control("shock")
    st.text_input(
        "Your own shock, %",
        shown.value,
        placeholder="-20, or NAME = -30; NAME = -10",
        help=f"{_HOW} Assets that you leave out do not move, and cash never does.",
        width=420,
        key=shown.key,
    )
    optional_notice("error", error)


def typed_shock(assets: Collection[str]) -> tuple[Shock | None, str]:
    """Return the shock and any error in it. A typing mistake must not block the answer."""
    try:
        return parse_shock(this_tab()["shock"], assets), ""
    except InputError as error:
        return None, str(error)


def parse_shock(text: str, assets: Collection[str]) -> Shock | None:
    moves: dict[str, float] = {}
    for part in filter(None, (part.strip() for part in text.split(";"))):
        if part in assets:  # An asset's name may end in a number, which is not a move.
            raise InputError(f"“{part}” lacks its move. {_HOW}")
        match = _MOVE.fullmatch(part)
        size = match and parse_number(match["size"], "," if "," in match["size"] else ".")
        if match is None or size is None:
            raise InputError(f"“{part}” is not a shock. {_HOW}")
        name = match["name"] or ""
        if name and name not in assets:
            raise InputError(f"“{name}” is not among the assets in use. {_HOW}")
        if size < -100:
            raise InputError(f"“{part}” is a fall of more than 100%, which no asset can have.")
        if name in moves or (moves and "" in (name, *moves)):
            raise InputError(f"The shock moves an asset twice. {_HOW}")
        moves[name] = size / 100
    return moves.get("", moves) if moves else None


def shock_text(shock: Shock | None) -> str:
    if isinstance(shock, Mapping | pd.Series):
        return "; ".join(f"{name} = {percent(move):g}" for name, move in shock.items())
    return "" if shock is None else f"{percent(shock):g}"
