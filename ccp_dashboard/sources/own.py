"""The user's own data for one model, and their controls: files, pasted cells or a saved result."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any, NamedTuple
from uuid import uuid4

import streamlit as st

import ccp_core as ccp
from ccp_core.catalogue.origin import Dataset, Origin
from ccp_core.export.entry import source_name
from ccp_core.reading import budget
from ccp_core.reading.decisions import Decision
from ccp_core.reading.options import Options
from ccp_core.reading.plain_tables import FormatOptions
from ccp_core.wording import counted
from ccp_dashboard import widgets
from ccp_dashboard.display import joined, keep_place, markdown_literal
from ccp_dashboard.settings import data_name
from ccp_dashboard.sources.files import PASTED, File, Upload
from ccp_dashboard.tab import Entries, Part, action, this_tab

_MOST_LISTED = 6
_LIMITS = (
    f"Up to {budget.MAX_UPLOAD_BYTES >> 20} MB in all ({budget.MAX_UNPACKED_BYTES >> 20} MB "
    f"unpacked), {budget.MAX_ROWS:,} rows, {budget.MAX_COLUMNS:,} columns and "
    f"{budget.MAX_CELLS:,} cells."
)


@dataclass(frozen=True)
class Data:
    """The data in use. After a bad upload, the last good data keep the controls in place."""

    identity: Hashable
    dataset: Dataset
    origin: Origin | None = None
    usable: bool = True
    title: str = ""
    """What the data are called, where `origin` does not say."""


class Restored(NamedTuple):
    """A saved result's data. They stand in for the upload or sample, which stays in the tab."""

    name: str
    data: Data


class Settled(NamedTuple):
    """The data that S, the limit and the like belong to."""

    identity: Hashable
    lineage: frozenset[str] = frozenset()
    """The names and forms of their files. Data that share one are a version of the same."""
    is_saved: bool = False
    """Whether they are a saved result's, whose settings any files take over."""


@dataclass
class OwnData(Part):
    files: tuple[File, ...] = ()
    added: tuple[File, ...] = ()
    """The files that last joined others, until the user says whether they belong with them."""
    accepted: set[str] = field(default_factory=set)
    """The names of the files that have been part of a reading that was not refused."""
    unreadable: set[str] = field(default_factory=set)
    """The digests of the files that were left out, or could not be read alone."""
    choices: dict[str, dict[str, Decision]] = field(default_factory=dict)
    """The user's answers to the reader, by the form of the files that they are about."""
    chosen_form: str | None = None
    """The form whose choices are on show."""
    is_preview_open: bool = False
    typed: str = ""
    restored: Restored | None = None
    settled: Settled | None = None
    last_good: Data | None = None

    @property
    def unlinked(self) -> str | None:
        if self.restored:
            return "study"
        return "upload" if self.files else None

    def use(self, files: Sequence[File]) -> None:
        """Use these files alone, each with its choices. With none, the sample is used."""
        choices = {file.form: self.choices.get(file.form, {}) for file in files}
        if remaining := [file for file in files if file in self.files]:
            self._tell_of_choices_that_go(choices, remaining)
        else:
            self.is_preview_open = False
        self.files, self.added, self.choices, self.restored = tuple(files), (), choices, None
        self.accepted &= {file.name for file in files}
        self.unreadable &= {file.digest for file in files}

    def add(self, arrivals: Sequence[tuple[str, bytes]]) -> None:
        """Add files. One that has the name of another takes its place, and its choices."""
        new = {name: File(name, content) for name, content in arrivals}
        for old in self.files:
            if old.name in new and not self.choices.get(new[old.name].form):
                self.choices[new[old.name].form] = dict(self.choices[old.form])
        origin = self.restored.data.origin if self.restored else None
        if origin and origin.files and len(forms := {file.form for file in new.values()}) == 1:
            self.choices.setdefault(forms.pop(), _as_choices(origin.options))
        earlier = {file.name: file for file in self.files}
        self.use(list((earlier | new).values()))
        if earlier.keys() - new.keys() and new.keys() - earlier.keys():
            self.added = tuple(new.values())

    def take_over(self, other: "OwnData") -> None:
        """Move another model's files here, with those choices that this one's reader may know."""
        self.add([(file.name, file.content) for file in other.files])
        for form, chosen in other.choices.items():
            self.choices[form] |= {
                o: chosen[o] for o in chosen if o in FormatOptions.__annotations__
            }
        other.use(())

    def remove(self, file: File) -> None:
        self.use([other for other in self.files if other is not file])

    def use_typed(self) -> None:
        """Add the pasted table like a file. It replaces one that had the same headings."""
        if not self.typed.strip():
            return
        content = self.typed.encode()
        pasted = [file for file in self.files if file.name.startswith(PASTED)]
        alike = [file.name for file in pasted if File(file.name, content).form == file.form]
        numbered = (PASTED if number == 1 else f"{PASTED} {number}" for number in count(1))
        free = (name for name in numbered if all(name != file.name for file in pasted))
        self.add([(alike[0] if alike else next(free), content)])

    def _tell_of_choices_that_go(
        self, kept: dict[str, dict[str, Decision]], remaining: Sequence[File]
    ) -> None:
        """Say so, since a choice such as the period held for the remaining files too."""
        staying = {option for chosen in kept.values() for option in chosen}
        for file in self.files:
            chosen = self.choices[file.form]
            if gone := [f"“{chosen[option].label}”" for option in chosen if option not in staying]:
                rest = Upload(tuple(remaining)).title
                words = f"Your choice of {joined(gone)} went with {file.name}"
                this_tab().tell("choices", f"{words}, and does not apply to {rest}.")


