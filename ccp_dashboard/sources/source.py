"""A model's data: the upload or else the sample, and a preview of how they were read."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_core.catalogue.origin import Origin
from ccp_core.scenarios.labels import latest
from ccp_core.wording import counted, listed
from ccp_dashboard import widgets
from ccp_dashboard.display import joined, markdown_literal, notice
from ccp_dashboard.inputs.controls import rows_in_use
from ccp_dashboard.sources.advice import choice_name, in_page_words
from ccp_dashboard.sources.columns import OPTIONS
from ccp_dashboard.sources.files import File, Upload
from ccp_dashboard.sources.own import Settled, own_data
from ccp_dashboard.sources.preview import rows_phrase
from ccp_dashboard.sources.read_task import SHARED_OPTIONS, Reading
from ccp_dashboard.sources.reading import ask_choices, read_upload
from ccp_dashboard.sources.restored import offer_own_settings, show_restored
from ccp_dashboard.sources.upload import ask_upload, offer_latest_alone
from ccp_dashboard.tab import this_tab

T = TypeVar("T")

_MOST_WARNINGS = 3


@dataclass(frozen=True)
class Sample(Generic[T]):
    label: str
    about: str
    load: Callable[[], T]
    origin: Origin | None
    credit: str = ""


@dataclass(frozen=True, kw_only=True)
class DataSource(Generic[T]):
    """A model's data source. `reader`'s result has `notes`, `warnings`, `decisions`, `outline`.

    `reader` is called in a worker, so it belongs in a module that does not import Streamlit.
    """

    name: str
    label: str
    help: str
    reader: Callable[..., T]
    library_reader: Callable[[T], str | None]
    """The function of the library with which a script would read the same, if there is one."""
    samples: Mapping[str, Sample[T]]
    """The samples by name, which must include "synthetic"."""
    scenarios: Callable[[T], pd.DataFrame]
    """The table that has a row for each scenario."""
    extent: Callable[[T, str], str]
    """Describes the data in a few words, given a phrase for the rows in use."""
    row_name: str
    preview: Callable[[T, pd.DataFrame], None]
    """Draws a preview of the data, given the rows in use."""
    shared_options: Collection[str] = SHARED_OPTIONS
    """The reader's options that cannot differ from file to file."""
    adopt: Callable[[T, bool], list[str]] = lambda table, is_related: []
    """Fits the settings to new data, and names those of the user's that it had to change."""
    may_be_unrelated: Callable[[T], bool] = lambda table: True
    """Whether files that gave this table together may not have been meant to."""
    query_model: Callable[[Upload, T | None], None] = lambda upload, table: None
    """Draws a warning if the upload looks meant for another model."""
    query_files: Callable[[Upload, T | None], bool] = lambda upload, table: False
    """Draws an offer if one of the files looks meant for another control, and says if it did."""


@dataclass(frozen=True)
class Data(Generic[T]):
    """The data in use. After a bad upload, the last good data keep the controls in place."""

    identity: Hashable
    table: T
    origin: Origin | None = None
    usable: bool = True
    title: str = ""
    """What the data are called, where `origin` does not say."""

    def origin_of(self, rows: int | None, holdout: float) -> Origin | None:
        """Return the origin of a problem on `rows` rows, with the share `holdout` kept back."""
        return self.origin and replace(
            self.origin, rows=rows, holdout=holdout or None, holdout_seed=0
        )


def ask_data(source: DataSource[T], remarks: DeltaGenerator | None = None) -> Data[T]:
    """Draw the upload in the sidebar, and on the page a bar that says how it was read.

    What the user must see about the upload goes in `remarks`, or else under the bar.
    """
    own = own_data(source.name)
    if own.settled is None:  # The link's settings are for the link's sample.
        own.settled = Settled((source.name, _sample_name(source)))
    with st.sidebar:
        ask_upload(source.name, own, label=source.label, help=source.help)
    if restored := own.restored:
        data = _settle(
            source, Data(restored.identity, restored.table, restored.origin, title=restored.source)
        )
        show_restored(restored, _extent(source, data.table))
        return data
    data = _ask_reading(source, remarks) if own.files else _ask_sample(source)
    with remarks or st.container():
        offer_own_settings(source.name)
    return data


def _settle(source: DataSource[T], data: Data[T], files: Sequence[File] = ()) -> Data[T]:
    """Make these the tab's data. Unless they are a version of the last, S starts anew."""
    own, tab, key = own_data(source.name), this_tab(), f"{source.name}_rows"
    own.last_good = data
    if own.settled is None or own.settled.identity == data.identity:
        return data
    lineage = frozenset(mark for file in files for mark in (file.name, file.form))
    is_related = own.settled.is_saved or not own.settled.lineage.isdisjoint(lineage)
    own.settled = Settled(data.identity, lineage)
    changed = source.adopt(data.table, is_related)
    if not is_related and tab[key] is not None:
        changed.insert(0, f"S ({tab[key]:,})")
        tab[key] = None
    if changed:
        tab.tell("data", f"Loading other data replaced {joined(changed)}.")
    return data


