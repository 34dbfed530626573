"""The files of an upload. Workers import this, so it avoids Streamlit."""

import hashlib
import io
import re
from dataclasses import dataclass
from functools import cached_property

PASTED = "Pasted table"

_WORD, _BINARY = re.compile(rb"[A-Za-z]{2}"), re.compile(rb"[\x00-\x08]")
_FIRST_BYTES = 2**16


@dataclass(frozen=True, eq=False)
class File:
    name: str
    content: bytes

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(self.name).encode() + self.content).hexdigest()

    @cached_property
    def form(self) -> str:
        """What files that are read alike have in common: a line of headings, or else the name."""
        line = next(iter(self.content[:_FIRST_BYTES].splitlines()), b"")
        has_cells = any(separator in line for separator in b",;\t|")
        is_headings = has_cells and _WORD.search(line) and not _BINARY.search(line)
        return repr(line) if is_headings else self.name

    def buffer(self) -> io.BytesIO:
        buffer = io.BytesIO(self.content)
        buffer.name = self.name
        return buffer


@dataclass(frozen=True)
class Upload:
    """Files that are read together."""

    files: tuple[File, ...]

    @property
    def digests(self) -> tuple[str, ...]:
        return tuple(file.digest for file in self.files)

    @property
    def size(self) -> int:
        return sum(len(file.content) for file in self.files)

    @property
    def title(self) -> str:
        return self.files[0].name if len(self.files) == 1 else f"{len(self.files)} files"

    @property
    def has_pasted(self) -> bool:
        return any(file.name.startswith(PASTED) for file in self.files)

    @property
    def by_form(self) -> dict[str, list[File]]:
        groups: dict[str, list[File]] = {}
        for file in self.files:
            groups.setdefault(file.form, []).append(file)
        return groups
