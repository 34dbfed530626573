"""A mandate's tables as the user edits them, in percent, and as the library takes them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.reading.mandates import split_names
from ccp_dashboard.inputs.portfolio.editor import ASSET, filled_rows, typed_table
from ccp_dashboard.settings import as_percent, as_share

Bounds = Mapping[str, tuple[float | None, float | None]]

GROUP, MEMBERS = "Group", "Assets"
LEAST, MOST = "Least, %", "Most, %"


def bounds_table(bounds: Bounds) -> pd.DataFrame:
    rows = [(asset, *map(as_percent, pair)) for asset, pair in bounds.items()]
    return typed_table(rows, [ASSET], [LEAST, MOST])


def groups_table(groups: Sequence[ccp.Group]) -> pd.DataFrame:
    rows = [(g.name, "; ".join(g.assets), as_percent(g.lower), as_percent(g.upper)) for g in groups]
    return typed_table(rows, [GROUP, MEMBERS], [LEAST, MOST])


def bounds_in(table: pd.DataFrame) -> Bounds:
    bounds = {}
    for asset, least, most in filled_rows(table, ASSET):
        if asset in bounds:
            raise ccp.InputError(f"The bounds list {asset!r} twice. Keep one row for it.")
        bounds[asset] = as_share(least), as_share(most)
    return bounds


def groups_in(table: pd.DataFrame, assets: Collection[str]) -> list[ccp.Group]:
    return [
        ccp.Group(
            name or f"Group {number}",
            [members] if members in assets else split_names(members),
            as_share(least),
            as_share(most),
        )
        for number, (name, members, least, most) in enumerate(filled_rows(table, MEMBERS), 1)
    ]


def column_config() -> dict[str, Any]:
    config, share = st.column_config, "In percent of the portfolio. It may be left blank."
    return {
        GROUP: config.TextColumn(help="Any name, such as a sector."),
        MEMBERS: config.TextColumn(width=300, help="Their names, between semicolons."),
        LEAST: config.NumberColumn(help=share),
        MOST: config.NumberColumn(help=share),
    }
