"""An upload and the result of reading it. Workers import this, so it avoids Streamlit."""

import hashlib
import io
import logging
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ccp_core.errors import CCPError
from ccp_core.reading.advice import message_of
from ccp_core.reading.decisions import AmbiguousInput, Decision
from ccp_core.reading.layout.outline import outline_in
from ccp_core.reading.layout.table import Outline

PASTED = "Pasted table"


@dataclass(frozen=True, eq=False)
class File:
    name: str
    content: bytes

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(self.name).encode() + self.content).hexdigest()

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
    def is_pasted(self) -> bool:
        return self.title == PASTED


@dataclass(frozen=True)
class Reading:
    """The reader's `table`, or else an `error`, which may come with a `question`."""

    identity: Hashable
    table: Any = None
    error: str = ""
    question: Decision | None = None
    may_retry: bool = False
    """Whether the error came from the worker, so that the files may not be at fault."""
    outline: Outline | None = None

    @property
    def is_refused(self) -> bool:
        """Whether the reader found the files at fault."""
        return bool(self.error) and not (self.question or self.may_retry)


def read_files(
    identity: Hashable, upload: Upload, reader: Callable[..., Any], options: dict[str, Any]
) -> Reading:
    try:
        table = reader([file.buffer() for file in upload.files], **options)
        return Reading(identity, table, outline=table.outline)
    except CCPError as error:
        asked = error.decision if isinstance(error, AmbiguousInput) else None
        return Reading(identity, error=message_of(error), question=asked, outline=outline_in(error))
    except MemoryError:
        raise  # The worker has the message for this.
    except Exception:
        logging.getLogger(__name__).exception("The reader failed")
        return Reading(identity, error="This could not be read. Try saving it as a plain CSV.")
