"""The compiled search is never why a run hangs or crashes. No test here really compiles it."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from oracles import binding_portfolio, brute_force

import ccp_core as ccp
from benchmarks import instances as benchmark
from ccp_core.clock import Clock, Interrupted
from ccp_core.convex import open_solver
from ccp_core.run import Run
from ccp_core.search.annealing import Annealer
from ccp_core.search.branch_and_bound import ScenarioSearch
from ccp_core.search.kernel import compiler, entry, layout, store

pytestmark = pytest.mark.filterwarnings("ignore:Compiling the exact search")

SMALL = benchmark.market(15, 160, 3)
# It stands in for the compiler: it takes the real lock, and stores the code that is already there.
COPIER = """
import os, pathlib, runpy, sys, time
store, folder, path = runpy.run_path(sys.argv[1]), *map(pathlib.Path, sys.argv[2:])

def make():
    with (folder / "compilations").open("a") as log:
        print(os.getpid(), file=log)
    while (folder / "hold").exists():
        time.sleep(0.01)
    if (folder / "fail").exists():
        sys.exit("No luck.")
    return (folder / "code").read_bytes()

store["fill"](path, make)
"""


class Cold:
    """A process with no kernel yet, and an empty cache."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.path = folder, folder / "cache" / compiler.file_name()
        self.code, self.kernel = store.read(self.path.name), entry.kernel(Clock())
        (folder / "code").write_bytes(self.code)
        (folder / "compilations").touch()
        monkeypatch.setattr(store, "_folders", lambda: [self.path.parent])
        monkeypatch.setattr(entry, "_SUPPLY", entry._Supply())
        monkeypatch.setattr(entry, "_POLL_SECONDS", 0.01)
        command = [sys.executable, "-c", COPIER, store.__file__, folder]
        monkeypatch.setattr(entry, "_COMPILER", command)
        monkeypatch.setattr(compiler, "loaded", {self.code: self.kernel}.__getitem__)

    @property
    def compilations(self):
        return (self.folder / "compilations").read_text().split()

    def is_set(self):
        """As a stop signal: whether compiling has begun."""
        return bool(self.compilations)


@pytest.fixture
def cold(tmp_path, monkeypatch):
    yield Cold(tmp_path, monkeypatch)
    (tmp_path / "hold").unlink(missing_ok=True)


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b[:5000] + bytes([b[5000] ^ 1]) + b[5001:]]
)
def test_a_damaged_file_is_replaced(cold, damage):
    store.fill(store.writable_path(cold.path.name), lambda: cold.code)
    cold.path.write_bytes(damage(cold.path.read_bytes()))
    assert entry.kernel(Clock()) is cold.kernel
    assert len(cold.compilations) == 1 and store.read(cold.path.name) == cold.code


def test_another_processor_has_its_own_file(monkeypatch):
    codegen = compiler.cpu_target.target_context.codegen()
    here = compiler.file_name.__wrapped__()
    monkeypatch.setattr(type(codegen), "magic_tuple", lambda _: ("x86_64", "nocona", ""))
    assert here == compiler.file_name() != compiler.file_name.__wrapped__()


def test_the_loaded_kernel_refuses_to_compile():
    with pytest.raises(TypeError, match="No matching definition"):
        entry.kernel(Clock())(*range(7))


def test_stop_ends_the_wait_and_other_workers_use_the_same_compiler(cold):
    (cold.folder / "hold").touch()
    assert ccp.solve(SMALL, "mip", stop=cold).termination == "cancelled"
    assert ccp.solve(SMALL, "mip", time_limit=0.05).termination == "time_limit"
    for _ in range(2):
        with pytest.raises(Interrupted):
            (worker := entry._Supply()).get(Clock(0.05))
    (cold.folder / "hold").unlink()
    assert worker.get(Clock()) is cold.kernel and not worker._compilers
    assert len(cold.compilations) == 1


def test_workers_that_start_together_start_one_compiler(cold):
    workers = [entry._Supply() for _ in range(4)]
    with ThreadPoolExecutor(4) as threads:
        kernels = list(threads.map(lambda worker: worker.get(Clock()), workers))
    assert kernels == [cold.kernel] * 4
    assert sum(len(worker._compilers) for worker in workers) == 1


