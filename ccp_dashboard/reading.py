"""Reading an upload, with a control for each decision that the reader made."""

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from ccp_core.errors import CCPError
from ccp_core.io.decisions import AmbiguousInput, Choice, Decision
from ccp_dashboard.state import remember
from ccp_dashboard.text import markdown_literal
from ccp_dashboard.upload import Upload

_CHOICE_NAMES: dict[Choice, str] = {
    True: "yes", False: "no", ",": "comma", ".": "point",
    "dmy": "day first", "mdy": "month first", "ymd": "year first",
    "gross": "gross returns", "percent": "returns in percent", "log": "log returns",
}  # fmt: skip


@dataclass(frozen=True)
class Reading:
    """The reader's `table`, or else an `error`, which may come with a `question`."""

    identity: Hashable
    table: Any = None
    error: str = ""
    question: Decision | None = None


def read_upload(name: str, upload: Upload, reader: Callable[..., Any]) -> Reading:
    """Call `reader` with this tab's overrides, once for each upload and set of them."""
    options = {option: choice.value for option, choice in _overrides(name, upload).items()}
    identity = (upload.digest, tuple(options.items()))

    def read() -> Reading:
        try:
            return Reading(identity, reader(upload.buffers(), **options))
        except AmbiguousInput as error:
            # The message ends by naming a flag, for which the page has a control.
            cause = str(error).rsplit(f" Set {error.decision.option} ", 1)[0]
            return Reading(identity, error=cause, question=error.decision)
        except CCPError as error:
            return Reading(identity, error=str(error))
        except Exception:
            logging.getLogger(__name__).exception("The reader failed")
            return Reading(identity, error="This could not be read. Try saving it as a plain CSV.")

    return remember(f"{name}_reading", identity, read)


def ask_overrides(name: str, upload: Upload, reading: Reading) -> None:
    """One control a decision. Overrides stay on show after an error, so they can be undone."""
    overrides = _overrides(name, upload)
    made: Sequence[Decision] = reading.table.decisions if reading.table else []
    asked = [reading.question] if reading.question else []
    decisions = {**overrides, **{decision.option: decision for decision in [*made, *asked]}}

    def override(decision: Decision, key: str) -> None:
        overrides[decision.option] = replace(decision, value=st.session_state[key])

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
                width=200,
                key=key,
                on_change=override,
                args=(decision, key),
            )
        if overrides:
            st.button("Undo my choices", on_click=overrides.clear, help="Let the reader decide.")


def choice_name(choice: Choice) -> str:
    return _CHOICE_NAMES.get(choice, str(choice))


def _overrides(name: str, upload: Upload) -> dict[str, Decision]:
    return remember(f"{name}_overrides", upload.digest, dict)
