"""A model from another package, in the library, the command line and study files."""

import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.catalogue import registry
from ccp_core.cli import main
from tests.plugin.installing import install_models, search_path_with

QUICK = ["--effort", "quick"]
SMALL_NORM = ["solve", "norm", "--scenarios", "20", "--rows", "2", "--variables", "2", *QUICK]


def forget_models():
    registry._offered.cache_clear()
    registry._imported.cache_clear()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return install_models(tmp_path_factory.mktemp("site"))


@pytest.fixture
def production(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    forget_models()
    yield import_module("production")
    forget_models()


def run(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def refusal(capsys, *words):
    assert main(list(map(str, words))) == 2
    return capsys.readouterr().err


def test_its_flags_and_file_state_the_librarys_problem(production, tmp_path, capsys):
    hours = production.sample_hours().iloc[:60, :2].round(3)
    hours.to_csv(tmp_path / "hours.csv", index=False, sep=";")
    flags = ["--shift", 40, "--max-share", 0.6, "--alpha", 0.1, *QUICK]
    answer = run(capsys, "solve", "production", tmp_path / "hours.csv", *flags)
    problem = production.Production(hours, 0.1, shift=40, max_share=0.6)

    assert answer["objective"] == pytest.approx(ccp.solve(problem, effort="quick").objective)
    assert answer["objective"] == pytest.approx(np.dot([10, 20], answer["x"]))
    assert answer["variables"] == ["Stools", "Chairs"]
    assert (hours @ answer["x"] > 40 + 1e-5).sum() == answer["violations"] == 6
    assert "--shift is 0. Choose from 1 to" in refusal(capsys, "solve", "production", "--shift", 0)


def test_it_says_what_became_of_a_column_of_probabilities(production, tmp_path, capsys):
    hours = production.sample_hours().iloc[:40].assign(Probability=range(1, 41))
    hours.to_csv(tmp_path / "hours.csv", index=False)
    answer = run(capsys, "solve", "production", tmp_path / "hours.csv", *QUICK)
    assert answer["variables"] == ["Stools", "Chairs", "Tables"]
    assert "It adds up to 820" in " ".join(answer["warnings"])


def test_every_analysis_knows_that_it_maximises(production, capsys):
    methods = ["--methods", "pendc-l,cvar", "--serial", "--holdout", 0.25]
    ours, cvar = run(capsys, "compare", "production", *methods)["rows"]
    assert ours["objective"] > cvar["objective"]
    assert ours["behind_best"] == 0 < cvar["behind_best"]

    curve = run(capsys, "frontier", "production", "--values", 0.02, 0.2, "--serial", *QUICK)
    tight, loose = curve["points"]
    assert loose["objective"] > tight["objective"] >= tight["cvar"]["objective"]

    found = run(capsys, "calibrate", "production", "--alpha", 0.3, "--method", "cvar")
    assert found["certified"] and found["solution"]["objective"] > 0


@pytest.mark.slow
def test_other_processes_save_export_and_repeat_it(production, site, tmp_path):
    def python(*words):
        environment = os.environ | {"PYTHONPATH": search_path_with(site)}
        return subprocess.check_output(
            [sys.executable, *words], cwd=tmp_path, env=environment, text=True
        )

    exports = "--study s.ccp --snippet s.py --report s.html --workbook s.xlsx"
    printed = python(*f"-m ccp_core solve production --shift 50 {exports}".split(), *QUICK)
    [entry] = ccp.load_study(tmp_path / "s.ccp").entries

    assert printed.startswith("Runs out of hours in 6 of 120 scenarios") and "Chairs" in printed
    assert type(entry.problem) is production.Production and entry.problem.shift == 50
    assert float(python("s.py").split()[-1]) == pytest.approx(entry.result.objective)
    report = (tmp_path / "s.html").read_text()
    assert "solution&#39;s profit is" in report
    assert "Most of one product</th><td>50%</td>" in report
    sheets = pd.read_excel(tmp_path / "s.xlsx", sheet_name=None, engine="calamine")
    assert sheets["Summary"][production.MODEL.titles()["shift"]].tolist() == [50]
    assert sheets["Solution"]["Value"].tolist() == pytest.approx(entry.result.x)


@pytest.mark.parametrize(
    ("name", "message"),
    [("production:Production", "is not installed"), ("broken", "a fault of its own")],
)
def test_a_study_names_its_model_only_as_the_table_does(production, tmp_path, name, message):
    problem = production.Production(production.sample_hours())
    ccp.Study([ccp.StudyEntry("", problem, ccp.solve(problem, "cvar"))]).save(tmp_path / "a.ccp")
    with (
        zipfile.ZipFile(tmp_path / "a.ccp") as old,
        zipfile.ZipFile(tmp_path / "b.ccp", "w") as new,
    ):
        assert b"Production" not in old.read("study.json")
        for member in old.namelist():
            new.writestr(member, old.read(member).replace(b'"production"', f'"{name}"'.encode()))
    with pytest.raises(ccp.InputError, match=f"The model '{name}' .*{message}"):
        ccp.load_study(tmp_path / "b.ccp")


def test_a_faulty_model_spoils_no_other(production, capsys):
    assert "RuntimeError (a fault of its own)" in refusal(capsys, "solve", "broken")
    assert "is not a ccp.Model" in refusal(capsys, "solve", "impostor")
    assert "a flag that ccp uses (--seed)" in refusal(capsys, "solve", "clashing")
    assert list(registry.all_models()) == [*registry.BUILT_IN, "clashing", "production"]
    assert len(run(capsys, *SMALL_NORM)["x"]) == 2
    with pytest.raises(SystemExit, match="0"):
        main(["solve", "--help"])
    assert "production" in capsys.readouterr().out


def test_the_current_folder_offers_no_model(production, site, monkeypatch):
    monkeypatch.chdir(site)
    monkeypatch.syspath_prepend("")
    assert registry.model_names() == list(registry.BUILT_IN)


def test_a_faulty_declaration_is_refused(production):
    model, shift = production.MODEL, production.MODEL.settings[0]
    for record, change, message in [
        (model, {"name": "My model"}, "lower-case"),
        (model, {"problem": dict}, "subclass of ccp.Problem"),
        (model, {"settings": [shift, shift]}, "must differ"),
        (shift, {"most": None}, "needs least and most"),
        (shift, {"default": 0.0}, "The default of shift is 0"),
    ]:
        with pytest.raises(ccp.InputError, match=message):
            replace(record, **change)
