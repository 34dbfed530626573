"""The kernel's one cached function. Compiling it takes some seconds, once for each installation."""

import os
import subprocess
import sys
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ccp_core.clock import Clock
from ccp_core.subproblems.kernel import layout

_POLL_SECONDS = 0.05


def kernel(clock: Clock) -> Callable[..., int]:
    """Return the compiled kernel, waiting for its compilation if necessary.

    The kernel runs ``tree.advance`` if its last argument is -1, and otherwise ``annealing.anneal``
    with that seed. Another process compiles it, so that the wait obeys the clock.
    """
    advance, marker = _dispatcher()
    if not advance.signatures and marker is not None and not marker.exists():
        while _compiler().poll() is None:
            clock.check()
            with suppress(subprocess.TimeoutExpired):
                _compiler().wait(_POLL_SECONDS)
    return advance


def load_if_compiled() -> None:
    marker = _dispatcher()[1]
    if marker is not None and marker.exists():
        fill_cache()


def fill_cache() -> None:
    """Compile the kernel in this process, or load it from the cache."""
    advance, marker = _dispatcher()
    one, owner = np.ones(1), np.zeros(1, dtype=np.intp)
    problem = layout.Problem(
        np.ones((2, 1)), np.ones((1, 1)), one, one, one, one, owner, one, owner, 1
    )
    advance(problem, *layout.allocate(problem, owner, one), 0.0, 0.0, -1)
    if marker is not None:
        with suppress(OSError):
            marker.touch()


@cache
def _compiler() -> "subprocess.Popen[bytes]":
    """Start the compiling process.

    It outlives a stopped run, so the next run need not start again.
    """
    warnings.warn("Compiling the exact search. It takes about 20 s, this once.", stacklevel=1)
    code = f"from {__name__} import fill_cache; fill_cache()"
    search_path = [str(Path(__file__).parents[3]), *filter(os.path.isabs, sys.path)]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


@cache
def _dispatcher() -> tuple[Any, Path | None]:
    """Return the Numba function, and a marker file that exists once the function is cached."""
    import numba

    from ccp_core.subproblems.kernel import annealing, tree
    from ccp_core.subproblems.kernel.jit import OPTIONS

    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    checksum = zlib.crc32(sources)

    def advance(
        problem: Any, basis: Any, scratch: Any, nodes: Any, level: float, until: float, seed: int
    ) -> int:
        # Numba's cache is keyed on this file and the closure, but not on the files that it calls.
        _ = checksum
        if seed < 0:
            return tree.advance(problem, basis, scratch, nodes, level, until)
        np.random.seed(seed)
        annealing.anneal(problem, basis, scratch, nodes, level, until)
        return 0

    try:
        dispatcher = numba.njit(cache=True, **OPTIONS)(advance)
    except RuntimeError:  # No folder can be written to.
        return numba.njit(**OPTIONS)(advance), None
    state = sys.version, version("numba"), Path(__file__).stat().st_mtime_ns
    name = f"kernel-{zlib.crc32(repr(state).encode(), checksum):08x}.ready"
    return dispatcher, Path(dispatcher.stats.cache_path) / name
