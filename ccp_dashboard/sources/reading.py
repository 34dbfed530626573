"""Reading an upload, with a control for each decision that the reader made about each file."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ccp_core.errors import CCPError
from ccp_core.reading.advice import Choice
from ccp_core.reading.decisions import Decision
from ccp_core.reading.limits import Budget
from ccp_core.wording import counted
from ccp_dashboard import widgets
from ccp_dashboard.display import markdown_literal
from ccp_dashboard.jobs.waiting import Unfinished, in_worker
from ccp_dashboard.sources import columns
from ccp_dashboard.sources.advice import OPEN_ENDED, advised, choice_name
from ccp_dashboard.sources.files import Upload
from ccp_dashboard.sources.own import OwnData, own_data
from ccp_dashboard.sources.read_task import Account, Reading, Request, read_files
from ccp_dashboard.tab import action, this_tab

_LONG_BYTES = 50 * 2**20


def read_upload(name: str, reader: Callable[..., Any], shared: Collection[str]) -> Reading:
    """Return what `reader` makes of the files. The `shared` options hold for all of them."""
    own = own_data(name)
    upload = Upload(own.files)
    choices = {
        form: {option: made.value for option, made in chosen.items()}
        for form, chosen in own.choices.items()
    }
    identity = upload.digests, repr(choices)

    def read() -> Reading:
        request = Request(reader, choices, shared, set(own.accepted), set(own.unreadable))
        work = partial(read_files, upload, request)
        try:
            Budget().add_upload(upload.size)  # Check the size before copying to a worker.
            long = upload.size > _LONG_BYTES
            reading = in_worker(f"Reading {upload.title}", (name, identity), work, long=long)
        except CCPError as error:
            return Reading(identity, error=str(error), may_retry=isinstance(error, Unfinished))
        _learn_from(reading, own)
        return reading

    return this_tab().remember(f"{name}_reading", identity, read)


def _learn_from(reading: Reading, own: OwnData) -> None:
    used = [file for file in own.files if file.name not in reading.left_out]
    own.unreadable |= {file.digest for file in own.files if file not in used}
    if not reading.is_refused:
        own.accepted |= {file.name for file in used}
        own.unreadable -= {file.digest for file in used}
    elif len(used) == 1 and not own.choices[used[0].form]:
        own.unreadable.add(used[0].digest)
    if reading.error or not own.choices.get(own.chosen_form or ""):
        own.chosen_form = reading.at_fault or own.chosen_form


def ask_choices(
    name: str, reading: Reading, shared: Collection[str], series: Sequence[str] = ()
) -> None:
    """Draw a control for each decision. Choices stay after an error, so they can be undone.

    `series` are the names in the table that was read.
    """
    own = own_data(name)
    form = _ask_form(name, reading)
    account = reading.accounts.get(form, Account())
    decisions = _decisions(reading, own, form, shared)
    if account.outline:
        fields = decisions["field"].choices if "field" in decisions else ()
        further = {"columns": list(map(str, fields)), "drop": account.series or series}
        is_named = "labels" in decisions and decisions["labels"].value == "names"
        columns.ask_columns(name, form, account.outline, further, has_row_names=is_named)

    def choose(decision: Decision, value: Choice | None) -> None:
        choices = tuple(dict.fromkeys([*decision.choices, value]))  # It may have been typed.
        for other, chosen in own.choices.items():
            if other == form or decision.option in shared:
                chosen.pop(decision.option, None)
                if value is not None:
                    chosen[decision.option] = replace(decision, value=value, choices=choices)  # type: ignore[arg-type]

    with st.container(horizontal=True, vertical_alignment="bottom"):
        for option, decision in decisions.items():
            if option not in columns.OPTIONS:
                _ask_decision(f"{name}_{option}", form, decision, partial(choose, decision))
        if reading.may_retry:
            again = action(this_tab().forget, f"{name}_reading")
            st.button("Read again", on_click=again, help="Try the same files once more.")
        if _copied_from(form, own, reading, shared) != own.choices:
            spread = action(_copy_to_all, form, own, reading, shared)
            st.button("Use for every file", on_click=spread, help="Read the other files so too.")
        if own.choices[form] or any(o in shared for chosen in own.choices.values() for o in chosen):
            undo = action(_undo, own, form, shared)
            st.button("Undo my choices", on_click=undo, help="Let the reader decide.")


def _ask_form(name: str, reading: Reading) -> str:
    """Ask which file's choices to show. Files with the same headings share theirs."""
    own = own_data(name)
    groups = Upload(own.files).by_form
    outline = reading.table.outline if reading.table else None
    main = [form for form, account in reading.accounts.items() if account.outline == outline]
    form = next(form for form in [own.chosen_form, *main, *groups] if form in groups)
    if len(groups) == 1:
        return form

    def title(form: str) -> str:
        first, *others = groups[form]
        return f"{first.name} and {counted(len(others), 'file')} like it" if others else first.name

    change, shape = partial(setattr, own, "chosen_form"), tuple(map(title, groups))
    st.selectbox(
        "Choices for",
        list(groups),
        list(groups).index(form),
        format_func=title,
        help="Each file has its own choices. Files with the same headings share them.",
        width=400,
        key=widgets.control(f"{name}_form", form, change, shape=shape).key,
    )
    return form


