"""A Dask cluster that lacks the package, or dies, ends a command with a sentence."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from distributed import Client
from oracles import binding_portfolio
from test_cli import PRICES

import ccp_core as ccp

pytestmark = pytest.mark.slow

COMPARE = [sys.executable, "-m", "ccp_core", "compare", "portfolio", PRICES, "--methods", "cvar"]
COMPARE += ["--scenarios", "100", "--json", "--scheduler"]


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def dask(program, *arguments, **options):
    command = [sys.executable, "-P", "-m", f"distributed.cli.dask_{program}", *arguments]
    command += ["--host", "127.0.0.1", "--no-dashboard"]
    return running(command, stderr=subprocess.DEVNULL, **options)


def worker(address, **options):
    return dask("worker", address, "--no-nanny", "--nthreads", "1", **options)


@pytest.fixture
def lacking(tmp_path):
    """An environment in which the package cannot be imported."""
    (tmp_path / "ccp_core.py").write_text("raise ModuleNotFoundError('No module named ccp_core')")
    return os.environ | {"PYTHONPATH": str(tmp_path)}


@pytest.fixture
def scheduler(lacking):
    """A scheduler on loopback that lacks the package, with no workers."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    flags = ["--port", str(port), "--dashboard-address", "127.0.0.1:0"]
    with (
        dask("scheduler", *flags, env=lacking) as process,
        Client(address, timeout=60, set_as_default=False) as client,
    ):
        yield address, client, process


def test_only_the_workers_need_the_package(scheduler, lacking):
    address, client, _ = scheduler
    with worker(address):
        done = subprocess.run([*COMPARE, address], capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout)["rows"][0]["solved"] == 1
    executor, deadline = client.get_executor(pure=False), time.monotonic() + 120
    if_it_hangs = SimpleNamespace(is_set=lambda: time.monotonic() > deadline)
    with worker(address, env=lacking), pytest.raises(ccp.BackendError, match="on every worker"):
        ccp.compare(binding_portfolio(0), ["cvar"], executor=executor, stop=if_it_hangs)


def test_a_scheduler_that_dies(scheduler):
    address, client, process = scheduler
    client.close()
    with running([*COMPARE, address], stderr=subprocess.PIPE, text=True) as command:
        assert "waiting for a worker" in command.stderr.readline()
        process.kill()
        _, errors = command.communicate(timeout=120)
    assert command.returncode == 2 and "Traceback" not in errors
    assert "ccp: error: The connection to the Dask scheduler was lost" in errors
