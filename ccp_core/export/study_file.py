"""The study file: a zip of ``study.json`` and arrays of little-endian doubles. It holds no code."""

import io
import json
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from ccp_core.check import rechecked
from ccp_core.errors import InputError
from ccp_core.export.entry import StudyEntry
from ccp_core.export.study_codec import decode, encode
from ccp_core.reading.files.sources import Source, fetch
from ccp_core.reading.limits import Budget
from ccp_core.result import Status, Termination

FORMAT, VERSION = "ccp-study", 3
"""Each version has only added fields with defaults, so none needs a migration."""
_MANIFEST = "study.json"


def study_bytes(entries: Sequence[StudyEntry]) -> bytes:
    arrays: dict[str, bytes] = {}
    manifest = {"format": FORMAT, "version": VERSION, "entries": encode(list(entries), arrays)}
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, allow_nan=False))
        for digest, content in arrays.items():
            archive.writestr(f"arrays/{digest}", content)
    return stream.getvalue()


def read_entries(source: Source) -> list[StudyEntry]:
    content = fetch(source, Budget())[0].data
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            Budget().add_unpacked(sum(member.file_size for member in archive.infolist()))
            manifest = json.loads(archive.read(_MANIFEST))
            _check_version(manifest["format"], manifest["version"])
            return _entries(manifest["entries"], cache(lambda name: archive.read(f"arrays/{name}")))
    except InputError:
        raise
    except Exception as error:  # A damaged zip, JSON or entry raises almost anything.
        raise InputError(
            f"This is not a study file, or it is damaged ({type(error).__name__}). Open a file "
            "that was saved as a study."
        ) from None


def _entries(stored: list[Any], array: Callable[[str], bytes]) -> list[StudyEntry]:
    if not isinstance(stored, list):
        raise TypeError(stored)
    entries = []
    for number, entry in enumerate(stored, 1):
        try:
            entries.append(_checked(decode(entry, array)))
        except InputError as error:
            raise InputError(f"Entry {number} of the study cannot be opened. {error}") from None
    return entries


def _check_version(name: str, version: int) -> None:
    if name != FORMAT:
        raise KeyError(name)
    if version > VERSION:
        raise InputError(
            f"The study has format version {version}, and this program reads up to {VERSION}. "
            "Upgrade ccp-core to open it."
        )


def _checked(entry: StudyEntry) -> StudyEntry:
    """Return the entry with its figures recomputed. A stored bound or proof is trusted."""
    stored = entry.result
    result = rechecked(
        entry.problem,
        stored,
        stored.x,
        termination=Termination(stored.termination),
        bound=stored.bound,
        proof=stored.message if stored.status == Status.INFEASIBLE else "",
    )
    if result.status == stored.status:
        result = replace(result, message=stored.message)
    return replace(entry, result=result)
