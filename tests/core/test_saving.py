"""Saving loses nothing and exposes nothing, and a study that opens is sound."""

import argparse
import io
import json
import os
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from itertools import combinations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core import cli
from ccp_core.catalogue.origin import Origin
from ccp_core.cli.study import READ, WRITTEN, check_paths
from ccp_core.export.study_file import study_bytes
from ccp_core.samples import synthetic_returns

DEMAND = "A,B\n3,1\n5,2\n4,2\n9,1\n"
PLAN = ccp.Transport(None, None, [[3.0], [5.0], [4.0], [9.0]], 0.25)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("demand.csv").write_text(DEMAND)
    return tmp_path


@pytest.fixture(scope="module")
def result():
    return ccp.solve(PLAN, "cvar")


def test_two_commands_at_once_both_add_their_entry(folder, monkeypatch):
    together, save = threading.Barrier(2), ccp.Study.save

    def save_together(study, path):
        with suppress(threading.BrokenBarrierError):  # Unless the other is kept out.
            together.wait(0.5)
        save(study, path)

    def command(name):
        words = f"solve transport demand.csv --method cvar --study s.ccp --name {name}".split()
        args = cli._parser("transport").parse_args(words)
        return args.run(args)

    monkeypatch.setattr(ccp.Study, "save", save_together)
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(command, "ab")) == [0, 0]
    assert sorted(entry.name for entry in ccp.load_study("s.ccp").entries) == ["a", "b"]


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_a_replaced_file_keeps_its_permissions(folder, result, monkeypatch, mode):
    path, while_written = folder / "s.ccp", []
    path.touch()
    path.chmod(mode)
    monkeypatch.setattr(os, "fsync", lambda file: while_written.append(os.fstat(file).st_mode))
    ccp.Study([ccp.StudyEntry("Plan", PLAN, result)]).save(path)
    assert path.stat().st_mode & 0o777 == mode and while_written[0] & 0o077 == 0


def named_files(parser):
    """Yield each command's parser, with its arguments that name files to read and to write."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from named_files(command)
    read, written = ([a for a in parser._actions if a.metavar == m] for m in ("FILE", "PATH"))
    yield parser, read, written


def test_no_output_may_be_an_input_or_another_output(folder):
    n_pairs = 0
    for parser, read, written in named_files(cli._parser("")):
        assert {action.dest for action in read} <= set(READ), parser.prog
        assert {action.dest for action in written} <= set(WRITTEN), parser.prog
        for one, other in combinations(read + written, 2):
            if other in written:
                name = ["x.csv", "demand.csv"] if one.nargs else "demand.csv"
                args = argparse.Namespace(**{one.dest: name, other.dest: "./demand.csv"})
                with pytest.raises(ccp.InputError, match="would be overwritten"):
                    check_paths(args)
                n_pairs += 1
    assert n_pairs > 80


@pytest.mark.parametrize(
    "words",
    [
        "solve transport demand.csv --csv demand.csv",
        "solve transport demand.csv --report soft.csv",
        "compare transport demand.csv --latex hard.csv",
        "solve transport demand.csv --csv new --workbook ./new",
        "solve transport demand.csv --snippet new.py --csv new.ccp",
        "study demand.csv --workbook demand.csv",
    ],
)
def test_an_overwrite_is_refused_before_any_work(folder, capsys, words):
    Path("soft.csv").symlink_to("demand.csv")
    Path("hard.csv").hardlink_to("demand.csv")
    assert cli.main(words.split()) == 2
    printed = capsys.readouterr()
    assert not printed.out and "would be overwritten" in printed.err
    assert Path("demand.csv").read_text() == DEMAND and len(list(folder.iterdir())) == 3


def test_a_device_takes_several_outputs():
    assert check_paths(argparse.Namespace(csv=os.devnull, latex=os.devnull)) is None


@pytest.mark.parametrize(
    "field",
    [
        {"name": None},
        {"problem": "x"},
        {"result": None},
        {"capital": "x"},
        {"capital": -1},
        {"capital": np.nan},
        {"settings": ["seed"]},
        {"settings": {"effort": "x"}},
        {"notes": [1]},
        {"holdout": 0.2},
        {"origin": Origin(reader="read_returns", rows="x")},
        {"expected": 0.05},
        {"safeguard": True},
        {"prices": {"A": "x"}},
        {"history": "x"},
        {"shock": {"A": "x"}},
        {"frontier": "x"},
    ],
)
def test_an_entry_refuses_a_bad_argument(result, field):
    with pytest.raises(ccp.InputError, match=f"{next(iter(field))}|effort|rows"):
        ccp.StudyEntry(**{"name": "Plan", "problem": PLAN, "result": result} | field)


def test_loose_arguments_that_always_worked_are_kept(result):
    loose = {"capital": 0, "notes": "One note", "settings": {"tag": 3, "seed": np.int64(1)}}
    entry = ccp.StudyEntry(2024, PLAN, result, shock=pd.Series({"A": -0.1}), **loose)
    (loaded,) = ccp.load_study(study_bytes([entry])).entries
    assert (loaded.name, loaded.notes, loaded.shock) == ("2024", ("One note",), {"A": -0.1})


def places(node):
    """Yield each dictionary of fields in a study's JSON with each of its keys."""
    if isinstance(node, list) and node:
        yield from places(node[0])
    elif isinstance(node, dict):
        for key, part in node["parts"].items():
            yield node["parts"], key
            if key != "problem":  # A model checks its own arguments.
                yield from places(part)


def test_a_study_with_any_field_edited_is_refused_when_it_opens():
    problem = ccp.Portfolio(synthetic_returns(2, 40), 0.1, -0.05)
    safe = ccp.safeguard(problem, method="cvar", folds=2)
    entry = ccp.StudyEntry(
        "Base",
        problem,
        safe.result,
        capital=1000,
        safeguard=safe,
        origin=Origin(reader="synthetic_returns", rows=40),
        frontier=ccp.frontier(problem, "alpha", n_points=2, method="cvar"),
        backtest=ccp.backtest(problem, 30, 10, method="cvar"),
    )
    with zipfile.ZipFile(io.BytesIO(study_bytes([entry]))) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    manifest, opened = json.loads(files["study.json"]), set()
    for parts, key in list(places(manifest["entries"])):
        before = parts[key]
        parts[key] = 7.5 if isinstance(before, str) else "x"
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            for name, content in (files | {"study.json": json.dumps(manifest)}).items():
                archive.writestr(name, content)
        with suppress(ccp.InputError):
            ccp.load_study(stream)
            opened.add(key)
        parts[key] = before
    assert opened <= {"name", "notes", "zone", "first_date", "last_date"}  # These take any text.


def test_dates_that_excel_cannot_show_are_text(folder):
    days = pd.to_datetime(["1871-01-31", "1899-12-31", "1900-02-28", "1900-03-01"])
    problem = ccp.Transport(None, None, pd.DataFrame({"A": [3, 5, 4, 9]}, days), 0.25)
    ccp.Study([ccp.StudyEntry("Old", problem, ccp.solve(problem, "cvar"))]).save_workbook("w.xlsx")
    cells = [cell.value for cell in openpyxl.load_workbook("w.xlsx")["Scenarios"]["A"][1:]]
    assert cells == ["1871-01-31", "1899-12-31", "1900-02-28", datetime(1900, 3, 1)]
