"""A user's files or pasted table, kept for the tab: an uploader forgets them on a page switch."""

import hashlib
import io
from dataclasses import dataclass

import streamlit as st

from ccp_dashboard.state import kept


@dataclass(frozen=True)
class Upload:
    files: tuple[tuple[str, bytes], ...]
    """Each file's name and content."""
    digest: str

    @property
    def title(self) -> str:
        return self.files[0][0] if len(self.files) == 1 else f"{len(self.files)} files"

    def buffers(self) -> list[io.BytesIO]:
        buffers = []
        for name, content in self.files:
            buffers.append(io.BytesIO(content))
            buffers[-1].name = name
        return buffers


def ask_upload(name: str, *, label: str, help: str) -> Upload | None:
    """Draw the controls for the table called `name`. None means that the sample is in use."""
    state = st.session_state
    # An uploader can be emptied only by giving it a new key.
    files_key = f"{name}_files_{state.get(f'{name}_resets', 0)}"
    paste_key = f"{name}_paste"

    def keep(files: list[tuple[str, bytes]]) -> None:
        state[f"{name}_upload"] = _upload(files) if files else None

    def empty_uploader() -> None:
        state[f"{name}_resets"] = state.get(f"{name}_resets", 0) + 1

    def use_files() -> None:
        keep([(file.name, file.getvalue()) for file in state[files_key]])

    def use_paste() -> None:
        if state[paste_key].strip():
            keep([("Pasted table", state[paste_key].encode())])
            empty_uploader()

    def use_sample() -> None:
        keep([])
        empty_uploader()

    upload: Upload | None = state.get(f"{name}_upload")
    st.file_uploader(
        label, accept_multiple_files=True, help=help, key=files_key, on_change=use_files
    )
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
            help="Discard the upload, and go back to the synthetic sample.",
        )
    return upload


def _upload(files: list[tuple[str, bytes]]) -> Upload:
    parts = [(name, hashlib.sha256(content).hexdigest()) for name, content in files]
    return Upload(tuple(files), hashlib.sha256(repr(parts).encode()).hexdigest())
