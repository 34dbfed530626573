"""Fetch the bytes of whatever the caller passed, and unpack gzip and zip files in memory."""

import contextlib
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import IO

from ccp_core.errors import InputError
from ccp_core.reading.budget import Budget
from ccp_core.reading.decisions import quoted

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


ZIP_MARK = b"PK\x03\x04"
_GZIP_MARK = b"\x1f\x8b"
_MAX_DEPTH = 3
_CHUNK_BYTES = 2**22


def unpack(file: File, budget: Budget, depth: int = 0) -> list[File]:
    """Return the files inside an archive, or the file itself. A workbook stays whole."""
    if not file.data.startswith((ZIP_MARK, _GZIP_MARK)):
        return [file]
    if depth == _MAX_DEPTH:
        raise InputError("The archive holds archives within archives. Unpack it first.")
    with damaged_archive_errors():
        if file.data.startswith(_GZIP_MARK):
            inner = [_gunzip(file, budget)]
        else:
            archive = zipfile.ZipFile(io.BytesIO(file.data))
            if _is_office_file(archive):
                return [file]
            inner = _unzip(archive, budget)
    return [found for member in inner for found in unpack(member, budget, depth + 1)]


@contextmanager
def damaged_archive_errors() -> Iterator[None]:
    """Turn the many ways in which unpacking fails into one input error."""
    try:
        yield
    except InputError:
        raise
    except (
        zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError,
    ) as error:  # fmt: skip
        raise InputError(
            "The file is damaged, incomplete or protected by a password. Download or save it again."
        ) from error


def _is_office_file(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def _gunzip(file: File, budget: Budget) -> File:
    # The size in a gzip trailer cannot be trusted, so measure first and keep nothing.
    with gzip.GzipFile(fileobj=io.BytesIO(file.data)) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            budget.add_unpacked(len(chunk))
        stream.seek(0)
        return replace(file, name=file.name.removesuffix(".gz"), data=stream.read())


def _unzip(archive: zipfile.ZipFile, budget: Budget) -> list[File]:
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/") and not base_name(member.filename).startswith(".")
    ]
    if not members:
        raise InputError("The archive holds no files.")
    budget.add_files(len(members))
    budget.add_unpacked(sum(member.file_size for member in members))
    return [
        File(base_name(member.filename), read_member(archive, member), in_archive=len(members) > 1)
        for member in members
    ]


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Return a member's bytes, never unpacking more than the size that it declares."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("The archive uses an unusual compression. Unpack it first.")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)
