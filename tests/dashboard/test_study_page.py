"""Pinning results, taking them away, and opening them again."""

import re
import runpy

import pytest

import ccp_core as ccp
from ccp_core.samples import synthetic_prices
from tests.dashboard.files import csv_file, read_csv


def test_a_study_goes_from_one_tab_to_another_and_to_a_script(open_link, tmp_path, monkeypatch):
    prices = csv_file(synthetic_prices(5, 200, seed=2))
    page = open_link("/?effort=quick&scenarios=100")
    assert "of 100 days" in page.answer
    page.upload({"fund.csv": prices})
    assert "of 200 days" in page.answer
    page.set("Hold-out", 25.0)
    page.set("Loss limit", 1.7)
    assert re.search("more than 1.7% on .* of 150 days", page.answer)
    page.click("Pin")
    assert page.control("Pinned", "button").disabled
    page.visit("Study")
    assert "of 150" in page.text(".ccp-study")
    saved, script = page.download("Study file"), page.download("Python snippet")

    monkeypatch.chdir(tmp_path)
    (tmp_path / "fund.csv").write_bytes(prices)
    (tmp_path / "study.py").write_bytes(script)
    [entry] = ccp.load_study(saved).entries
    assert b"fund.csv" in script and entry.problem.min_return == pytest.approx(-0.017)
    assert runpy.run_path("study.py")["result"].objective == pytest.approx(entry.result.objective)

    page = open_link("/Study")
    page.upload({"broken.ccp": b"nothing"}, "A saved study")
    assert "not a study file" in page.text(".ccp-notice.ccp-error")
    page.upload({"study.ccp": saved}, "A saved study")
    page.click("Open in Solve")
    assert re.search("more than 1.7% on .* of 150 days", page.answer)
    unseen = ccp.breach_rate(entry.holdout, entry.result.x)
    assert f"50 unseen days, or {unseen.rate:.1%}" in page.text(".ccp-holdout")
    page.click("Back to my data")
    assert "of 1,000 days" in page.answer


def test_a_result_has_one_verdict_on_solve_in_the_study_and_in_its_exports(open_link):
    page = open_link("/?effort=quick&scenarios=300&limit=1.2")
    assert page.badge == "Locally optimal"
    page.visit("Study")
    assert "Automatic, locally optimal" in page.text(".ccp-study")
    assert b"Locally optimal" in page.download("HTML report")
    page.visit("Compare")
    assert page.badge == "Finished"
    verdicts = read_csv(page.download("CSV"), index_col="method")["verdict"]
    assert verdicts["auto"] == "Locally optimal"


def test_a_name_that_the_user_gave_stays_when_more_is_pinned(page):
    page.click("Pin")
    page.visit("Study")
    page.set("Name", "Base case")
    page.visit("Solve")
    page.set("Allowed share", 10.0)
    page.click("Pin")
    page.visit("Study")
    assert page.texts(".ccp-study thead th")[1] == "Base case"