def _decisions(
    reading: Reading, own: OwnData, form: str, shared: Collection[str]
) -> dict[str, Decision]:
    table, reasons = reading.table, [reading.error, *reading.left_out.values()]
    of_all = [made for chosen in own.choices.values() for made in chosen.values()]
    of_all += table.decisions if table else []
    question = reading.question
    is_asked = question and (reading.at_fault in (None, form) or question.option in shared)
    found = [
        *advised([*reasons, *(table.notes if table else [])]),
        *own.choices[form].values(),
        *reading.accounts.get(form, Account()).decisions,
        *(made for made in of_all if made.option in shared),
        *([question] if question and is_asked else []),
    ]
    return {made.option: made for made in found}  # Of two for one option, the later one wins.


def _ask_decision(
    name: str, form: str, decision: Decision, choose: Callable[[Choice | None], None]
) -> None:
    choices = decision.choices
    value = decision.value if decision.value in choices else None
    st.selectbox(
        markdown_literal(decision.label),
        choices,
        index=None if value is None else choices.index(value),
        placeholder="As in the file" if decision.option == "period" else None,
        format_func=choice_name,
        help="Worked out from the file. If it is wrong, choose and the file is read again.",
        accept_new_options=decision.option in OPEN_ENDED,
        width=200,
        key=widgets.control(name, value, choose, shape=(form, choices)).key,
    )


def _copied_from(
    form: str, own: OwnData, reading: Reading, shared: Collection[str]
) -> dict[str, dict[str, Decision]]:
    """Return every file's choices, with this one's wherever they can apply."""

    def applies(choice: Decision, other: str) -> bool:
        if choice.option == "field":
            offers = reading.accounts.get(other, Account()).decisions
            return any(made.option == "field" and choice.value in made.choices for made in offers)
        return choice.option not in (*columns.OPTIONS, *shared, "table")

    return {
        other: chosen | {o: made for o, made in own.choices[form].items() if applies(made, other)}
        for other, chosen in own.choices.items()
    }


def _copy_to_all(form: str, own: OwnData, reading: Reading, shared: Collection[str]) -> None:
    if form in own.choices:  # The file may just have been removed.
        own.choices = _copied_from(form, own, reading, shared)


def _undo(own: OwnData, form: str, shared: Collection[str]) -> None:
    own.choices = {
        other: {o: made for o, made in chosen.items() if other != form and o not in shared}
        for other, chosen in own.choices.items()
    }
