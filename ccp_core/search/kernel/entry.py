"""Getting the compiled kernel, and calling it, without ever outlasting the clock.

This process never compiles. It loads the kernel from a file, which one other process writes for
all who need it. If that fails, there is a warning and no kernel.
"""

import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from ccp_core.clock import Clock
from ccp_core.search.kernel import layout, store

Kernel = Callable[..., int]
"""The compiled form of ``compiler.advance``."""

_POLL_SECONDS = 0.05
"""The time between two looks at the clock, while waiting."""
_MOST_STARTS = 2
"""A compiler that was killed, as for lack of memory, gets one more try."""
_BRIEF_NODE = 1e8
"""A node's work is about the rows times the matrix's entries at most. This much takes a moment."""
_COMPILING = "Compiling the exact search. It takes about 30 s, this once."
_COMPILER = [sys.executable, "-P", "-m", "ccp_core.search.kernel.compiler"]


class _Unavailable(Exception):
    """There will be no kernel in this process. The message says why."""


class _Supply:
    """This process's kernel, and any compiler that the process has started."""

    def __init__(self) -> None:
        self.has_failed = False
        self._kernel: Kernel | None = None
        self._loading = threading.Lock()
        self._compilers: list[subprocess.Popen[bytes]] = []

    def get(self, clock: Clock) -> Kernel | None:
        if self._kernel is None and not self.has_failed:
            try:
                self._wait_for_kernel(clock)
            except (_Unavailable, ImportError, OSError) as error:
                self.give_up(str(error))
        return self._kernel

    def give_up(self, reason: str) -> None:
        self.has_failed = True
        warnings.warn(
            f"The compiled search is not available: {reason}. Answers are checked as always, but "
            "may be less good, and proofs take longer.",
            stacklevel=1,
        )

    def load(self) -> bool:
        """Load the kernel if it is stored, and return whether this process now has it."""
        from ccp_core.search.kernel import compiler

        if compiler.is_disabled():
            raise _Unavailable("Numba's configuration turns compiling off")
        with self._loading:
            if self._kernel is None and (code := store.read(compiler.file_name())):
                try:
                    self._kernel = compiler.loaded(code)
                except Exception as error:  # Numba does not say what this may raise.
                    raise _Unavailable(f"Numba cannot load it ({error!r})") from error
        return self._kernel is not None

    def _wait_for_kernel(self, clock: Clock) -> None:
        if self.load():
            return
        from ccp_core.search.kernel import compiler

        path = store.writable_path(compiler.file_name())
        if path is None:
            raise _Unavailable("no folder can be written to. Set NUMBA_CACHE_DIR to one that can")
        warnings.warn(_COMPILING, stacklevel=1)
        deadline = time.monotonic() + compiler.MOST_SECONDS
        while not self.load():
            if time.monotonic() > deadline:
                raise _Unavailable(f"compiling took over {compiler.MOST_SECONDS:g} s")
            # One process at a time may find that nobody compiles, and change that.
            with store.lock(path, "starting") as is_our_turn:
                if is_our_turn and not self._is_compiling(path) and not self.load():
                    self._start_compiler(path)
                    while self._has_live_compiler() and not store.is_locked(path, "compiling"):
                        _pause(clock)
            _pause(clock)

    def _is_compiling(self, path: Path) -> bool:
        return self._has_live_compiler() or store.is_locked(path, "compiling")

    def _has_live_compiler(self) -> bool:
        return any(process.poll() is None for process in self._compilers)

    def _start_compiler(self, path: Path) -> None:
        """Start a compiler that outlives a stopped run or a killed worker, for the next to use."""
        log = path.with_suffix(".log")
        has_raised = any(process.returncode > 0 for process in self._compilers)
        if has_raised or len(self._compilers) >= _MOST_STARTS:
            status = self._compilers[-1].returncode
            raise _Unavailable(f"its compiler ended with status {status}. See {log}")
        search_path = [str(Path(__file__).parents[3]), *filter(os.path.isabs, sys.path)]
        with log.open("wb") as errors:
            process = subprocess.Popen(
                [*_COMPILER, path],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,  # Ctrl-C and Ctrl-Z in one terminal must not reach it.
            )
        self._compilers.append(process)


_SUPPLY = _Supply()


def kernel(clock: Clock) -> Kernel | None:
    """Return the kernel, after any wait for its compilation, or None if it cannot be had."""
    return _SUPPLY.get(clock) if may_be_available() else None


def may_be_available() -> bool:
    """Return False if there is known to be no kernel. This neither waits nor imports Numba."""
    if not _SUPPLY.has_failed and os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0"):
        _SUPPLY.give_up("NUMBA_DISABLE_JIT is set")
    return not _SUPPLY.has_failed


def load_if_compiled() -> None:
    with suppress(_Unavailable, ImportError, OSError):  # A run that needs the kernel will say so.
        _SUPPLY.load()


def fill_cache() -> None:
    """Have the kernel compiled if it is not yet stored, and load it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _COMPILING)
        kernel(Clock())


def run(
    compiled: Kernel,
    clock: Clock,
    problem: layout.Problem,
    arrays: tuple[layout.Basis, layout.Scratch, layout.Tree],
    level: float,
    until: float,
    seed: int = -1,
) -> int:
    """Call the kernel, and halt it if the clock runs out. Its arrays are then of no further use.

    The kernel looks at ``until`` only between nodes, and one node of a large problem can take
    minutes. So it runs on another thread, which also leaves this one free to handle Ctrl-C.
    """
    arguments = (problem, *arrays, float(level), float(until), seed)
    if len(problem.limits) * problem.matrix.size <= _BRIEF_NODE:
        return compiled(*arguments)
    with ThreadPoolExecutor(1) as thread:
        try:
            call = thread.submit(compiled, *arguments)
            while not wait([call], _POLL_SECONDS).done:
                clock.check()
        except BaseException:
            arrays[1].totals[layout.HALT] = 1.0
            raise
    return call.result()


def _pause(clock: Clock) -> None:
    clock.check()
    time.sleep(_POLL_SECONDS)