def _as_choices(options: Mapping[str, Any]) -> dict[str, Decision]:
    """Return how a saved result's files were read, since newer ones will be of the same kind."""
    return {
        option: Decision(option, option.replace("_", " ").capitalize(), value, ())
        for option, value in options.items()
        if option in Options.__annotations__
    }


def own_data(name: str) -> OwnData:
    return this_tab().part(OwnData, name)


def ask_upload(name: str, own: OwnData, *, label: str, help: str) -> None:
    """Draw the controls for the table called `name`."""
    widgets.drop_box(label, f"{name}_files", own.add, multiple=True, help=f"{help}\n\n{_LIMITS}")
    if own.files:
        with st.container(key="files", gap=None):
            _list_files(name, own)
    else:
        keep_place()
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


class _Before(NamedTuple):
    model: str
    """The model that was on show, which need not be the saved result's."""
    entries: Entries
    data: str
    settled: Settled | None


@dataclass
class _Visit(Part):
    before: _Before | None = None


def set_aside(model: ccp.Model) -> None:
    """Keep all that the user has entered for this model, before a saved result takes its place."""
    tab, data = this_tab(), data_name(model)
    if (earlier := tab.part(_Visit).before) and own_data(earlier.data).restored:
        _go_back()
    before = _Before(tab["model"], tab.entries(model.name), data, own_data(data).settled)
    tab.part(_Visit).before = before


def restore_data(name: str, entry: ccp.StudyEntry, dataset: Dataset, *, same_rows: bool) -> None:
    """Put a saved result's data in the tab. `same_rows` is False if the rows were derived."""
    own, origin = own_data(name), entry.origin
    if origin and not entry.problem.is_dated and (origin.holdout_seed or not same_rows):
        origin = None  # The source would not give these rows in this order.
    own.restored = Restored(entry.name, Data(uuid4(), dataset, origin, title=source_name(entry)))
    own.settled = Settled(own.restored.data.identity, is_saved=True)


def show_restored(restored: Restored, extent: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        title = markdown_literal(restored.name)
        st.markdown(f"Data of the saved result **{title}** · {extent}", width="stretch")
        st.button(
            "Back to my data",
            on_click=action(_go_back),
            help="Return to your data and all your settings, as they were before you opened this. "
            "The saved result stays on the Study page.",
        )


def offer_own_settings(name: str) -> None:
    """Offer the way back once new data have replaced the saved result's, but not its settings."""
    visit = this_tab().part(_Visit)
    if visit.before is None or visit.before.data != name:
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown("These are your data, with the settings of a saved result.", width="stretch")
        st.button("Back to my settings", on_click=action(_go_back), help="As they were before.")
        st.button(
            "Keep these",
            on_click=action(setattr, visit, "before", None),
            help="Discard the settings that you had before.",
        )


def _go_back() -> None:
    tab = this_tab()
    visit = tab.part(_Visit)
    if before := visit.before:
        tab.put_back(before.entries)
        own = own_data(before.data)
        tab["model"], own.restored, own.settled = before.model, None, before.settled
        visit.before = None
