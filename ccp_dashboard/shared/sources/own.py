"""The user's own data for one model: files, a pasted table, or the data of a saved result."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from ccp_core.models.origin import Origin
from ccp_core.reading.decisions import Decision
from ccp_dashboard.shared.sources.files import PASTED, File, Upload
from ccp_dashboard.shared.tab.state import Part, this_tab


@dataclass(frozen=True, eq=False)
class Restored:
    """Data from a study. They stand in for the upload or sample, which stays in the tab."""

    title: str
    table: Any
    origin: Origin | None
    source: str = ""
    identity: Hashable = field(default_factory=uuid4)


@dataclass
class OwnData(Part):
    files: tuple[File, ...] = ()
    added: tuple[File, ...] = ()
    """The files that last joined others, until the user says whether they belong with them."""
    unreadable: set[str] = field(default_factory=set)
    """The digests of files that could not be read alone."""
    overrides: dict[str, Decision] = field(default_factory=dict)
    """The user's answers to the reader, for these very files."""
    is_preview_open: bool = False
    typed: str = ""
    restored: Restored | None = None
    settled: Hashable = None
    """The identity of the data that S and the limit belong to."""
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
        """Use these files alone. With none, the sample is used."""
        self.files, self.added, self.overrides, self.restored = tuple(files), (), {}, None
        self.is_preview_open = False
        self.unreadable &= {file.digest for file in files}

    def add(self, arrivals: Sequence[tuple[str, bytes]]) -> None:
        """Add files to the earlier ones, replacing a pasted table or a file of the same name."""
        new = tuple(File(name, content) for name, content in arrivals)
        replaced = {PASTED, *(file.name for file in new)}
        earlier = [file for file in self.files if file.name not in replaced]
        self.use([*earlier, *new])
        self.added = new if earlier else ()

    def remove(self, file: File) -> None:
        self.use([other for other in self.files if other is not file])

    def use_typed(self) -> None:
        if self.typed.strip():
            self.use([File(PASTED, self.typed.encode())])


def own_data(name: str) -> OwnData:
    return this_tab().part(OwnData, name)
