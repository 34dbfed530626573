"""An upload and a control for each setting, drawn from what the model declares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.reading.decisions import Decision, Log
from ccp_core.reading.tables import read_table
from ccp_core.scenarios.labels import latest
from ccp_core.wording import counted
from ccp_dashboard.answers.generic import GenericCase
from ccp_dashboard.answers.holdout import Parts, divided
from ccp_dashboard.display import notice, section
from ccp_dashboard.inputs.controls import ask_alpha, ask_holdout, ask_scenarios, ask_setting
from ccp_dashboard.settings import data_name, key_of
from ccp_dashboard.sources.preview import show_corner
from ccp_dashboard.sources.restored import restore_data
from ccp_dashboard.sources.source import DataSource, Sample, ask_data
from ccp_dashboard.tab import this_tab


@dataclass(frozen=True)
class _Table:
    """A sample or a saved result's data, in the shape of what the reader returns."""

    table: pd.DataFrame
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    decisions: Sequence[Decision] = ()
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of a saved problem that have no control."""


@cache
def _source(model: ccp.Model) -> DataSource[Any]:
    sample = Sample(model.label, model.table_help, cache(lambda: _Table(model.sample())), None)
    return DataSource(
        name=data_name(model),
        label="Your scenarios",
        help=f"CSV, Excel or Parquet. {model.table_help}",
        reader=read_table,
        shared_options=("table",),
        library_reader=lambda data: None,
        samples={"synthetic": sample},
        scenarios=lambda data: data.table,
        extent=lambda data, rows: f"{counted(data.table.shape[1], 'column')} · {rows}",
        row_name="scenario",
        preview=lambda data, rows: show_corner(rows, "Scenarios", "{:,g}"),
    )


def ask_generic(model: ccp.Model) -> GenericCase | None:
    data = ask_data(_source(model))
    table = data.table.table
    with st.sidebar:
        section(model.label)
        settings = {s.argument: s.from_page(ask_setting(model, s)) for s in model.settings}
        alpha = ask_alpha(f"the solution {model.failure[:1].lower()}{model.failure[1:]}")
        scenarios = ask_scenarios(data_name(model), len(table))
        holdout = ask_holdout()
    if not data.usable:
        return None

    def build() -> tuple[Parts[ccp.Problem], Log]:
        saved = data.table.arguments if isinstance(data.table, _Table) else {}
        log = Log()
        problem = model.build(latest(table, scenarios), alpha, {**saved, **settings}, log)
        return divided(problem, holdout), log

    identity = (model.name, data.identity, tuple(settings.values()), alpha, scenarios, holdout)
    parts, log = this_tab().remember(f"{data_name(model)}_problem", identity, build)
    with st.empty():
        if log.warnings:
            notice("warning", " ".join(log.warnings))
    return GenericCase(
        parts.training,
        identity,
        holdout=parts.holdout,
        before_split=parts.whole,
        notes=[*data.table.notes, *log.notes],
    )


def restore_generic(model: ccp.Model, entry: ccp.StudyEntry, whole: ccp.Problem) -> None:
    arguments = {name: value for name, value in whole.arguments().items() if name != "alpha"}
    table = pd.DataFrame(arguments.pop(model.table))
    shown = {key_of(model, s): s.to_page(arguments.pop(s.argument)) for s in model.settings}
    restore_data(data_name(model), entry, _Table(table, entry.notes, arguments=arguments))
    this_tab().settings.update(shown)
