"""Where the compiled kernel is kept, and the locks by which processes agree who compiles it."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_DIGEST_BYTES = hashlib.sha256().digest_size


def read(name: str) -> bytes | None:
    """Return the code from the first folder that has it undamaged."""
    return next(filter(None, (_intact(folder / name) for folder in _folders())), None)


def writable_path(name: str) -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Taking a lock is the proof, since on Windows the permissions say little.
            if os.access(folder, os.W_OK):
                with lock(folder / name, "starting"):
                    return folder / name
    return None


def fill(path: Path, make: Callable[[], bytes]) -> None:
    """Store the code that ``make`` returns, unless another process does so first."""
    with lock(path, "compiling", wait=True):
        if _intact(path) is None:
            code, draft = make(), path.with_suffix(".tmp")
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)


@contextmanager
def lock(path: Path, purpose: str, *, wait: bool = False) -> Iterator[bool]:
    """Yield whether the lock was taken. The system releases it however its process ends."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        try:
            held.enter_context(FileLock(path.with_suffix(f".{purpose}"), blocking=wait))
            is_taken = True
        except Timeout:
            is_taken = False
        yield is_taken


def is_locked(path: Path, purpose: str) -> bool:
    with lock(path, purpose) as is_taken:
        return not is_taken


def _intact(path: Path) -> bytes | None:
    """Return the file's code if it matches its checksum. Damaged machine code could crash."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _folders() -> Iterator[Path]:
    """Yield the folders in which Numba would cache, and then a temporary one."""
    from numba.misc.appdirs import user_cache_dir

    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield Path(__file__).parent / "__pycache__"
    if (own := Path(user_cache_dir("numba", appauthor=False))).is_absolute():
        yield own
    if temporary := _private_temporary_folder():
        yield temporary


def _private_temporary_folder() -> Path | None:
    """Return a folder that only this user can write to, since what it holds is run as code."""
    user = os.getuid() if hasattr(os, "getuid") else None  # On Windows, each user has their own.
    try:
        folder = Path(tempfile.gettempdir(), f"ccp-kernel-{user or 0}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    is_private = status.st_uid == user and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return folder if stat.S_ISDIR(status.st_mode) and (user is None or is_private) else None
