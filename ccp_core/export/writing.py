"""Write a file so that a failure leaves the old file intact, and two writers lose nothing."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ccp_core.errors import InputError

_Path = str | os.PathLike[str]

_LONGEST_WAIT = 300.0
"""The seconds to wait for a turn. Each of many writers may need a few for a large study."""


def write_atomically(path: _Path, content: bytes) -> None:
    """Write the file. If it replaces one, it keeps that one's permissions."""
    with _explained(path):
        target = Path(path).resolve()
        old = target.stat() if target.exists() else None
        if old is not None and not stat.S_ISREG(old.st_mode):
            target.write_bytes(content)  # A device or a pipe must not be replaced.
            return
        draft = target.parent / f".{target.name}.{secrets.token_hex(4)}.tmp"
        try:
            with open(draft, "xb", opener=None if old is None else _open_privately) as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if old is not None:
                _copy_permissions(old, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def sole_writer(path: _Path) -> Iterator[None]:
    """Keep other processes that ask for this waiting, while the file is read and written back."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        with _explained(path):
            target = Path(path).resolve()
            # Whoever may write in the folder may lock. The lock's file has to stay, or a process
            # that waits on it and one that makes it anew could both go ahead.
            mode = target.parent.stat().st_mode & 0o666
            lock = FileLock(target.parent / f".{target.name}.lock", _LONGEST_WAIT, mode=mode)
            try:
                held.enter_context(lock)
            except Timeout:
                raise InputError(
                    f"Another program has been writing {os.fspath(path)!r} for "
                    f"{_LONGEST_WAIT:g} s. End it, or choose another file."
                ) from None
        yield


@contextmanager
def _explained(path: _Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{os.fspath(path)!r} cannot be written: {error.strerror}.") from None


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _copy_permissions(old: os.stat_result, draft: Path) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)  # Only an administrator may give a file away.
    mode = stat.S_IMODE(old.st_mode)
    if draft.stat().st_gid != old.st_gid:
        # What one group was allowed must not pass to another, which gets what everyone has.
        mode = (mode & ~stat.S_IRWXG) | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):  # Some drives have no permissions.
        draft.chmod(mode)
