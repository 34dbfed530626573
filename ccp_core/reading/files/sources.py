"""Fetch the bytes of whatever the caller passed."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import IO

from ccp_core.errors import InputError
from ccp_core.reading.limits import Budget
from ccp_core.reading.wording import quoted

Source = str | os.PathLike[str] | bytes | IO[bytes] | IO[str]
Sources = Source | Sequence[Source]


@dataclass(frozen=True)
class File:
    """A file's bytes. ``was_text`` marks text that the caller had decoded, now in UTF-8."""

    name: str
    data: bytes
    was_text: bool = False
    in_archive: bool = False


def fetch(sources: Sources, budget: Budget) -> list[File]:
    """Return one file for each path, byte string or buffer."""
    several = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not several:
        raise InputError("No file was given.")
    budget.add_files(len(several))
    return [_fetch_one(source, budget) for source in several]


def base_name(path: str) -> str:
    """Return the last part of a path, whichever slash it uses."""
    return PureWindowsPath(path).name


def _fetch_one(source: object, budget: Budget) -> File:
    if isinstance(source, str | os.PathLike):
        return _from_disk(Path(source), budget)
    if isinstance(source, bytes | bytearray | memoryview):
        budget.add_upload(len(source))
        return File("", bytes(source))
    if not hasattr(source, "read"):
        raise InputError(f"Expected a path, bytes or an open file, not {type(source).__name__}.")
    # A page reads the same upload again whenever an option changes.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        source.seek(0)  # type: ignore[attr-defined]
    try:
        content = source.read(budget.upload_left + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"The open file cannot be read ({error}). Pass its path.") from error
    budget.add_upload(len(content))
    name = getattr(source, "name", "")
    name = base_name(name) if isinstance(name, str) else ""
    if isinstance(content, str):
        return File(name, content.encode(errors="replace"), was_text=True)
    return File(name, content)


def _from_disk(path: Path, budget: Budget) -> File:
    try:
        size = path.stat().st_size
        budget.add_unpacked(size)
        with path.open("rb") as stream:
            data = stream.read(size or budget.unpacked_left + 1)  # a pipe reports no size
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{quoted(path.name or path)} cannot be opened: {reason}.") from error
    budget.add_unpacked(len(data) - size)
    return File(path.name, data)
