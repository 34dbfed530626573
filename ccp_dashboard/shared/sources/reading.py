"""Reading an upload, with a control for each decision that the reader made."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ccp_core.errors import CCPError
from ccp_core.reading.advice import Choice
from ccp_core.reading.decisions import Decision
from ccp_core.reading.limits import Budget
from ccp_dashboard.shared.display.literal import markdown_literal
from ccp_dashboard.shared.jobs.waiting import Unfinished, in_worker
from ccp_dashboard.shared.sources import columns
from ccp_dashboard.shared.sources.advice import OPEN_ENDED, advised, choice_name
from ccp_dashboard.shared.sources.files import Reading, Upload, read_files
from ccp_dashboard.shared.sources.own import own_data
from ccp_dashboard.shared.tab import controls
from ccp_dashboard.shared.tab.state import action, this_tab

_LONG_BYTES = 50 * 2**20


def read_upload(name: str, upload: Upload, reader: Callable[..., Any]) -> tuple[Upload, Reading]:
    """Return the files that are used, and what `reader` makes of them with the overrides.

    A file that could not be read alone may make sense among others, as capacities do. If it does
    not, it is left out, so that it does not spoil them.
    """
    own = own_data(name)
    reading = _read(name, f"{name}_reading", upload, reader)
    if not reading.is_refused:
        return upload, reading
    others = Upload(tuple(file for file in upload.files if file.digest not in own.unreadable))
    if 0 < len(others.files) < len(upload.files):
        upload, reading = others, _read(name, f"{name}_second_reading", others, reader)
    if reading.is_refused and len(upload.files) == 1 and not own.overrides:
        own.unreadable.add(upload.files[0].digest)
    return upload, reading


def _read(name: str, slot: str, upload: Upload, reader: Callable[..., Any]) -> Reading:
    options = chosen_options(name)
    identity = (upload.digests, tuple(options.items()))

    def read() -> Reading:
        work = partial(read_files, identity, upload, reader, options)
        try:
            Budget().add_upload(upload.size)  # Check the size before copying to a worker.
            long = upload.size > _LONG_BYTES
            return in_worker(f"Reading {upload.title}", (name, identity), work, long=long)
        except CCPError as error:
            return Reading(identity, error=str(error), may_retry=isinstance(error, Unfinished))

    return this_tab().remember(slot, identity, read)


def ask_overrides(name: str, reading: Reading, series: Sequence[str] = ()) -> None:
    """Draw a control for each decision. Overrides stay after an error, so they can be undone.

    `series` are the names in the table that was read.
    """
    overrides = own_data(name).overrides
    made: Sequence[Decision] = reading.table.decisions if reading.table else []
    asked = [reading.question] if reading.question else []
    advice = advised(reading.table.notes if reading.table else [reading.error])
    # If two decisions are for one option, the later one wins.
    decisions = {d.option: d for d in [*advice, *overrides.values(), *made, *asked]}
    if reading.outline:
        fields = decisions["field"].choices if "field" in decisions else ()
        columns.ask_columns(
            name, reading.outline, {"columns": list(map(str, fields)), "drop": series}
        )
    decisions = {
        option: decision for option, decision in decisions.items() if option not in columns.OPTIONS
    }

    def override(decision: Decision, value: Choice | None) -> None:
        if value is None:
            overrides.pop(decision.option, None)
        else:
            choices = tuple(dict.fromkeys([*decision.choices, value]))  # It may have been typed.
            overrides[decision.option] = replace(decision, value=value, choices=choices)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        for option, decision in decisions.items():
            choices = decision.choices
            value = decision.value if decision.value in choices else None
            shown = controls.control(
                f"{name}_{option}", value, partial(override, decision), shape=choices
            )
            st.selectbox(
                markdown_literal(decision.label),
                choices,
                index=None if value is None else choices.index(value),
                placeholder="As in the file" if option == "period" else None,
                format_func=choice_name,
                help="Worked out from the file. If it is wrong, choose and the file is read again.",
                accept_new_options=option in OPEN_ENDED,
                width=200,
                key=shown.key,
            )
        if reading.may_retry:
            again = action(_forget_readings, name)
            st.button("Read again", on_click=again, help="Try the same files once more.")
        if overrides:
            undo = action(overrides.clear)
            st.button("Undo my choices", on_click=undo, help="Let the reader decide.")


def chosen_options(name: str) -> dict[str, Any]:
    """Return the reader's arguments that the user has overridden."""
    return {option: choice.value for option, choice in own_data(name).overrides.items()}


def _forget_readings(name: str) -> None:
    this_tab().forget(f"{name}_reading")
    this_tab().forget(f"{name}_second_reading")
