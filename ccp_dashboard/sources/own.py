"""The user's own data for one model: files, a pasted table, or the data of a saved result."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple
from uuid import uuid4

from ccp_core.catalogue.origin import Origin
from ccp_core.reading.decisions import Decision
from ccp_core.reading.tables import FormatOptions
from ccp_dashboard.display import joined
from ccp_dashboard.sources.files import PASTED, File, Upload
from ccp_dashboard.tab import Part, this_tab


@dataclass(frozen=True, eq=False)
class Restored:
    """Data from a study. They stand in for the upload or sample, which stays in the tab."""

    title: str
    table: Any
    origin: Origin | None
    source: str = ""
    identity: Hashable = field(default_factory=uuid4)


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
    last_good: Any = None

    @property
    def unlinked(self) -> str | None:
        if self.restored:
            return "study"
        return "upload" if self.files else None

    @property
    def upload(self) -> Upload | None:
        return Upload(self.files) if self.files else None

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


def own_data(name: str) -> OwnData:
    return this_tab().part(OwnData, name)
