"""A user's files or pasted table, kept for the tab: an uploader forgets them on a page switch."""

import streamlit as st

from ccp_core.io import limits
from ccp_dashboard.display.literal import markdown_literal
from ccp_dashboard.sources.files import PASTED, Upload
from ccp_dashboard.sources.restored import drop_restored
from ccp_dashboard.state import kept

_LIMITS = (
    f"Up to {limits.MAX_UPLOAD_BYTES >> 20} MB in all ({limits.MAX_UNPACKED_BYTES >> 20} MB "
    f"unpacked), {limits.MAX_ROWS:,} rows, {limits.MAX_COLUMNS:,} columns and "
    f"{limits.MAX_CELLS:,} cells."
)


def ask_upload(name: str, *, label: str, help: str) -> Upload | None:
    """Draw the controls for the table called `name`. None means that the sample is in use."""
    state = st.session_state
    # An uploader can be emptied only by giving it a new key.
    files_key = f"{name}_files_{state.get(f'{name}_resets', 0)}"
    paste_key = f"{name}_paste"

    def keep(files: list[tuple[str, bytes]]) -> None:
        state[f"{name}_upload"] = Upload.of(files) if files else None
        drop_restored(name)

    def empty_uploader() -> None:
        _rejected(name).clear()
        state[f"{name}_resets"] = state.get(f"{name}_resets", 0) + 1

    def use_files() -> None:
        files = [(file.name, file.getvalue()) for file in state[files_key]]
        rejected = _rejected(name)
        rejected.intersection_update(files)
        keep([file for file in files if file not in rejected] or files)

    def use_paste() -> None:
        if state[paste_key].strip():
            keep([(PASTED, state[paste_key].encode())])
            empty_uploader()

    def use_sample() -> None:
        keep([])
        empty_uploader()

    upload: Upload | None = state.get(f"{name}_upload")
    listed = st.file_uploader(
        label,
        accept_multiple_files=True,
        help=f"{help}\n\n{_LIMITS}",
        key=files_key,
        on_change=use_files,
    )
    note = st.empty()  # Always there, so that what follows keeps its place.
    if upload and len(listed) > len(upload.files) and _rejected(name):
        left_out = markdown_literal(", ".join(sorted(file for file, _ in _rejected(name))))
        note.caption(f"Left out {left_out}, which could not be read.")
    with st.container(horizontal=True, gap="xsmall"):
        with st.popover("Paste", width="stretch", help="Paste cells copied from a spreadsheet."):
            st.text_area(
                "Cells from a spreadsheet",
                height=180,
                help="Include the row of names, and the column of dates if there is one.",
                **kept(paste_key),
            )
            st.button("Use this table", type="primary", on_click=use_paste, help="Read the cells.")
        st.button(
            "Use sample",
            width="stretch",
            disabled=upload is None,
            on_click=use_sample,
            help="Discard the upload, and go back to the sample.",
        )
    return upload


def reject_upload(name: str, upload: Upload) -> None:
    """An uploader adds to its files, so one that cannot be read would spoil the next."""
    if len(upload.files) == 1:
        _rejected(name).add(upload.files[0])


def _rejected(name: str) -> set[tuple[str, bytes]]:
    return st.session_state.setdefault(f"{name}_rejected", set())
