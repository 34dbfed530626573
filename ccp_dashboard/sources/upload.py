"""The sidebar's controls for a user's files or pasted table."""

from functools import partial

import streamlit as st

from ccp_core.reading import limits
from ccp_core.wording import counted
from ccp_dashboard import widgets
from ccp_dashboard.display import markdown_literal
from ccp_dashboard.sources.files import Upload
from ccp_dashboard.sources.own import OwnData
from ccp_dashboard.tab import action

_MOST_LISTED = 6
_LIMITS = (
    f"Up to {limits.MAX_UPLOAD_BYTES >> 20} MB in all ({limits.MAX_UNPACKED_BYTES >> 20} MB "
    f"unpacked), {limits.MAX_ROWS:,} rows, {limits.MAX_COLUMNS:,} columns and "
    f"{limits.MAX_CELLS:,} cells."
)


def ask_upload(name: str, own: OwnData, *, label: str, help: str) -> None:
    """Draw the controls for the table called `name`."""
    widgets.drop_box(label, f"{name}_files", own.add, multiple=True, help=f"{help}\n\n{_LIMITS}")
    with st.empty():  # Always drawn, so that later elements keep their places.
        if own.files:
            with st.container(key="files", gap=None):
                _list_files(name, own)
    with st.container(horizontal=True, gap="xsmall"):
        with st.popover("Paste", width="stretch", help="Paste cells copied from a spreadsheet."):
            typed = widgets.control(f"{name}_paste", own.typed, partial(setattr, own, "typed"))
            st.text_area(
                "Cells from a spreadsheet",
                typed.value,
                height=180,
                help="Include the row of names, and the column of dates if there is one.",
                key=typed.key,
            )
            st.button(
                "Use this table",
                type="primary",
                on_click=action(own.use_typed),
                help="Read the cells, together with any files.",
            )
        st.button(
            "Use sample",
            width="stretch",
            disabled=not own.files,
            on_click=action(own.use, ()),
            help="Discard the upload, and go back to the sample.",
        )


def offer_latest_alone(own: OwnData) -> None:
    """Offer to use the latest files alone, as the user may not have meant to combine them."""
    added = Upload(own.added)
    earlier = Upload(tuple(file for file in own.files if file not in own.added))
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="joined"):
        names = f"**{markdown_literal(added.title)}**", f"**{markdown_literal(earlier.title)}**"
        st.markdown("{} is read together with {}.".format(*names), width="stretch")
        st.button(
            "Use only this file" if len(own.added) == 1 else "Use only these files",
            on_click=action(own.use, own.added),
            help="Discard the earlier files.",
        )
        st.button(
            "Keep together",
            on_click=action(setattr, own, "added", ()),
            help="They belong to one table.",
        )


def _list_files(name: str, own: OwnData) -> None:
    if len(own.files) > _MOST_LISTED:
        st.caption(f"{counted(len(own.files), 'file')}, of which the latest are:")
    for place, file in enumerate(own.files[-_MOST_LISTED:]):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            st.text(file.name, width="stretch")
            st.button(
                "Remove",
                type="tertiary",
                on_click=action(own.remove, file),
                help="Go on without this file.",
                key=f"remove-{name}-{place}-{file.digest}",
            )
    # Streamlit would leave the rows of files that have gone on show until the page's run ends.
    for _ in range(_MOST_LISTED + 1 - len(own.files)):
        st.empty()
