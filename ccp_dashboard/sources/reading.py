"""Reading an upload, with a control for each decision that the reader made."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ccp_core.errors import CCPError
from ccp_core.io.decisions import Decision
from ccp_core.io.limits import Budget
from ccp_dashboard.display.literal import markdown_literal
from ccp_dashboard.jobs.waiting import Unfinished, in_worker
from ccp_dashboard.sources.advice import OPEN_ENDED, advised, choice_name
from ccp_dashboard.sources.files import Reading, Upload, read_files
from ccp_dashboard.sources.upload import reject_upload
from ccp_dashboard.state import remember

_LONG_BYTES = 50 * 2**20


def read_upload(name: str, upload: Upload, reader: Callable[..., Any]) -> Reading:
    """Call `reader` with this tab's overrides, once for each upload and set of them."""
    options = chosen_options(name, upload)
    identity = (upload.digest, tuple(options.items()))

    def read() -> Reading:
        work = partial(read_files, identity, upload, reader, options)
        try:
            Budget().add_upload(upload.size)  # Before it is copied to a worker.
            long = upload.size > _LONG_BYTES
            return in_worker(f"Reading {upload.title}", (name, identity), work, long=long)
        except CCPError as error:
            return Reading(identity, error=str(error), may_retry=isinstance(error, Unfinished))

    reading = remember(f"{name}_reading", identity, read)
    if reading.error and not (reading.question or reading.may_retry or options):
        reject_upload(name, upload)
    return reading


def ask_overrides(name: str, upload: Upload, reading: Reading) -> None:
    """One control a decision. Overrides stay on show after an error, so they can be undone."""
    overrides = _overrides(name, upload)
    made: Sequence[Decision] = reading.table.decisions if reading.table else []
    asked = [reading.question] if reading.question else []
    advice = advised(" ".join(reading.table.notes) if reading.table else reading.error)
    # Of two for one option, the later stands.
    decisions = {d.option: d for d in [*advice, *overrides.values(), *made, *asked]}

    def override(decision: Decision, key: str) -> None:
        if (value := st.session_state[key]) is None:
            overrides.pop(decision.option, None)
        else:
            choices = tuple(dict.fromkeys([*decision.choices, value]))  # It may have been typed.
            overrides[decision.option] = replace(decision, value=value, choices=choices)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        for decision in decisions.values():
            # One override can change another decision, whose control must then start afresh.
            key = f"{name}_{decision.option}_{hash(reading.identity)}"
            known = decision.value in decision.choices
            st.selectbox(
                markdown_literal(decision.label),
                decision.choices,
                index=decision.choices.index(decision.value) if known else None,
                format_func=choice_name,
                help="Worked out from the file. If it is wrong, choose and the file is read again.",
                accept_new_options=decision.option in OPEN_ENDED,
                width=200,
                key=key,
                on_change=override,
                args=(decision, key),
            )
        if reading.may_retry:
            again = partial(st.session_state.pop, f"{name}_reading", None)
            st.button("Read again", on_click=again, help="Try the same files once more.")
        if overrides:
            st.button("Undo my choices", on_click=overrides.clear, help="Let the reader decide.")


def chosen_options(name: str, upload: Upload) -> dict[str, Any]:
    """The reader's arguments that the user has overridden."""
    return {option: choice.value for option, choice in _overrides(name, upload).items()}


def _overrides(name: str, upload: Upload) -> dict[str, Decision]:
    return remember(f"{name}_overrides", upload.digest, dict)
