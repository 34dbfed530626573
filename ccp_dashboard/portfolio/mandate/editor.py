"""A table to type into or to upload. It outlives its editor, which forgets when it is hidden."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ccp_core.errors import CCPError
from ccp_dashboard.display.blocks import notice
from ccp_dashboard.jobs.waiting import in_worker
from ccp_dashboard.portfolio.mandate.tables import ASSET, GROUP, LEAST, MEMBERS, MOST, WEIGHT
from ccp_dashboard.sources.files import Upload

_HEIGHT, _FEWEST_ROWS = 172, 3


@dataclass(frozen=True)
class EditableTable:
    """`read` takes a file, and `tabulate` takes what that gives."""

    name: str
    read: Callable[[Any], Any]
    tabulate: Callable[[Any], pd.DataFrame]
    file_help: str

    @property
    def rows(self) -> pd.DataFrame:
        if f"{self.name}_rows" not in st.session_state:
            self.fill({})
        return st.session_state[f"{self.name}_rows"]

    def fill(self, content: Any) -> None:
        """Replace every row. Only a new key makes the editor drop its edits."""
        state = st.session_state
        state[f"{self.name}_rows"] = self.tabulate(content)
        state[f"{self.name}_version"] = state.get(f"{self.name}_version", 0) + 1

    def ask(self, assets: Sequence[str]) -> None:
        state, name = st.session_state, self.name
        left, right = st.columns([5, 2])
        with right:
            self._ask_file()
        rows, key = self.rows, f"{name}_editor_{state[f'{name}_version']}"
        if key not in state:  # The editor keeps its edits apart, so its base must stay put.
            blanks = range(max(len(rows), _FEWEST_ROWS))
            state[f"{name}_base"] = rows.reset_index(drop=True).reindex(blanks)
        base = state[f"{name}_base"]
        state[f"{name}_rows"] = left.data_editor(
            base,
            column_config=_columns([*assets, *base.get(ASSET, pd.Series()).dropna()]),
            num_rows="dynamic",
            hide_index=True,
            height=_HEIGHT,
            placeholder="",
            key=key,
        )

    def _ask_file(self) -> None:
        state, unread = st.session_state, f"{self.name}_unread"
        file = st.file_uploader(
            "Or fill the table from a file",
            help=f"CSV or Excel. {self.file_help}",
            key=f"{self.name}_file",
            on_change=partial(state.update, {unread: True}),
        )
        if file is not None and state.get(unread):
            upload = Upload.of([(file.name, file.getvalue())])
            work = partial(self.read, upload.buffers()[0])
            try:
                self.fill(in_worker(f"Reading {file.name}", (self.name, upload.digest), work))
                state[f"{self.name}_error"] = ""
            except CCPError as error:
                state[f"{self.name}_error"] = f"{error} The table is as it was."
            state[unread] = False
        if file is not None and state.get(f"{self.name}_error"):
            notice("error", state[f"{self.name}_error"])


def _columns(assets: Sequence[str]) -> dict[str, Any]:
    config = st.column_config
    return {
        ASSET: config.SelectboxColumn(options=list(dict.fromkeys(assets)), help="As in the data."),
        GROUP: config.TextColumn(help="Any name, such as a sector."),
        MEMBERS: config.TextColumn(width=300, help="Their names, between semicolons."),
        LEAST: config.NumberColumn(help="In percent of the portfolio. It may be left blank."),
        MOST: config.NumberColumn(help="In percent of the portfolio. It may be left blank."),
        WEIGHT: config.NumberColumn(help="In percent of the portfolio. Negative is short."),
    }
