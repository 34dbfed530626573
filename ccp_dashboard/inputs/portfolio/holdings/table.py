"""The table of holdings in the user's own unit, and its conversion to weights."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import streamlit as st

from ccp_core.errors import InputError
from ccp_core.models.portfolio.mandate import CASH, MOST_INVESTED
from ccp_core.reading.positions import Holdings, Positions, Unit, read_positions
from ccp_core.wording import listed, percent
from ccp_dashboard.inputs.portfolio.editor import ASSET, EditableTable, filled_rows, typed_table
from ccp_dashboard.tab import Part, this_tab

UNITS: dict[Unit, str] = {"weights": "Weights, %", "amounts": "Amounts", "shares": "Shares"}
SIZE, PRICE = "Size", "Price"

_ROUNDING = 5e-4
"""Weights that sum to 1 within this are scaled to sum to it exactly."""
_CASH_NAME = re.compile(r"(?i)cash\b")


@dataclass
class Reading(Part):
    """How the table's numbers are to be taken."""

    of_model = "portfolio"

    unit: Unit = "weights"
    doubt: str = ""
    warnings: tuple[str, ...] = ()

    def choose(self, unit: Unit) -> None:
        self.unit, self.doubt = unit, ""


def positions_table(positions: Positions) -> pd.DataFrame:
    shown = percent if positions.unit == "weights" else float
    rows = [(name, shown(n), positions.prices.get(name)) for name, n in positions.sizes.items()]
    return typed_table(rows, [ASSET], [SIZE, PRICE])


def positions_in(table: pd.DataFrame, unit: Unit, columns: Collection[str]) -> Positions:
    """Return the table's positions, summing repeated assets and the various names for cash."""
    sizes: dict[str, float] = {}
    prices = {}
    for name, size, price in filled_rows(table, ASSET):
        asset = CASH if name not in columns and _CASH_NAME.match(name) else name
        if size is not None:
            sizes[asset] = sizes.get(asset, 0.0) + (size / 100 if unit == "weights" else size)
        if price is not None and price > 0:
            prices[asset] = price
    return Positions(sizes, unit, prices)


def _note_unit(positions: Positions) -> None:
    reading = this_tab().part(Reading)
    reading.unit, reading.doubt = positions.unit, positions.doubt
    reading.warnings = positions.warnings


HOLDINGS = EditableTable(
    "holdings",
    read_positions,
    positions_table,
    "A broker's file will do. It needs the assets' names, and a column headed Weight, Value or "
    "Quantity.",
    Positions({}),
    _note_unit,
)


def typed_positions(columns: Collection[str]) -> Positions:
    return positions_in(HOLDINGS.rows, this_tab().part(Reading).unit, columns)


def leave_out(positions: Positions, names: Collection[str]) -> None:
    kept = {name: size for name, size in positions.sizes.items() if name not in names}
    HOLDINGS.fill(replace(positions, sizes=kept, doubt=this_tab().part(Reading).doubt))


def column_config(unit: Unit, *, has_prices: bool) -> dict[str, Any]:
    """Return the editor's columns, with a price column only if the data have no prices."""
    config = st.column_config
    price = config.NumberColumn("Price of a share", min_value=0.0, help="The latest price.")
    return {
        SIZE: config.NumberColumn(UNITS[unit], help="A negative size is a short position."),
        PRICE: price if unit == "shares" and not has_prices else None,
    }


def valued(positions: Positions, assets: Sequence[str], prices: pd.Series | None) -> Holdings:
    """Convert positions to weights. Any remainder goes to cash, if cash is among `assets`."""
    known = positions.latest_prices(prices)
    if positions.unit == "shares" and (lacking := [n for n in positions.sizes if n not in known]):
        raise InputError(
            "The holdings count shares, and the data have no prices to value them at. Open "
            f"Holdings and type the price of {listed(lacking)}, or upload prices as the data."
        )
    weights, value = positions.valued(prices)
    total = sum(weights.values())
    if total > MOST_INVESTED:
        raise InputError(
            f"The holdings' weights sum to {100 * total:,.6g}%. Open Holdings and correct them, or "
            "say there that they are amounts or shares."
        )
    if abs(total - 1) <= _ROUNDING:
        weights = {name: weight / total for name, weight in weights.items()}
    elif total < 1 and CASH in assets:
        weights[CASH] = weights.get(CASH, 0.0) + 1 - total
    return Holdings(weights, value)
