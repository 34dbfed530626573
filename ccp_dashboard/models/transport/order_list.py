"""The plan item by item, as a table that can be sorted."""

from typing import Any

import streamlit as st

from ccp_core.arrays import Floats
from ccp_core.models.transport.chart_data import customer_order
from ccp_core.models.transport.description import ORDER_TITLES, TransportDescription
from ccp_core.models.transport.orders import SHARES, order_list
from ccp_dashboard.shared.display.blocks import notice

_MEANINGS = {
    "item": "Click a heading to sort by it.",
    "quantity": "How much to have, before taking off what is in stock already.",
    "mean_demand": "The mean demand in one scenario.",
    "safety_stock": "The quantity less the mean demand.",
    "service_level": "The share of these scenarios in which its own demand is met in full.",
    "fill_rate": "The share of its demanded units that are supplied, over these scenarios.",
    "quantity_alone": "The quantity that would meet its own demand as often, ignoring the others.",
    "cost": "The cost of the whole quantity.",
}
_ROW_HEIGHT, _MOST_ROWS = 28, 4


def show_order_list(description: TransportDescription, x: Floats) -> None:
    table = order_list(description.problem, x).iloc[customer_order(description.problem)]
    for name in SHARES:
        table[name] *= 100
    if remark := description.remark(x):
        notice("neutral", remark)
    st.dataframe(
        table,
        hide_index=True,
        column_config={name: _column(name, description, table[name]) for name in table.columns},
        row_height=_ROW_HEIGHT,
        # Half a row shows that there are more.
        height=37 + round(_ROW_HEIGHT * min(len(table), _MOST_ROWS + 0.5)),
        key="order-list",
    )


def _column(name: str, description: TransportDescription, cells: Any) -> Any:
    if name == "item":
        return st.column_config.TextColumn(description.noun.capitalize(), help=_MEANINGS[name])
    if name in SHARES:
        number = "%.1f%%"
    elif (cells % 1 == 0).all():
        number = "%,d"
    else:
        number = "%,.2f" if cells.abs().max() >= 1 else "%.4g"
    return st.column_config.NumberColumn(ORDER_TITLES[name], help=_MEANINGS[name], format=number)
