"""A result has one verdict, whichever way it leaves the package."""

import io
import json
from dataclasses import replace

import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.analysis.certificate import examined
from ccp_core.cli import main
from ccp_core.present.comparison import comparison_csv, comparison_latex, comparison_text
from ccp_core.samples import synthetic_returns

PROBLEM = ccp.Portfolio(synthetic_returns().tail(300), min_return=-0.012)
FLAGS = ["portfolio", "data/synthetic-prices.csv", "--scenarios", "300", "--effort", "quick"]


@pytest.fixture(scope="module")
def result():
    result = ccp.solve(PROBLEM, effort="quick")
    assert (result.status, ccp.certify(PROBLEM, result).verdict) == ("feasible", "locally optimal")
    return result


def test_every_export_of_a_study(result, tmp_path):
    study = ccp.Study([ccp.StudyEntry(name, PROBLEM, result) for name in ("One", "Two")])
    study.save(tmp_path / "study.ccp")
    study.save_report(tmp_path / "report.html")
    study.save_workbook(tmp_path / "book.xlsx")
    report = (tmp_path / "report.html").read_text()
    book = pd.read_excel(tmp_path / "book.xlsx", sheet_name=None, engine="calamine")
    assert report.count("Locally optimal") == 6
    assert "feasible" not in report.lower()
    table = ccp.load_study(tmp_path / "study.ccp").table()
    assert set(book["Summary"]["Verdict"]) == set(table["verdict"]) == {"Locally optimal"}
    assert book["Notes"]["Note"].str.startswith("Locally optimal").sum() == len(table)
    assert "locally optimal" in study.snippet()


def test_a_saved_verdict_is_worked_out_again(tmp_path):
    cautious = replace(ccp.solve(PROBLEM.replace(min_return=-0.02), "cvar"), locally_optimal=True)
    ccp.Study([ccp.StudyEntry("", PROBLEM.replace(min_return=-0.02), cautious)]).save(
        tmp_path / "study.ccp"
    )
    assert cautious.verdict == "locally optimal"
    assert ccp.load_study(tmp_path / "study.ccp").entries[0].examined.verdict == "feasible"


def test_comparisons_and_frontiers(result):
    comparison = ccp.compare(PROBLEM, ["auto"], effort="quick")
    assert pd.read_csv(io.StringIO(comparison_csv(comparison)))["verdict"][0] == "Locally optimal"
    assert "Locally optimal" in comparison_latex(comparison)
    assert "Locally optimal" in comparison_text(comparison)
    curve = ccp.frontier(PROBLEM, values=[PROBLEM.min_return], effort="quick")
    assert curve.table()["verdict"].tolist() == ["Locally optimal"]


def test_the_command_line(result, capsys):
    main(["solve", *FLAGS, "--min-return", "-0.012", "--json"])
    assert json.loads(capsys.readouterr().out)["verdict"] == "Locally optimal"
    main(["solve", *FLAGS, "--min-return", "-0.012"])
    assert "Status: locally optimal" in capsys.readouterr().out


def test_a_stopped_run_says_so_and_is_not_examined():
    stopped = ccp.solve(PROBLEM, callback=lambda step: step.best_objective is not None)
    assert examined(PROBLEM, stopped).verdict_label == "Stopped · feasible"


def test_a_backtest_names_a_strategy_that_was_mostly_fallback_first(capsys):
    main(["backtest", *FLAGS, "--min-return", "0.01", "--window", "150", "--step", "75"])
    assert capsys.readouterr().out.startswith("Mostly fallback: chance had no solution in 2 of 2")
