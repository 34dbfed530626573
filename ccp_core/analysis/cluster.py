"""Tasks on a Dask cluster, whose failures become errors that name the fix."""

import pickle
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, TypeVar

from ccp_core.errors import BackendError

_Value = TypeVar("_Value")

_LOST = (
    "The connection to the Dask scheduler was lost, or the work was cancelled there. Check that "
    "the scheduler is running and try again, or run without the cluster."
)


def is_dask(executor: Executor) -> bool:
    return type(executor).__module__.partition(".")[0] == "distributed"


@dataclass(frozen=True)
class _Call:
    """A call that runs when it is unpickled, and unpickles to its return value."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def submit(executor: Executor, function: Callable[..., _Value], *arguments: Any) -> Future[_Value]:
    """Send the call as bytes, which only the task itself unpickles.

    Dask would unpickle it on the scheduler, and again as a worker receives it. A worker that fails
    at that drops out without a reply, and its task waits for ever.
    """
    import cloudpickle

    sealed = cloudpickle.dumps(_Call(function, arguments))
    try:
        return executor.submit(pickle.loads, sealed)
    except Exception as error:  # Dask has no one class for a client that has lost its scheduler.
        raise BackendError(_LOST) from error


def result(future: Future[_Value]) -> _Value:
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
