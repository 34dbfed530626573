"""Widgets that show a tab's settings, and keep no state of their own.

Streamlit tells a widget of a new value only once, in a message that is lost if the run is
abandoned. So a value always travels as the widget's default, and a widget that no longer shows the
tab's value is replaced by one with a new key. Further arguments go to Streamlit's widget.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from ccp_dashboard.display import markdown_literal
from ccp_dashboard.settings import DEFAULTS, RANGES
from ccp_dashboard.tab import Control, Part, this_tab

_MOST_REPLACED = 3


def control(
    name: str, value: Any, on_change: Callable[[Any], None], *, shape: Hashable = None
) -> Control:
    """Return the widget that shows `value`. A new `shape`, such as a range, makes a new one."""
    tab = this_tab()
    line = tab.controls.setdefault(name, [])
    if not line or line[-1].value != value or line[-1].shape != shape:
        line.append(Control(tab.new_key(name), value, value, shape, on_change))
        del line[: -1 - _MOST_REPLACED]
    line[-1].on_change = on_change
    return line[-1]


def setting_control(key: str, *, shape: Hashable = None) -> Control:
    tab = this_tab()
    return control(key, tab[key], partial(tab.__setitem__, key), shape=shape)


def number(label: str, key: str, take: Callable[[Any], None] | None = None, **options: Any) -> Any:
    """Draw a number field with a link's range. It may be empty if the default is None.

    `take` sets a new value, where that changes other settings too.
    """
    shown, allowed = setting_control(key), RANGES[key]
    shown.on_change = take or shown.on_change
    least, most = allowed.least, allowed.most
    if shown.first is not None:  # A study may bring a value from outside the range.
        least, most = min(least, shown.first), max(most, shown.first)
    if DEFAULTS[key] is not None:
        st.number_input(label, least, most, shown.value, key=shown.key, **options)
        return shown.value
    # A field with a default cannot be emptied. With persist_state, Streamlit repeats the value
    # until the browser has the widget.
    st.session_state.setdefault(shown.key, shown.value)
    st.number_input(label, least, most, None, key=shown.key, persist_state="session", **options)
    return shown.value


def slider(label: str, key: str, **options: Any) -> Any:
    shown, allowed = setting_control(key), RANGES[key]
    st.slider(label, allowed.least, allowed.most, shown.value, key=shown.key, **options)
    return shown.value


def stepped_slider(label: str, key: str, steps: Sequence[float], **options: Any) -> float:
    """Draw a slider over `steps`, adding any value between them that a link or file brought."""
    shown = setting_control(key)
    st.select_slider(label, sorted({*steps, shown.first}), shown.value, key=shown.key, **options)
    return shown.value


def select(label: str, key: str, choices: Sequence[Any], **options: Any) -> Any:
    shown = setting_control(key)
    listed = list(choices) if shown.first in choices else sorted([*choices, shown.first])
    st.selectbox(label, listed, listed.index(shown.value), key=shown.key, **options)
    return shown.value


def radio(label: str, key: str, choices: Sequence[Any], **options: Any) -> Any:
    shown = setting_control(key)
    st.radio(label, choices, choices.index(shown.value), key=shown.key, **options)
    return shown.value


def segments(label: str, key: str, choices: Sequence[Any], **options: Any) -> Any:
    shown = setting_control(key)
    st.segmented_control(
        label, choices, default=shown.value, required=True, key=shown.key, **options
    )
    return shown.value


def several(widget: Callable[..., Any], label: str, key: str, *args: Any, **options: Any) -> Any:
    """Draw a choice of several values. `widget` is `st.pills` or `st.multiselect`."""
    shown = setting_control(key)
    widget(label, *args, default=shown.value, key=shown.key, **options)
    return shown.value


def checkbox(label: str, key: str, **options: Any) -> bool:
    tab = this_tab()
    shown = control(key, bool(tab[key]), partial(tab.__setitem__, key))
    st.checkbox(label, shown.value, key=shown.key, **options)
    return shown.value


def expander(
    name: str, label: str, is_open: bool, toggle: Callable[[bool], None]
) -> DeltaGenerator:
    """Draw an expander that stays open through a new label, and on the next page."""
    shown = control(name, is_open, toggle, shape=label)
    if shown.value != shown.first and shown.key not in st.session_state:
        del this_tab().controls[name]  # It was not drawn for a while, so Streamlit forgot it.
        shown = control(name, is_open, toggle, shape=label)
    return st.container(key=name).expander(label, shown.first, key=shown.key, on_change="rerun")


@dataclass
class _Fold(Part):
    is_open: bool = False
    label: str = ""


def fold(name: str, title: str, summary: Sequence[str]) -> DeltaGenerator | None:
    """Draw a heading that shows its `summary` while closed. Return its inside, if it is open.

    Drawing the controls of a closed one would delay every answer.
    """
    state = this_tab().part(_Fold, name)
    # A new label replaces the widget, and takes the focus from the control in use. So an open one
    # keeps its label, and page.css hides the summary.
    if not (state.is_open and state.label):
        words = markdown_literal(" · ".join(summary))
        state.label = f"**{title}** *{words}*" if words else f"**{title}**"
    inside = expander(name, state.label, state.is_open, partial(setattr, state, "is_open"))
    return inside if state.is_open else None


def unfold(name: str) -> None:
    this_tab().part(_Fold, name).is_open = True


def is_unfolded(name: str) -> bool:
    return this_tab().part(_Fold, name).is_open


def drop_box(
    label: str,
    name: str,
    receive: Callable[[list[tuple[str, bytes]]], None],
    *,
    multiple: bool = False,
    **options: Any,
) -> None:
    """Draw an uploader that hands each file's name and content to `receive` once, keeping none.

    page.css hides the files that have arrived. Emptying the uploader would take a new key, and
    uploads.js would have to send any file that is on its way again.
    """
    line = this_tab().controls.setdefault(name, [])
    if not line:
        empty: Any = [] if multiple else None
        hand_on = partial(_hand_on, receive, set())
        line.append(Control(this_tab().new_key(name), empty, empty, None, hand_on))
    st.file_uploader(label, accept_multiple_files=multiple, key=line[0].key, **options)


def _hand_on(
    receive: Callable[[list[tuple[str, bytes]]], None], taken: set[str], listed: Any
) -> None:
    files = listed if isinstance(listed, list) else [listed]
    new = [file for file in files if isinstance(file, UploadedFile) and file.file_id not in taken]
    if not new:
        return
    taken.update(file.file_id for file in new)
    this_tab().received += [file.size for file in new]
    if context := get_script_run_ctx():
        for file in new:  # Otherwise Streamlit keeps the file until the tab is closed.
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[attr-defined]
    receive([(file.name, file.getvalue()) for file in new])
