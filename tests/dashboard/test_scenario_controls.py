"""Expected returns, simulation and overlap on the pages."""

import pytest

import ccp_core as ccp
from ccp_core.samples import synthetic_returns
from ccp_dashboard.pins import _Results
from tests.dashboard.files import csv_file

LINK = "/?method=pendc-l&limit=1.2&cash_return=0"
RETURNS = synthetic_returns(4, 261, seed=3)


def solved(page):
    assert page.answer
    return page.tab.part(_Results).latest.problem


def test_an_upload_starts_on_shrunk_means_and_a_choice_stays(open_link):
    page = open_link(LINK)
    assert solved(page).expected_returns == "sample" and "which are uncertain" in page.text()
    page.upload({"fund.csv": csv_file(RETURNS)})
    assert solved(page).expected_returns == "shrunk" and "shrunk" in page.heading("Objective")
    assert "expected_returns" not in page.link
    page.set("Expected returns", "same")
    page.set("Return a year", 5.0)
    page.upload({"fund.csv": csv_file(RETURNS * 1.1)})
    assert solved(page).mean == pytest.approx([*[0.05 / 261] * 4, 0])
    assert solved(open_link(page.address)).mean[0] == pytest.approx(0.05 / 261)


def test_undated_rows_are_asked_about(open_link):
    page = open_link(LINK)
    page.upload({"fund.csv": csv_file(RETURNS, index=False)})
    assert solved(page).expected_returns == "sample" and "have no dates" in page.text()
    page.set("Expected returns", "shrunk")
    assert not page.badge and "say what the rows are" in page.text()
    page.click("Trading days")
    assert (solved(page).expected_returns, solved(page).periods_per_year) == ("shrunk", 252)


def test_own_returns_and_a_simulation_come_back_from_a_study(open_link):
    page = open_link(f"{LINK}&scenarios=300")
    page.set("Expected returns", "own")
    page.upload({"view.csv": b"asset,return\nTech 1,12%\nNobody,3%\n"}, "Or fill the table")
    assert "do not have 'Nobody'" in page.text() and "forecasts" in page.link["omits"]
    page.set("From", True)
    page.set("Scenarios, S", 1500)
    problem = solved(page)
    assert problem.expected_returns == {"Tech 1": pytest.approx(0.12 / 261, rel=0.005)}
    assert "of 1,500 simulated days" in page.answer and page.value("Rows to simulate") == 300
    assert "concerns the simulation" in page.text(".ccp-status")
    assert page.link.items() >= {"simulate": "1500", "scenarios": "300"}.items()
    page.finish()
    unseen = ccp.cross_validate(problem, method="pendc-l").risk.value_at_risk
    assert page.table("Risk and return")["VaR 95%, per day"][1] == f"{unseen:.2%}"
    page.visit("Study")
    saved = page.download("Study file")

    page = open_link("/Study")
    page.upload({"saved.ccp": saved}, "A saved study")
    page.click("Open in Solve")
    assert solved(page).fingerprint() == problem.fingerprint()
    assert page.value("Scenarios, S") == 1500


def test_a_new_horizon_overlaps_unless_the_user_said_no(open_link):
    page = open_link(f"{LINK}&horizon=5")
    assert "of 200 5-day periods" in page.answer
    page.set("Horizon", 10)
    assert "of 991 overlapping 10-day" in page.answer and page.link["overlap"] == "yes"
    page.set("Overlapping scenarios", False)
    page.set("Horizon", 4)
    assert "of 250 4-day periods" in page.answer


@pytest.mark.slow
@pytest.mark.parametrize("steps", ["simulate=400", "horizon=5&overlap=yes&half_life=200"])
def test_every_page_takes_them_and_a_hold_out_comes_back(open_link, steps):
    page = open_link(f"{LINK}&scenarios=400&alpha=20&expected_returns=shrunk&holdout=25&{steps}")
    problem = solved(page)
    page.click("Pin")
    page.visit("Study")
    page.click("Open in Solve")
    assert solved(page).fingerprint() == problem.fingerprint()
    link = "&".join(f"{name}={value}" for name, value in page.link.items() if name != "omits")
    for address in [
        "Compare?methods=pendc-l,cvar&more_scenarios=200",
        "Frontier?",
        "Validate?check=Hold-out",
        "Validate?check=Calibration",
        "Validate?check=Backtest&window=200&step=100",
    ]:
        other = open_link(f"/{address}&{link}&scenarios=400")
        assert other.text(".ccp-sentence") and not other.texts(".ccp-notice.ccp-error"), address
    assert "Least variance" in other.table("The strategies")
