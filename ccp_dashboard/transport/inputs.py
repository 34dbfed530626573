"""The data and controls that state a transport problem."""

from functools import cache

import streamlit as st

import ccp_core as ccp
from ccp_core.io.transport import TransportData
from ccp_core.models.labels import latest
from ccp_core.samples import synthetic_transport
from ccp_dashboard.controls import ask_alpha, ask_scenarios
from ccp_dashboard.data import DataSource, ask_data, show_corner
from ccp_dashboard.state import changed, remember
from ccp_dashboard.text import counted, section
from ccp_dashboard.transport.answer import TransportCase


def _extent(tables: TransportData) -> str:
    rows, columns = tables.demand.shape
    scenarios = counted(rows, "demand scenario")
    by_source = tables.capacity if tables.cost is None else tables.cost
    if by_source is None:
        return f"{counted(columns, 'item')} to stock · {scenarios} · every unit costs 1"
    return f"{counted(len(by_source), 'source')} · {counted(columns, 'customer')} · {scenarios}"


def _preview(tables: TransportData) -> None:
    show_corner(tables.demand, "Demand", "{:,g}")
    if tables.cost is not None:
        show_corner(tables.cost, "Cost of a unit", "{:,g}")
    if tables.capacity is not None:
        show_corner(tables.capacity.to_frame("Capacity").T, "Capacity", "{:,g}")


_NETWORK = DataSource(
    name="demand",
    label="Your demand, and any costs",
    help="Demand has a row for each scenario and a column for each customer or item. Alone, it "
    "asks how much to stock. Add costs (a row for each source) and capacities as further files, "
    "or as sheets of one workbook. A .mat instance from the paper's archive holds all three.",
    reader=ccp.read_transport,
    sample=cache(lambda: TransportData(*synthetic_transport(), [], [], ())),
    about_sample="Made-up depots and stores. Costs grow with distance, and demands move together.",
    extent=_extent,
    preview=_preview,
)


def ask_transport() -> TransportCase | None:
    data = ask_data(_NETWORK)
    tables = data.table
    with st.sidebar:
        section("Service level")
        alpha = ask_alpha("any customer or item may run short")
        is_new = changed("settings_network", data.identity)
        scenarios = ask_scenarios("transport", len(tables.demand), reset=is_new)
    if not data.usable:
        return None
    identity = (data.identity, alpha, scenarios)
    demand = latest(tables.demand, scenarios)
    problem = remember(
        "transport", identity, lambda: ccp.Transport(tables.cost, tables.capacity, demand, alpha)
    )
    return TransportCase(problem, identity)
