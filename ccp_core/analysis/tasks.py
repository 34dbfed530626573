"""Running many independent solves: here, in local processes, or on the caller's executor."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import cache
from itertools import islice
from typing import Any, Literal, TypeVar

from ccp_core.analysis import cluster
from ccp_core.analysis.processes import local_processes, most_workers
from ccp_core.clock import StopSignal
from ccp_core.errors import InputError

Where = Executor | Literal["serial"] | None
"""An executor; "serial" for this process alone; or None for local processes where they pay."""

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")
Task = Callable[[_Item, StopSignal | None], _Value]

_WORTH_PROCESSES = 8.0
"""The seconds of remaining work above which it pays to start worker processes."""
_IN_FLIGHT = 64


def run_tasks(
    task: Task[_Item, _Value],
    items: Iterable[_Item],
    count: int,
    executor: Where,
    stop: StopSignal | None,
) -> Iterator[tuple[int, _Value]]:
    """Yield each item's position and value as it ends. A value is the same wherever it runs."""
    if not (executor is None or executor == "serial" or hasattr(executor, "submit")):
        raise InputError(f"executor must be an Executor, 'serial' or None, not {executor!r}.")
    numbered = enumerate(items)
    if executor is not None and not isinstance(executor, str):
        yield from _on_executor(task, numbered, executor, stop)
        return
    started, cores = time.perf_counter(), most_workers()
    for position, item in numbered:
        if is_stopped(stop):
            return
        yield position, _run(task, item, stop)
        left = count - position - 1
        expected = left * (time.perf_counter() - started) / (position + 1)
        if executor is None and min(cores, left) > 1 and position and expected > _WORTH_PROCESSES:
            yield from _on_local_processes(task, numbered, min(cores, left), stop)


def is_stopped(stop: StopSignal | None) -> bool:
    return stop is not None and stop.is_set()


def _run(task: Task[_Item, _Value], item: _Item, stop: StopSignal | None = None) -> _Value:
    # BLAS rounds differently with more threads, and a search then takes another path.
    with _thread_pools().limit(limits=1):
        return task(item, stop)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _on_local_processes(
    task: Task[_Item, _Value],
    numbered: Iterator[tuple[int, _Item]],
    workers: int,
    stop: StopSignal | None,
) -> Iterator[tuple[int, _Value]]:
    with local_processes(workers) as pool:
        # Killing the workers ends their tasks; loky trips over any that were cancelled first.
        yield from _on_executor(task, numbered, pool, stop, cancel=False)


def _on_executor(
    task: Task[_Item, _Value],
    numbered: Iterator[tuple[int, _Item]],
    executor: Executor,
    stop: StopSignal | None,
    *,
    cancel: bool = True,
) -> Iterator[tuple[int, _Value]]:
    """Run the tasks on the executor. Any that a broken pool loses are run in this process."""
    pending: dict[Future[_Value], tuple[int, _Item]] = {}
    try:
        while not is_stopped(stop):
            for position, item in islice(numbered, _IN_FLIGHT - len(pending)):
                pending[_submit(executor, task, item)] = position, item
            if not pending:
                return
            for future in wait(pending, timeout=0.1, return_when=FIRST_COMPLETED).done:
                position, item = pending.pop(future)
                if cluster.is_dask(executor):
                    yield position, cluster.result(future)
                elif not isinstance(future.exception(), BrokenExecutor):
                    yield position, future.result()
                elif not is_stopped(stop):
                    yield position, _run(task, item, stop)
    finally:
        for future in pending if cancel else ():
            future.cancel()


def _submit(executor: Executor, task: Task[_Item, _Value], item: _Item) -> Future[_Value]:
    if cluster.is_dask(executor):
        return cluster.submit(executor, _run, task, item)
    try:
        return executor.submit(_run, task, item)
    except BrokenExecutor as error:
        lost: Future[_Value] = Future()
        lost.set_exception(error)
        return lost
