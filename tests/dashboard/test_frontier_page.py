"""The Frontier page."""

from tests.dashboard.drawing import assert_drawable
from tests.dashboard.files import read_csv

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
