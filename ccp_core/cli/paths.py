"""Refusing a command that would write over one of its own files."""

import argparse
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ccp_core.errors import InputError

READ = (
    "files", "saved_study", "cost", "capacity", "probabilities", "bounds", "groups", "holdings",
    "weights",
)  # fmt: skip
"""The arguments, of any command, that name files to read."""
WRITTEN = ("study", "csv", "latex", "workbook", "report", "snippet")
"""The flags, of any command, that name a file to write."""


def check_paths(args: argparse.Namespace) -> None:
    """Refuse an output that is also an input, or another output, under whatever name."""
    taken = {_identity(path): "is also an input" for _, path in _given(args, READ)}
    outputs = [(f"--{name}", path) for name, path in _given(args, WRITTEN)]
    if study := study_beside_snippet(args):
        outputs.append(("the study file for --snippet", study))
    for flag, path in outputs:
        if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113
            continue  # A device such as /dev/stdout takes any number of outputs.
        if (identity := _identity(path)) in taken:
            raise InputError(
                f"{path!r}, {_role(flag)}, {taken[identity]} and would be overwritten. Choose "
                "another name."
            )
        taken[identity] = f"is also {_role(flag)}"


def study_beside_snippet(args: argparse.Namespace) -> str | None:
    """Return the study file that a snippet is given if it needs one and no other is named."""
    snippet = getattr(args, "snippet", None)
    if not snippet or getattr(args, "study", None) or hasattr(args, "saved_study"):
        return None
    return str(Path(snippet).with_suffix(".ccp")) if Path(snippet).name else None


def _role(flag: str) -> str:
    return f"the file for {flag}" if flag.startswith("--") else flag


def _given(args: argparse.Namespace, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    for name in names:
        value = getattr(args, name, None)
        for path in value if isinstance(value, list) else [value]:
            # An installed model may have a number or a switch of the same name.
            if path and isinstance(path, str):
                yield name, path


def _identity(path: str) -> object:
    """Return what is equal for all names of one file, including links to it."""
    try:
        status = Path(path).stat()
    except OSError:
        status = None
    if status is not None and status.st_ino:  # Some network drives number no files.
        return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))
