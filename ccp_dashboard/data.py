"""A model's data: the upload or else the sample, and a preview of how they were read."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Generic, TypeVar

import pandas as pd
import streamlit as st

from ccp_dashboard.files import Reading, Upload
from ccp_dashboard.reading import ask_overrides, choice_name, read_upload
from ccp_dashboard.text import counted, markdown_literal, notice, show_table
from ccp_dashboard.upload import ask_upload

T = TypeVar("T")

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 6, 30


@dataclass(frozen=True, kw_only=True)
class DataSource(Generic[T]):
    """What `reader` returns has `notes`, `warnings` and `decisions`, as the library's readers.

    It is called in a worker, so it belongs in a module that does not import Streamlit.
    """

    name: str
    label: str
    help: str
    reader: Callable[..., T]
    sample: Callable[[], T]
    about_sample: str
    extent: Callable[[T], str]
    preview: Callable[[T], None]


@dataclass(frozen=True)
class Data(Generic[T]):
    """After a bad upload, the last good data and not `usable`: the controls then stay put."""

    identity: Hashable
    table: T
    usable: bool = True


def ask_data(source: DataSource[T]) -> Data[T]:
    """Draw the upload in the sidebar, and its preview on the page."""
    with st.sidebar:
        upload = ask_upload(source.name, label=source.label, help=source.help)
    state, last_good = st.session_state, f"{source.name}_last_good"
    sample = Data(f"{source.name} sample", source.sample())
    if upload is None:
        with st.expander(f"**Synthetic sample** · {source.extent(sample.table)}"):
            st.text(source.about_sample)
            source.preview(sample.table)
        state[last_good] = sample
        return sample

    with st.empty():  # For the wait, if there is one. What follows keeps its place.
        reading = read_upload(source.name, upload, source.reader)
    title = f"**{markdown_literal(upload.title)}**"
    if reading.table is None:
        with st.container(border=True):
            st.markdown(f"{title} {'needs a choice' if reading.question else 'cannot be used'}")
            notice("warning" if reading.question else "error", reading.error)
            ask_overrides(source.name, upload, reading)
        previous = state.get(last_good, sample)
        return Data(previous.identity, previous.table, usable=False)
    _show_reading(source, title, upload, reading)
    state[last_good] = Data((source.name, reading.identity), reading.table)
    return state[last_good]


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
            notice("warning", warning)
        st.text("\n".join(note for note in table.notes if note not in table.warnings))
        ask_overrides(source.name, upload, reading)
        source.preview(table)
