"""Comparisons, frontiers and backtests give the serial results wherever they run."""

import json
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from oracles import as_chance_problem, binding_portfolio
from test_cli import PRICES

import ccp_core as ccp
from ccp_core.analysis import tasks
from ccp_core.cli import main

pytestmark = pytest.mark.slow

PROBLEM = binding_portfolio(0, 160, 8)
ANALYSES = {
    "compare": lambda **how: ccp.compare(PROBLEM, alphas=[0.1, 0.2], effort="quick", **how),
    "frontier": lambda **how: ccp.frontier(PROBLEM, n_points=6, effort="quick", **how),
    "backtest": lambda **how: ccp.backtest(PROBLEM, 80, 5, effort="quick", **how),
}


def table_of(analysis, **how):
    return ANALYSES[analysis](**how).table().drop(columns="seconds", errors="ignore")


@cache
def serial_table(analysis):
    return table_of(analysis, executor="serial")


def assert_equals_serial(analysis, **how):
    found = table_of(analysis, **how)
    pd.testing.assert_frame_equal(found, serial_table(analysis), check_exact=True)


@pytest.fixture(scope="module")
def scheduler():
    """A real scheduler on loopback, with two worker processes that nothing restarts."""
    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, protocol="tcp"
    ) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                yield address, client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.parametrize("analysis", ANALYSES)
def test_on_a_dask_cluster(scheduler, analysis):
    assert_equals_serial(analysis, executor=scheduler[1].get_executor(pure=False))


def test_the_scheduler_flag(scheduler, capsys):
    address, client, _ = scheduler
    command = ["backtest", "portfolio", PRICES, "--step", "250", "--effort", "quick", "--json"]
    answers, counts = [], []
    for where in (["--serial"], ["--scheduler", address]):
        assert main([*command, *where]) == 0
        answers.append(json.loads(capsys.readouterr().out))
        counts.append(
            sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        )
    assert answers[0] == answers[1] and counts[1] - counts[0] == 3


def test_a_killed_dask_worker_changes_nothing(scheduler):
    _, client, workers = scheduler
    executor = client.get_executor(pure=False)
    assert_equals_serial("backtest", executor=executor, callback=lambda _: workers[0].kill())
    assert len(client.nthreads()) == 1


def test_on_threads():
    with ThreadPoolExecutor(2) as pool:
        assert_equals_serial("frontier", executor=pool)


def test_a_broken_process_pool_changes_nothing():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        worker = pool.submit(os.getpid).result()
        killed = []

        def kill_once(_):
            killed.append(killed or os.kill(worker, 9))

        assert_equals_serial("backtest", executor=pool, callback=kill_once)


def process_id(stop):
    return os.getpid()


def test_local_processes_are_used_only_where_they_pay(monkeypatch):
    assert {pid for _, pid in tasks.run_tasks([process_id] * 6, 6, None, None)} == {os.getpid()}
    monkeypatch.setattr(tasks, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    places = dict(tasks.run_tasks([lambda *_: os.getpid()] * 6, 6, None, None))
    assert sorted(places) == list(range(6)) and places[5] != places[0] == os.getpid()
    assert_equals_serial("compare", executor=None)


def test_a_cvxpy_model_in_another_process():
    problem = as_chance_problem(PROBLEM.limited_to(40))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = ccp.compare(problem, ["pendc-l", "cvar"], alphas=[0.3], executor=pool).table()
    here = ccp.compare(problem, ["pendc-l", "cvar"], alphas=[0.3], executor="serial").table()
    assert there["objective"].tolist() == pytest.approx(here["objective"].tolist())


def test_stopping_local_processes_is_quiet(monkeypatch):
    monkeypatch.setattr(tasks, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    stop, faults, ended = threading.Event(), [], 0
    monkeypatch.setattr(threading, "excepthook", faults.append)
    for position, _ in tasks.run_tasks([lambda *_: time.sleep(0.05)] * 200, 200, None, stop):
        ended += 1
        if position > 3:
            stop.set()
    assert ended < 200 and not faults


def test_a_containers_quota_limits_the_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda _: 3)
    assert tasks.usable_cores() == 3


def test_cores_are_counted_by_affinity(monkeypatch):
    monkeypatch.setattr(tasks, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5})
    assert {pid for _, pid in tasks.run_tasks([process_id] * 6, 6, None, None)} == {os.getpid()}


IN_A_POOL = """
import multiprocessing, os
import ccp_core as ccp
from ccp_core.analysis import tasks

def solved(_):
    problem = ccp.Portfolio(ccp.read_returns(os.environ["PRICES"]).returns[:100])
    compared = ccp.compare(problem, ["cvar"], alphas=[0.1, 0.2, 0.3, 0.4])
    curve = ccp.frontier(problem, "alpha", n_points=4, method="cvar")
    record = ccp.backtest(problem, 60, 10, method="cvar")
    return len(compared.runs), len(curve.points), len(record.windows)

tasks._WORTH_PROCESSES, os.sched_getaffinity = 0, lambda _: {0, 1}
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map(solved, [0]) == [(4, 4, 4)]
"""


def test_inside_a_worker_of_a_multiprocessing_pool():
    subprocess.run(
        [sys.executable, "-c", IN_A_POOL], env=os.environ | {"PRICES": PRICES}, check=True
    )


ON_LOCAL_PROCESSES = """
import os
from ccp_core.analysis import tasks

tasks._WORTH_PROCESSES, os.sched_getaffinity = 0, lambda _: {0, 1}
places = dict(tasks.run_tasks([lambda *_: os.getpid()] * 4, 4, None, None))
assert places[3] != os.getpid() and "PYTHONSAFEPATH" not in os.environ
"""


def test_local_processes_import_nothing_from_the_current_folder(tmp_path):
    folder, script = tmp_path / "downloads", tmp_path / "script.py"
    folder.mkdir()
    script.write_text(ON_LOCAL_PROCESSES)
    for name in ("loky", "random", "signal"):
        (folder / f"{name}.py").write_text("open(__file__ + '.ran', 'w').close()")
    # The helper processes hold the pipes, so this also waits for them.
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr, list(folder.glob("*.ran"))) == (0, "", [])
