"""A model's data: the upload or else the sample, and a preview of how they were read."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd
import streamlit as st

from ccp_core.io.export.entry import Origin
from ccp_dashboard.display.blocks import notice, show_table
from ccp_dashboard.display.literal import markdown_literal
from ccp_dashboard.display.wording import counted
from ccp_dashboard.sources.advice import choice_name, in_page_words
from ccp_dashboard.sources.files import Reading, Upload
from ccp_dashboard.sources.reading import ask_overrides, chosen_options, read_upload
from ccp_dashboard.sources.restored import restored_data, show_restored
from ccp_dashboard.sources.upload import ask_upload
from ccp_dashboard.state import kept

T = TypeVar("T")

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 6, 30


@dataclass(frozen=True)
class Sample(Generic[T]):
    label: str
    about: str
    load: Callable[[], T]
    origin: Origin
    credit: str = ""


@dataclass(frozen=True, kw_only=True)
class DataSource(Generic[T]):
    """What `reader` returns has `notes`, `warnings` and `decisions`, as the library's readers.

    It is called in a worker, so it belongs in a module that does not import Streamlit.
    """

    name: str
    label: str
    help: str
    reader: Callable[..., T]
    library_reader: Callable[[T], str | None]
    """The function of the library with which a script would read the same, if there is one."""
    samples: Mapping[str, Sample[T]]
    """One of them is "synthetic"."""
    extent: Callable[[T], str]
    preview: Callable[[T], None]


@dataclass(frozen=True)
class Data(Generic[T]):
    """After a bad upload, the last good data and not `usable`: the controls then stay put."""

    identity: Hashable
    table: T
    origin: Origin | None = None
    usable: bool = True

    def origin_of(self, rows: int | None, holdout: float) -> Origin | None:
        """For a problem on that many of the rows, with that share kept back."""
        return self.origin and replace(
            self.origin, rows=rows, holdout=holdout or None, holdout_seed=0
        )


def ask_data(source: DataSource[T]) -> Data[T]:
    """Draw the upload in the sidebar, and its preview on the page."""
    with st.sidebar:
        upload = ask_upload(source.name, label=source.label, help=source.help)
    state, last_good = st.session_state, f"{source.name}_last_good"
    restored = restored_data(source.name)
    state["on_sample"] = upload is None and restored is None
    if restored:
        show_restored(source.name, restored, source.extent(restored.table))
        state[last_good] = Data(restored.identity, restored.table, restored.origin)
        return state[last_good]
    if upload is None:
        state[last_good] = _ask_sample(source)
        return state[last_good]

    with st.empty():  # For the wait, if there is one. What follows keeps its place.
        reading = read_upload(source.name, upload, source.reader)
    title = f"**{markdown_literal(upload.title)}**"
    if reading.table is None:
        with st.container(border=True):
            st.markdown(f"{title} {'needs a choice' if reading.question else 'cannot be used'}")
            notice("warning" if reading.question else "error", in_page_words(reading.error))
            ask_overrides(source.name, upload, reading)
        previous = state.get(last_good) or _sample_data(source, "synthetic")
        return replace(previous, usable=False)
    _show_reading(source, title, upload, reading)
    origin = None
    if not upload.is_pasted and (reader := source.library_reader(reading.table)):
        files = [name for name, _ in upload.files]
        origin = Origin(reader=reader, files=files, options=chosen_options(source.name, upload))
    state[last_good] = Data((source.name, reading.identity), reading.table, origin)
    return state[last_good]


def _ask_sample(source: DataSource[T]) -> Data[T]:
    key = f"{source.name}_sample"
    if st.session_state.get(key) not in source.samples:
        st.session_state[key] = "synthetic"
    name = st.session_state[key]
    sample = source.samples[name]
    with st.container(horizontal=True, gap="xsmall", key="sample-bar"):
        bar = st.container(gap="xsmall")
        if len(source.samples) > 1:
            st.segmented_control(
                "Sample",
                list(source.samples),
                required=True,
                format_func=lambda name: source.samples[name].label,
                label_visibility="collapsed",
                help="Made-up data, or a real history.",
                **kept(key),
            )
    with bar:
        with st.empty():
            data = _sample_data(source, name)
        title = " ".join(filter(None, [f"**{sample.label} sample**", sample.credit]))
        with st.expander(f"{title} · {source.extent(data.table)}"):
            st.text(sample.about)
            source.preview(data.table)
    return data


def _sample_data(source: DataSource[T], name: str) -> Data[T]:
    sample = source.samples[name]
    return Data((source.name, name), sample.load(), sample.origin)


def show_corner(table: pd.DataFrame, caption: str, number: str) -> None:
    """The last rows and first columns of `table`, with numbers in the format `number`."""
    corner = table.iloc[-_PREVIEW_ROWS:, :_PREVIEW_COLUMNS]
    part = f" (the last {len(corner)} rows)" * (len(table) > len(corner))
    if table.shape[1] > _PREVIEW_COLUMNS:
        part = f" (the last {len(corner)} rows of the first {_PREVIEW_COLUMNS} columns)"
    st.caption(f"{caption}{part}:")
    show_table(corner.to_html(float_format=number.format, border=0, index_names=False, escape=True))


def _show_reading(source: DataSource[T], title: str, upload: Upload, reading: Reading) -> None:
    table = reading.table
    kinds = [f"read as {choice_name(d.value)}" for d in table.decisions if d.option == "kind"]
    summary = [title, *kinds, source.extent(table)]
    if table.warnings:
        summary.append(f":orange-badge[{counted(len(table.warnings), 'warning')}]")
    with st.expander(" · ".join(summary), key="preview"):
        for warning in table.warnings:
            notice("warning", in_page_words(warning))
        notes = (note for note in table.notes if note not in table.warnings)
        st.text(in_page_words("\n".join(notes)))
        ask_overrides(source.name, upload, reading)
        source.preview(table)
