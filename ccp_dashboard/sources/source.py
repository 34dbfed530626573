"""A model's data: the upload or else the sample, and a preview of how they were read."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_core.catalogue.origin import Dataset, Origin
from ccp_core.present.table import Table, row_label
from ccp_core.scenarios.chronology import latest
from ccp_core.wording import counted, listed
from ccp_dashboard import widgets
from ccp_dashboard.display import joined, markdown_literal, notice, show_table
from ccp_dashboard.sources.choices import (
    COLUMN_OPTIONS,
    ask_choices,
    choice_name,
    in_page_words,
    read_upload,
)
from ccp_dashboard.sources.files import SHARED_OPTIONS, File, Reading, Upload
from ccp_dashboard.sources.own import (
    Data,
    Settled,
    ask_upload,
    offer_latest_alone,
    offer_own_settings,
    own_data,
    show_restored,
)
from ccp_dashboard.tab import this_tab

_MOST_WARNINGS = 3
_PREVIEW_ROWS = 6
_PREVIEW_COLUMNS = 30


@dataclass(frozen=True)
class Sample:
    label: str
    about: str
    load: Callable[[], Dataset]
    origin: Origin | None = None
    credit: str = ""


@dataclass(frozen=True, kw_only=True)
class DataSource:
    """Where a model's data come from, and how they are shown. Each `Any` is its `Dataset`."""

    name: str
    label: str
    help: str
    reader: Callable[..., Dataset]
    """It is called in a worker, so its module must not import Streamlit."""
    samples: Mapping[str, Sample]
    """The samples by name, which must include "synthetic"."""
    row_name: str
    extent: Callable[[Any, str], str]
    """Describes the data in a few words, given a phrase for the rows in use."""
    preview: Callable[[Any, pd.DataFrame], None]
    """Draws a preview of the data, given the rows in use."""
    available: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table
    """Gives the rows from which the S in use are taken."""
    shared_options: Collection[str] = SHARED_OPTIONS
    """The reader's options that cannot differ from file to file."""
    adopt: Callable[[Any, bool], list[str]] = lambda dataset, is_related: []
    """Fits the settings to new data, and names those of the user's that it had to change."""
    query: Callable[[Upload, Any], bool] = lambda upload, dataset: False
    """Draws an offer if a file looks meant for something else, and says if it did."""


def rows_in_use(name: str, rows: int) -> int:
    """Return S for the named data, which have `rows` rows. A setting of None means all."""
    tab, key = this_tab(), f"{name}_rows"
    if tab[key] == rows and own_data(name).restored:
        return rows  # A saved result has only its own rows, and its S is to hold for newer data.
    if (wanted := tab[key]) is not None and not min(2, rows) <= wanted < rows:
        tab[key] = None
        if wanted != rows:
            words = f"S was {wanted:,}, which did not fit data of {rows:,} rows"
            tab.tell("scenarios", f"{words}, so it was set to all of them.")
    return tab[key] or rows


def ask_data(source: DataSource, remarks: DeltaGenerator | None = None) -> Data:
    """Draw the upload in the sidebar, and on the page a bar that says how it was read.

    What the user must see about the upload goes in `remarks`, or else under the bar.
    """
    own = own_data(source.name)
    if own.settled is None:  # The link's settings are for the link's sample.
        own.settled = Settled((source.name, _sample_name(source)))
    with st.sidebar:
        ask_upload(source.name, own, label=source.label, help=source.help)
    if restored := own.restored:
        data = _settle(source, restored.data)
        show_restored(restored, _extent(source, data.dataset))
        return data
    data = _ask_reading(source, remarks) if own.files else _ask_sample(source)
    with remarks or st.container():
        offer_own_settings(source.name)
    return data


def _settle(source: DataSource, data: Data, files: Sequence[File] = ()) -> Data:
    """Make these the tab's data. Unless they are a version of the last, S starts anew."""
    own, tab, key = own_data(source.name), this_tab(), f"{source.name}_rows"
    own.last_good = data
    if own.settled is None or own.settled.identity == data.identity:
        return data
    lineage = frozenset(mark for file in files for mark in (file.name, file.form))
    is_related = own.settled.is_saved or not own.settled.lineage.isdisjoint(lineage)
    own.settled = Settled(data.identity, lineage)
    changed = source.adopt(data.dataset, is_related)
    if not is_related and tab[key] is not None:
        changed.insert(0, f"S ({tab[key]:,})")
        tab[key] = None
    if changed:
        tab.tell("data", f"Loading other data replaced {joined(changed)}.")
    return data


