"""The data and controls that state a transport problem."""

from functools import cache

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.catalogue.origin import Origin
from ccp_core.catalogue.registry import describe
from ccp_core.catalogue.transport import DEMAND_HALF_LIFE, LEAD_TIME, TRANSPORT, WHOLE_UNITS
from ccp_core.present.transport import TransportDescription
from ccp_core.reading.transport import TransportData
from ccp_core.samples import synthetic_transport
from ccp_core.scenarios.labels import latest
from ccp_core.wording import counted
from ccp_dashboard.answers.holdout import divided
from ccp_dashboard.answers.transport import TransportCase
from ccp_dashboard.display import section
from ccp_dashboard.inputs.controls import (
    ask_alpha,
    ask_half_life,
    ask_holdout,
    ask_scenarios,
    ask_setting,
    rows_noun,
)
from ccp_dashboard.inputs.view import ModelView
from ccp_dashboard.sources.preview import show_corner
from ccp_dashboard.sources.restored import restore_data
from ccp_dashboard.sources.source import DataSource, Sample, ask_data
from ccp_dashboard.tab import this_tab


def _extent(tables: TransportData, scenarios: str) -> str:
    columns = tables.demand.shape[1]
    by_source = tables.capacity if tables.cost is None else tables.cost
    if by_source is None or len(by_source) == 1:
        costs = "every unit costs 1" if tables.cost is None else "each at its own cost"
        return f"{counted(columns, 'item')} to stock · {scenarios} · {costs}"
    return f"{counted(len(by_source), 'source')} · {counted(columns, 'customer')} · {scenarios}"


def _preview(tables: TransportData, demand: pd.DataFrame) -> None:
    show_corner(demand, "The demand that results", "{:,g}")
    if tables.cost is not None:
        show_corner(tables.cost, "Cost of a unit", "{:,g}", infinite="closed")
    if tables.capacity is not None:
        show_corner(tables.capacity.to_frame("Capacity").T, "Capacity", "{:,g}")


_NETWORK = DataSource(
    name="demand",
    label="Your sales or demand, and any costs",
    help=TRANSPORT.table_help,
    reader=ccp.read_transport,
    library_reader=lambda tables: "read_transport",
    samples={
        "synthetic": Sample(
            "Synthetic",
            "Made-up depots and stores. Costs grow with distance, and demands move together.",
            cache(lambda: TransportData(*synthetic_transport(), [], [], ())),
            Origin(reader="synthetic_transport"),
        )
    },
    scenarios=lambda tables: tables.demand,
    extent=_extent,
    row_name="demand scenario",
    preview=_preview,
    may_be_unrelated=lambda tables: tables.cost is None and tables.capacity is None,
)


def ask_transport() -> TransportCase | None:
    data = ask_data(_NETWORK)
    tables = data.table
    with st.sidebar:
        section("Service level")
        alpha = ask_alpha("any customer or item may run short", TransportDescription.goal)
        left, right = st.columns(2, gap="xsmall")
        with left:
            scenarios = ask_scenarios("demand", len(tables.demand))
        with right:
            holdout = ask_holdout()
        settings = {one.argument: ask_setting(TRANSPORT, one) for one in (LEAD_TIME, WHOLE_UNITS)}
        noun = rows_noun(tables.demand.index)
        settings["half_life"] = ask_half_life(TRANSPORT, DEMAND_HALF_LIFE, scenarios, noun)
    if not data.usable:
        return None
    identity = (data.identity, alpha, scenarios, holdout, *settings.values())
    demand = latest(tables.demand, scenarios)
    settings["probabilities"] = tables.probabilities
    parts = this_tab().remember(
        "transport",
        identity,
        lambda: divided(
            ccp.Transport(tables.cost, tables.capacity, demand, alpha, **settings), holdout
        ),
    )
    if adjustment := describe(parts.training).adjustment:
        st.caption(adjustment)
    return TransportCase(
        parts.training,
        identity,
        holdout=parts.holdout,
        before_split=parts.whole,
        origin=data.origin_of(scenarios, holdout),
        notes=tables.notes,
        source=data.title,
    )


def _restore(entry: ccp.StudyEntry, whole: ccp.Transport) -> None:
    data = whole.arguments()
    probabilities = data["probabilities"]
    if probabilities is not None and whole.lead_time == 1:
        probabilities = pd.Series(probabilities, data["demand"].index)
    network = data["cost"], data["capacity"], data["demand"]
    tables = TransportData(*network, [*entry.notes], [], (), probabilities=probabilities)
    restore_data(_NETWORK.name, entry, tables, same_rows=whole.lead_time == 1)
    this_tab().settings.update(lead_time=whole.lead_time, whole_units=whole.whole_units)
    this_tab()["demand_half_life"] = whole.half_life


VIEW = ModelView(ask_transport, TransportCase, _restore)
