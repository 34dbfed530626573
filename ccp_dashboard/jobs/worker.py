"""The program that a worker process runs: one task at a time, until its input pipe closes.

It is started with ``-m`` because multiprocessing's spawn would run the Streamlit page again, and
fork is neither portable nor safe in a threaded server. Both pipes carry pickled (kind, payload)
pairs, and only the server that started the worker holds their other ends.
"""

import contextlib
import ctypes
import importlib
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from ccp_core.errors import CCPError, UnsuitedMethod

UNEXPECTED = (
    "This run failed unexpectedly. Try another method or backend; the server's log says why."
)
_PR_SET_PDEATHSIG = 1

Send = Callable[[str, Any], None]
Requests = queue.SimpleQueue[tuple[bytes, threading.Event]]


def main(preload: list[str]) -> None:
    _die_with_server()
    _volunteer_for_oom_kill()
    inbox, outbox = _take_pipes()
    sending = threading.Lock()

    def send(kind: str, payload: Any) -> None:
        message = pickle.dumps((kind, payload), pickle.HIGHEST_PROTOCOL)
        with sending:
            outbox.write(message)
            outbox.flush()

    requests: Requests = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, requests), daemon=True).start()
    for module in preload:
        importlib.import_module(module)
    send("ready", None)
    while True:
        _run(*requests.get(), send)


def _run(call: bytes, stop: threading.Event, send: Send) -> None:
    try:
        task, args = pickle.loads(call)
        send("result", task(*args, report=lambda item: send("progress", item), stop=stop))
    except UnsuitedMethod as error:
        send("refusal", str(error))
    except CCPError as error:
        send("error", str(error))
    except BrokenPipeError:
        os._exit(0)
    except MemoryError:
        send("error", "This run needs more memory than the server has. Use fewer rows or columns.")
    except Exception:
        traceback.print_exc()
        send("error", UNEXPECTED)


def _listen(inbox: BinaryIO, requests: Requests) -> None:
    stop = threading.Event()
    try:
        while True:
            kind, payload = pickle.load(inbox)
            if kind == "run":
                stop = threading.Event()
                requests.put((payload, stop))
            else:
                stop.set()
    finally:
        # The pipe closes however the server ends, so exiting here leaves no process behind.
        os._exit(0)


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the pipes off the standard streams, where a solver's printing would corrupt them."""
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return inbox, outbox


def _die_with_server() -> None:
    # Ctrl-C reaches the whole process group, and is the server's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        # Works even while a solver holds the GIL and the listening thread cannot run.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _volunteer_for_oom_kill() -> None:
    """Ask Linux to kill this worker rather than the server when memory runs out."""
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    main(sys.argv[1:])