def _ask_reading(source: DataSource[T], remarks: DeltaGenerator | None) -> Data[T]:
    own = own_data(source.name)
    with st.empty():  # Holds any waiting notice, so that later elements keep their places.
        reading = read_upload(source.name, source.reader, source.shared_options)
    used = Upload(tuple(file for file in own.files if file.name not in reading.left_out))
    title, table = f"**{markdown_literal(used.title)}**", reading.table
    if table is None:
        with st.container(border=True):
            st.markdown(f"{title} {'needs a choice' if reading.question else 'cannot be used'}")
            notice("warning" if reading.question else "error", in_page_words(reading.error))
            ask_choices(source.name, reading, source.shared_options)
        # Whoever is asked about the columns will want to see the table that results.
        own.is_preview_open |= reading.question is not None and reading.question.option in OPTIONS
        this_tab().forget("preview")
        data = replace(own.last_good or _sample_data(source, "synthetic"), usable=False)
    else:
        origin, name = _origin(source, used, reading), listed(file.name for file in used.files)
        data = _settle(source, Data(reading.identity, table, origin, title=name), used.files)
        _show_reading(source, title, reading)
    with remarks or st.container():
        source.query_model(used, table)
        is_queried = source.query_files(Upload(own.files), table)
        _show_warnings(table.warnings if table else [])
        if reading.left_out:
            _show_left_out(reading.left_out)
        elif own.added and not is_queried and table and source.may_be_unrelated(table):
            offer_latest_alone(own)
    return data


def _origin(source: DataSource[T], upload: Upload, reading: Reading) -> Origin | None:
    reader = source.library_reader(reading.table)
    if upload.has_pasted or reader is None or reading.options is None:
        return None
    return Origin(reader=reader, files=[f.name for f in upload.files], options=reading.options)


def _show_left_out(reasons: Mapping[str, str]) -> None:
    lines = []
    for reason in dict.fromkeys(reasons.values()):
        names = [name for name in reasons if reasons[name] == reason]
        cause = in_page_words(reason).removeprefix(f"{names[0]}: ")
        lines.append(f"Left out {joined(names)}, which could not be used. {cause}")
    notice("warning", "\n".join(lines))


def _sample_name(source: DataSource[T]) -> str:
    return this_tab().settings.get(f"{source.name}_sample", "synthetic")


def _ask_sample(source: DataSource[T]) -> Data[T]:
    name = _sample_name(source)
    sample = source.samples[name]
    with st.container(horizontal=True, gap="xsmall", key="sample-bar"):
        bar = st.container(gap="xsmall")
        if len(source.samples) > 1:
            widgets.segments(
                "Sample",
                f"{source.name}_sample",
                list(source.samples),
                format_func=lambda name: source.samples[name].label,
                label_visibility="collapsed",
                help="Made-up data, or a real history.",
            )
    with bar:
        with st.empty():
            data = _settle(source, _sample_data(source, name))
        title = " ".join(filter(None, [f"**{sample.label} sample**", sample.credit]))
        with st.expander(f"{title} · {_extent(source, data.table)}"):
            st.text(sample.about)
            source.preview(data.table, _rows(source, data.table))
    return data


def _sample_data(source: DataSource[T], name: str) -> Data[T]:
    sample = source.samples[name]
    return Data((source.name, name), sample.load(), sample.origin)


def _rows(source: DataSource[T], table: T) -> pd.DataFrame:
    scenarios = source.scenarios(table)
    return latest(scenarios, rows_in_use(source.name, len(scenarios)))


def _extent(source: DataSource[T], table: T) -> str:
    available = len(source.scenarios(table))
    return source.extent(table, rows_phrase(_rows(source, table), available, source.row_name))


def _show_reading(source: DataSource[T], title: str, reading: Reading) -> None:
    table = reading.table
    kinds = [f"read as {choice_name(d.value)}" for d in table.decisions if d.option == "kind"]
    label = " · ".join([title, *kinds, _extent(source, table)])
    own, tab = own_data(source.name), this_tab()
    # A new label makes a new widget, which must start open if the last one was open.
    starts_open = tab.remember(
        "preview", (tab.page, label, reading.identity), lambda: own.is_preview_open
    )
    with st.expander(label, starts_open, key="preview", on_change="rerun") as bar:
        own.is_preview_open = bool(bar.open)
        with st.container():
            if bar.open:  # Drawing these while they are hidden would delay every answer.
                series = list(source.scenarios(table).columns)
                ask_choices(source.name, reading, source.shared_options, series)
                source.preview(table, _rows(source, table))
        st.text("\n".join(map(in_page_words, table.notes)))


def _show_warnings(warnings: Sequence[str]) -> None:
    lines = [in_page_words(warning) for warning in warnings[:_MOST_WARNINGS]]
    if more := len(warnings) - len(lines):
        lines.append(f"Open the bar above for {counted(more, 'more warning')}.")
    if lines:
        notice("warning", "\n".join(lines))