def test_a_compiler_that_is_killed_is_replaced(cold):
    (cold.folder / "hold").touch()
    with pytest.raises(Interrupted):
        entry.kernel(Clock(stop=cold))
    entry._SUPPLY._compilers[0].kill()
    (cold.folder / "hold").unlink()
    assert entry.kernel(Clock()) is cold.kernel and len(cold.compilations) == 2


def test_a_compiler_that_hangs_is_given_up(cold, monkeypatch):
    monkeypatch.setattr(compiler, "MOST_SECONDS", 0.02)
    with (
        store.lock(store.writable_path(cold.path.name), "compiling"),
        pytest.warns(UserWarning, match="compiling took over"),
    ):
        assert entry.kernel(Clock()) is None


def test_a_compiler_that_fails_is_not_tried_again(cold):
    (cold.folder / "fail").touch()
    problem = binding_portfolio(0, 4, 12)
    with pytest.warns(UserWarning, match=r"ended with status 1\. See .*\.log"):
        results = [ccp.solve(problem, "mip") for _ in range(2)]
    assert [one.objective for one in results] == pytest.approx([brute_force(problem)] * 2, rel=1e-5)
    assert len(cold.compilations) == 1 and "No luck." in cold.path.with_suffix(".log").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("rules", [{}, {"max_assets": 2}])
@pytest.mark.parametrize("cause", ["NUMBA_DISABLE_JIT", "no folder"])
def test_without_a_kernel_answers_and_bounds_are_right(tmp_path, monkeypatch, method, rules, cause):
    problem = benchmark.market(5, 40, 3, alpha=0.1)
    problem = problem.replace(max_weight=0.7, mandate=ccp.Mandate(**rules))
    best = ccp.solve(problem, "mip")
    monkeypatch.setattr(entry, "_SUPPLY", entry._Supply())
    if cause == "no folder":
        (tmp_path / "file").touch()
        monkeypatch.setattr(store, "_folders", lambda: [tmp_path / "file" / "cache"])
    else:
        monkeypatch.setenv(cause, "1")
    with pytest.warns(UserWarning, match=f"not available: {cause}"):
        result = ccp.solve(problem, method)
    assert best.status == "optimal" and result.solved
    assert result.bound - 1e-8 <= best.objective <= result.objective + 1e-8
    assert method == "auto" or result.status == "optimal"


def test_a_folder_that_cannot_be_written_is_passed_over(cold, monkeypatch):
    monkeypatch.setattr(store, "_folders", lambda: [cold.folder / "code" / "x", cold.path.parent])
    assert entry.kernel(Clock()) is cold.kernel and cold.path.exists()


def test_no_code_is_read_from_a_temporary_folder_that_others_can_write(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = store._private_temporary_folder()
    assert folder.parent == tmp_path and folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert store._private_temporary_folder() is None


@pytest.mark.parametrize("task", ["search", "anneal"])
def test_stop_halts_the_kernel_within_a_node(monkeypatch, task):
    problem, stop, passes = benchmark.market(30, 20_000, 0), threading.Event(), []
    clock = Clock(stop=stop)
    run = Run(problem=problem, convex=open_solver(problem, clock), clock=clock)
    relaxed, real = run.relax(), entry.kernel(Clock())
    search = ScenarioSearch.of(run, relaxed)

    def stopped_once_called(data, basis, scratch, *others):
        before = scratch.totals[layout.WORK]
        stop.set()
        for _ in range(10_000):
            if not scratch.totals[layout.HALT]:
                time.sleep(0.001)
        outcome = real(data, basis, scratch, *others)
        passes.append((scratch.totals[layout.WORK] - before) / data.matrix.size)
        return outcome

    monkeypatch.setattr(entry._SUPPLY, "_kernel", stopped_once_called)
    with pytest.raises(Interrupted):
        if task == "search":
            search.tree([relaxed]).advance(float("inf"), 1e9)
        else:
            Annealer.around(search, [relaxed]).walk(relaxed, 1.0, 1.0, 1e9, 0)
    assert passes[0] < 1  # It did not even go through the rows once.


def test_the_answer_is_the_same_on_another_thread(monkeypatch):
    direct = ccp.solve(SMALL, "mip")
    monkeypatch.setattr(entry, "_BRIEF_NODE", 0)
    threaded = ccp.solve(SMALL, "mip")
    assert (direct.x == threaded.x).all() and direct.bound == threaded.bound
