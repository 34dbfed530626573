"""An upload and what reading it gives. Workers import this module: it imports no Streamlit."""

import hashlib
import io
import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from ccp_core.errors import CCPError
from ccp_core.io.decisions import AmbiguousInput, Decision

PASTED = "Pasted table"


@dataclass(frozen=True)
class Upload:
    files: tuple[tuple[str, bytes], ...]
    """Each file's name and content."""
    digest: str

    @classmethod
    def of(cls, files: Sequence[tuple[str, bytes]]) -> "Upload":
        parts = [(name, hashlib.sha256(content).hexdigest()) for name, content in files]
        return cls(tuple(files), hashlib.sha256(repr(parts).encode()).hexdigest())

    @property
    def size(self) -> int:
        return sum(len(content) for _, content in self.files)

    @property
    def title(self) -> str:
        return self.files[0][0] if len(self.files) == 1 else f"{len(self.files)} files"

    @property
    def is_pasted(self) -> bool:
        return self.title == PASTED

    def buffers(self) -> list[io.BytesIO]:
        buffers = []
        for name, content in self.files:
            buffers.append(io.BytesIO(content))
            buffers[-1].name = name
        return buffers


@dataclass(frozen=True)
class Reading:
    """The reader's `table`, or else an `error`, which may come with a `question`."""

    identity: Hashable
    table: Any = None
    error: str = ""
    question: Decision | None = None
    may_retry: bool = False
    """The error is the worker's, and perhaps no fault of the files."""


def read_files(
    identity: Hashable, upload: Upload, reader: Callable[..., Any], options: dict[str, Any]
) -> Reading:
    try:
        return Reading(identity, reader(upload.buffers(), **options))
    except AmbiguousInput as error:
        # The message ends by naming a flag, for which the page has a control.
        cause = str(error).rsplit(f" Set {error.decision.option} ", 1)[0]
        return Reading(identity, error=cause, question=error.decision)
    except CCPError as error:
        return Reading(identity, error=str(error))
    except MemoryError:
        raise  # The worker has the message for this.
    except Exception:
        logging.getLogger(__name__).exception("The reader failed")
        return Reading(identity, error="This could not be read. Try saving it as a plain CSV.")