def _ask_reading(source: DataSource, remarks: DeltaGenerator | None) -> Data:
    own = own_data(source.name)
    with st.empty():  # Holds any waiting notice, so that later elements keep their places.
        reading = read_upload(source.name, source.reader, source.shared_options)
    used = Upload(tuple(file for file in own.files if file.name not in reading.left_out))
    title, dataset = f"**{markdown_literal(used.title)}**", reading.table
    if dataset is None:
        with st.container(border=True):
            st.markdown(f"{title} {'needs a choice' if reading.question else 'cannot be used'}")
            notice("warning" if reading.question else "error", in_page_words(reading.error))
            ask_choices(source.name, reading, source.shared_options)
        # Whoever is asked about the columns will want to see the table that results.
        if reading.question and reading.question.option in COLUMN_OPTIONS:
            own.is_preview_open = True
        data = replace(own.last_good or _sample_data(source, "synthetic"), usable=False)
    else:
        origin, name = _origin(used, reading), listed(file.name for file in used.files)
        data = _settle(source, Data(reading.identity, dataset, origin, title=name), used.files)
        _show_reading(source, title, reading)
    with remarks or st.container():
        is_queried = source.query(used, dataset)
        _show_warnings(dataset.warnings if dataset else [])
        if reading.left_out:
            _show_left_out(reading.left_out)
        elif own.added and not is_queried and dataset and not dataset.joins_tables:
            offer_latest_alone(own)
    return data


def _origin(upload: Upload, reading: Reading) -> Origin | None:
    reader = reading.table.library_reader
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


def _sample_name(source: DataSource) -> str:
    return this_tab().settings.get(f"{source.name}_sample", "synthetic")


def _ask_sample(source: DataSource) -> Data:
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
                help="The data to try the page on.",
            )
    with bar:
        with st.empty():  # Holds any waiting notice.
            data = _settle(source, _sample_data(source, name))
        title = " ".join(filter(None, [f"**{sample.label} sample**", sample.credit]))
        with st.expander(f"{title} · {_extent(source, data.dataset)}"):
            st.text(sample.about)
            source.preview(data.dataset, _rows(source, data.dataset))
    return data


def _sample_data(source: DataSource, name: str) -> Data:
    sample = source.samples[name]
    return Data((source.name, name), sample.load(), sample.origin)


def _rows(source: DataSource, dataset: Dataset) -> pd.DataFrame:
    available = source.available(dataset.table)
    return latest(available, rows_in_use(source.name, len(available)))


def _extent(source: DataSource, dataset: Dataset) -> str:
    """Describe the data, with how many of their rows are used and those rows' dates."""
    used, available = _rows(source, dataset), len(source.available(dataset.table))
    is_dated = isinstance(used.index, pd.DatetimeIndex)
    phrase = counted(available, source.row_name)
    if len(used) < available:
        phrase = f"the {'latest' if is_dated else 'first'} {len(used):,} of {phrase}"
    if is_dated and len(used):
        phrase += f" · {used.index[0]:%b %Y} to {used.index[-1]:%b %Y}"
    return source.extent(dataset, phrase)


def _show_reading(source: DataSource, title: str, reading: Reading) -> None:
    dataset, own = reading.table, own_data(source.name)
    kinds = [f"read as {choice_name(d.value)}" for d in dataset.decisions if d.option == "kind"]
    label = " · ".join([title, *kinds, _extent(source, dataset)])
    toggle = partial(setattr, own, "is_preview_open")
    with widgets.expander("preview", label, own.is_preview_open, toggle):
        with st.container():
            if own.is_preview_open:  # Drawing these while they are hidden would delay every answer.
                ask_choices(source.name, reading, source.shared_options)
                source.preview(dataset, _rows(source, dataset))
        st.text("\n".join(map(in_page_words, dataset.notes)))


def _show_warnings(warnings: Sequence[str]) -> None:
    lines = [in_page_words(warning) for warning in warnings[:_MOST_WARNINGS]]
    if more := len(warnings) - len(lines):
        lines.append(f"Open the bar above for {counted(more, 'more warning')}.")
    if lines:
        notice("warning", "\n".join(lines))


def show_corner(table: pd.DataFrame, caption: str, number: str, *, infinite: str = "∞") -> None:
    """Draw the last rows and first columns of `table`, with numbers in the format `number`."""
    corner = table.iloc[-_PREVIEW_ROWS:, :_PREVIEW_COLUMNS]
    if table.shape[1] > _PREVIEW_COLUMNS:
        caption += f" (the last {len(corner)} rows of the first {_PREVIEW_COLUMNS} columns)"
    elif len(table) > len(corner):
        caption += f" (the last {len(corner)} rows)"
    st.caption(f"{caption}:")

    def write(value: float) -> str:
        return infinite if value == math.inf else "–" if math.isnan(value) else number.format(value)

    lines = zip(corner.index, corner.to_numpy(dtype=object), strict=True)
    rows = [[row_label(label), *map(write, numbers)] for label, numbers in lines]
    show_table(Table.of_rows(caption, ["", *map(str, corner.columns)], rows), wide=False)
