"""Local worker processes: how many there may be, and starting them."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

_SAFE_PATH = "PYTHONSAFEPATH"


def usable_cores() -> int:
    """Count the cores that this process may use. A batch job or a container may have only some."""
    from loky import cpu_count

    return int(cpu_count())


def most_workers() -> int:
    # A daemon, such as a worker of multiprocessing.Pool, may not start processes.
    return 0 if multiprocessing.current_process().daemon else usable_cores()


@contextmanager
def local_processes(workers: int) -> Iterator[Executor]:
    """Provide a pool whose workers are killed on exit, even if they are still running tasks."""
    # Unlike the standard library's pool, loky's does not run the user's script again.
    from loky import ProcessPoolExecutor

    with _current_folder_unsearched():
        pool = ProcessPoolExecutor(
            workers, initializer=_leave_interrupts_to_the_parent, env={_SAFE_PATH: "1"}
        )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _current_folder_unsearched() -> Iterator[None]:
    """Keep loky's helper processes, which take no ``env``, from importing a stray random.py."""
    previous = os.environ.get(_SAFE_PATH)
    os.environ[_SAFE_PATH] = "1"
    try:
        if os.name == "posix":
            from multiprocessing import resource_tracker

            resource_tracker.ensure_running()  # Else loky starts it later, with the first worker.
        yield
    finally:
        if previous is None:
            os.environ.pop(_SAFE_PATH, None)
        else:
            os.environ[_SAFE_PATH] = previous


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
