"""The server's handle on one worker process."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, cast

# Workers run side by side, so BLAS threads would only fight each other.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _search_path() -> str:
    """Return the server's `sys.path` without entries relative to the current folder."""
    folders = [entry for entry in sys.path if Path(entry).is_absolute()]
    return os.pathsep.join(folders)


class WorkerProcess:
    """Starts a worker, and returns once it has imported `preload` or died trying."""

    def __init__(self, preload: Sequence[str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "ccp_dashboard.jobs.worker", *preload],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": _search_path()},
        )
        self._pipe = cast(IO[bytes], self._process.stdin)
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        if self.receive(timeout=None)[0] != "ready":
            self._messages.put(("died", None))

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, kind: str, payload: bytes | None = None) -> None:
        # A dead worker is reported by `receive`.
        with contextlib.suppress(OSError, ValueError):
            pickle.dump((kind, payload), self._pipe, pickle.HIGHEST_PROTOCOL)
            self._pipe.flush()

    def receive(self, timeout: float | None) -> tuple[str, Any]:
        """Return the worker's next message, or "died", or "silent" after `timeout`."""
        try:
            return self._messages.get(timeout=timeout)
        except queue.Empty:
            return "silent", None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._pipe.close()

    def _read(self) -> None:
        # A worker killed in mid-message leaves bytes on which pickle can raise anything.
        with cast(IO[bytes], self._process.stdout) as pipe, contextlib.suppress(Exception):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(("died", None))
