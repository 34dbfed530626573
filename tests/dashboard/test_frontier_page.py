"""The Frontier page."""

from ccp_core.samples import synthetic_returns
from ccp_dashboard.runs import Progress
from tests.dashboard.drawing import assert_drawable
from tests.dashboard.files import csv_file, read_csv

FINISHED = "Finished PenDC-L · 10 of 10 points"


def test_a_frontiers_points_and_its_tightest_limit_open_on_the_solve_page(open_link):
    page = open_link("/Frontier?method=pendc-l&scenarios=400")
    assert FINISHED in page.text(".ccp-status")
    assert read_csv(page.download("CSV"))["objective"].is_monotonic_decreasing
    assert "CVaR has no answer" in str(page.panels()[0]).replace("<br>", "")
    assert_drawable(page.panels())

    page.set("What to vary", "Allowed breaches")
    assert "At your 5% α" in page.text(".ccp-sentence") and FINISHED in page.text(".ccp-status")
    page.set("Open a point", "8%")
    assert page.page == "Solve" and "32 allowed" in page.answer

    page.visit("Frontier")
    tightest = page.texts(".st-key-run b")[0]
    page.click("Use this limit")
    assert f"Loses more than {tightest}" in page.answer


def test_it_says_what_replaces_cvar_and_offers_no_yearly_return_without_dates(open_link):
    page = open_link("/Frontier?method=cvar&effort=quick&scenarios=100")
    assert "set against the Automatic method" in page.text(".ccp-notice")
    page.set("What to plot", "return")
    assert page.panels()[0]["title"] == "Yearly return against VaR"

    page.upload({"undated.csv": csv_file(synthetic_returns(3, 60), index=False)})
    assert "needs data with dates" in page.text(".ccp-notice")
    page.set("What to plot", "objective")
    assert not page.controls("What to plot")


def test_cvar_is_said_to_have_no_answer_only_once_every_point_is_in(open_link, monkeypatch):
    page = open_link("/Frontier?method=pendc-l&scenarios=100&limit=0.3")
    page.set("What to vary", "Allowed breaches")
    assert "CVaR has no answer at" in str(page.panels()[1]).replace("<br>", " ")
    running = Progress(True, "Running", "info", "1 s")
    monkeypatch.setattr("ccp_dashboard.views.frontier.progress_of", lambda _: running)
    page.visit("Frontier", wait=False)
    assert "Solving…" in str(page.panels()[1]) and "no answer at" not in str(page.panels()[1])
