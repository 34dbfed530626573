"""Running many independent tasks: in this process, on local ones, or on the user's executor."""

import multiprocessing
import os
import pickle
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, Literal, TypeVar

from ccp_core.clock import StopSignal
from ccp_core.errors import BackendError, InputError

Where = Executor | Literal["serial"] | None
"""An executor; "serial" for this process alone; or None for local processes where they pay."""

_Value = TypeVar("_Value")
Task = Callable[[StopSignal | None], _Value]
"""A call that can be pickled, and lacks only its stop signal. Other processes get none."""

_WORTH_PROCESSES = 8.0
"""The seconds of remaining work above which it pays to start worker processes."""
_IN_FLIGHT = 64
"""The most tasks that are submitted at once, since each holds a copy of its problem."""
_SAFE_PATH = "PYTHONSAFEPATH"
_LOST = (
    "The connection to the Dask scheduler was lost, or the work was cancelled there. Check that "
    "the scheduler is running and try again, or run without the cluster."
)


def run_tasks(
    tasks: Iterable[Task[_Value]], count: int, executor: Where, stop: StopSignal | None
) -> Iterator[tuple[int, _Value]]:
    """Yield each task's position and value as it ends. A value is the same wherever it runs."""
    if not (executor is None or executor == "serial" or hasattr(executor, "submit")):
        raise InputError(f"executor must be an Executor, 'serial' or None, not {executor!r}.")
    numbered = enumerate(tasks)
    if executor is not None and not isinstance(executor, str):
        yield from _on_executor(numbered, executor, stop)
        return
    started = time.perf_counter()
    # A daemon, such as a worker of multiprocessing.Pool, may not start processes.
    cores = 0 if multiprocessing.current_process().daemon else usable_cores()
    for position, task in numbered:
        if is_stopped(stop):
            return
        yield position, _run(task, stop)
        left = count - position - 1
        expected = left * (time.perf_counter() - started) / (position + 1)
        if executor is None and min(cores, left) > 1 and position and expected > _WORTH_PROCESSES:
            with _local_processes(min(cores, left)) as pool:
                # Killing the workers ends their tasks. loky trips over any that were cancelled.
                yield from _on_executor(numbered, pool, stop, cancel=False)


def is_stopped(stop: StopSignal | None) -> bool:
    return stop is not None and stop.is_set()


def _run(task: Task[_Value], stop: StopSignal | None = None) -> _Value:
    # BLAS rounds differently with more threads, and a search then takes another path.
    with _thread_pools().limit(limits=1):
        return task(stop)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _on_executor(
    numbered: Iterator[tuple[int, Task[_Value]]],
    executor: Executor,
    stop: StopSignal | None,
    *,
    cancel: bool = True,
) -> Iterator[tuple[int, _Value]]:
    """Run the tasks on the executor. Any that a broken pool loses are run in this process."""
    pending: dict[Future[_Value], tuple[int, Task[_Value]]] = {}
    try:
        while not is_stopped(stop):
            for position, task in islice(numbered, _IN_FLIGHT - len(pending)):
                pending[_submit(executor, task)] = position, task
            if not pending:
                return
            for future in wait(pending, timeout=0.1, return_when=FIRST_COMPLETED).done:
                position, task = pending.pop(future)
                if _is_dask(executor):
                    yield position, _dask_result(future)
                elif not isinstance(future.exception(), BrokenExecutor):
                    yield position, future.result()
                elif not is_stopped(stop):
                    yield position, _run(task, stop)
    finally:
        for future in pending if cancel else ():
            future.cancel()


def _submit(executor: Executor, task: Task[_Value]) -> Future[_Value]:
    if _is_dask(executor):
        return _submit_to_dask(executor, task)
    try:
        return executor.submit(_run, task)
    except BrokenExecutor as error:
        lost: Future[_Value] = Future()
        lost.set_exception(error)
        return lost


def usable_cores() -> int:
    """Count the cores that this process may use. A batch job or a container may have only some."""
    from loky import cpu_count

    return int(cpu_count())


@contextmanager
def _local_processes(workers: int) -> Iterator[Executor]:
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


def _is_dask(executor: Executor) -> bool:
    return type(executor).__module__.partition(".")[0] == "distributed"


@dataclass(frozen=True)
class _RunsWhenUnpickled:
    task: Task[Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (self.task,)


def _submit_to_dask(executor: Executor, task: Task[_Value]) -> Future[_Value]:
    """Send the task as bytes, which are unpickled only when it is to run.

    Dask would unpickle it on the scheduler, and again as a worker receives it. A worker that fails
    at that drops out without a reply, and its task waits for ever.
    """
    import cloudpickle

    sealed = cloudpickle.dumps(_RunsWhenUnpickled(task))
    try:
        return executor.submit(pickle.loads, sealed)
    except Exception as error:  # Dask has no one class for a client that has lost its scheduler.
        raise BackendError(_LOST) from error


def _dask_result(future: Future[_Value]) -> _Value:
    from distributed import KilledWorker

    if future.cancelled():
        raise BackendError(_LOST)
    try:
        return future.result()
    except ImportError as error:
        raise BackendError(
            f"A Dask worker cannot run the task ({error}). Install the same version of ccp-core "
            "on every worker, with the modules that define your problem."
        ) from error
    except KilledWorker as error:
        raise BackendError(
            "Several Dask workers died on the same task. Their logs say why; if memory ran out, "
            "give them more or use fewer scenarios."
        ) from error
