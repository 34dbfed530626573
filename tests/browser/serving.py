"""Starting the dashboard and a browser, for the tests and the screenshot script."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import psutil

QUIET_CHROMIUM = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip


class Server(NamedTuple):
    url: str
    pid: int

    @contextmanager
    def workers_paused(self) -> Iterator[None]:
        workers = psutil.Process(self.pid).children()
        for worker in workers:
            worker.suspend()
        try:
            yield
        finally:
            for worker in workers:
                with suppress(psutil.NoSuchProcess):  # The pool ends one that ignores a stop.
                    worker.resume()


def find_chromium() -> str | None:
    # The headless shell comes first, since it draws no browser window around each tab.
    usual = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    names = (os.environ.get("CCP_CHROMIUM"), *usual)
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


@contextmanager
def serve(**variables: str) -> Iterator[Server]:
    """Run `ccp app` on a free loopback port, with these further environment variables."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    process = subprocess.Popen(
        [sys.executable, "-m", "ccp_core", "app", "--port", str(port)],
        env={**os.environ, "STREAMLIT_SERVER_HEADLESS": "true", "CCP_WORKERS": "2", **variables},
        stdout=subprocess.DEVNULL,
    )
    try:
        _wait_for(port, process)
        yield Server(f"http://127.0.0.1:{port}", process.pid)
    finally:
        process.kill()
        process.wait()


def _wait_for(port: int, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    raise RuntimeError("The dashboard did not start.")
