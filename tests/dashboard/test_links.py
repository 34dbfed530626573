"""What a link sets, what the pages write into it, and what a reload says that it has lost."""

from importlib.util import find_spec
from urllib.parse import parse_qsl, urlencode

import pytest

import ccp_core as ccp
from tests.dashboard.files import price_file


def test_a_link_sets_the_view_and_survives_other_pages(open_link):
    link = "scenarios=200&alpha=10&holdout=25&limit=1.5&cap=30&effort=quick&seed=3&horizon=2"
    page = open_link(f"/Study?{link}&method=nonsense&beta=nan")
    page.visit("Solve")
    assert "of 75 2-day periods; 7 allowed" in page.answer and "more than 1.5%" in page.answer
    assert "in 25 unseen 2-day periods" in page.text(".ccp-holdout")
    assert "method=nonsense and beta=nan could not" in page.text(".st-key-lost")
    assert page.link == dict(parse_qsl(link))
    assert page.value("Horizon") == 2


@pytest.mark.skipif(not find_spec("skfolio"), reason="skfolio is not installed")
def test_a_link_opens_the_real_sample(open_link):
    page = open_link("/?sample=real&scenarios=200&effort=quick")
    assert "of 200 days; 10 allowed" in page.answer
    assert "from skfolio · 20 assets" in page.text(".st-key-sample-bar")


def test_a_reload_says_what_was_lost_and_which_rule_is_idle(open_link):
    page = open_link("/?effort=quick&trading_cost=0.2&amount=5000")
    page.upload({"fund.csv": price_file(4, 200)})
    assert "of 200 days" in page.answer
    page.open_bar("holdings")
    page.upload({"positions.csv": b"asset,weight\nTech 1,1\n"}, "Or fill the table")
    assert page.heading("Trading") == "amount 5,000 · trading cost 0.2% · held over 1 day"
    page.click("Pin today")
    assert page.link["omits"] == "upload,holdings,pins" and not page.text(".st-key-lost")

    page = open_link(page.address)
    lost = page.text(".st-key-lost")
    assert "without your uploaded data, holdings and pinned results" in lost
    assert "study file" in lost
    assert "there are holdings: trading cost 0.2%" in page.text()
    assert "of 1,000 days" in page.answer
    page.click("Dismiss")
    assert not page.text(".st-key-lost")
    page.set("Amount", None)
    assert "amount" not in page.link


def test_every_setting_of_a_link_reaches_the_problem_and_the_solver(open_link):
    settings = {
        "alpha": 10, "safeguard": "yes", "safeguard_confidence": 80, "scenarios": 300, "limit": 3,
        "cap": 60, "risk_aversion": 4, "amount": 5000, "min_weight": -5, "max_gross": 120,
        "min_expected": -1, "max_turnover": 150, "trading_cost": 0.1, "holding_period": 20,
        "benchmark": "Tech 2", "shrinkage": "yes", "method": "pendc-l", "effort": "quick",
        "sigma0": 0.01, "beta": 5, "rho": 0.001, "seed": 7, "backend": "clarabel", "time_limit": 99,
    }  # fmt: skip
    page = open_link(f"/?{urlencode(settings)}", wait=False)
    page.open_bar("holdings", wait=False)
    page.upload({"positions.csv": b"asset,weight\nTech 1,1\n"}, "Or fill the table")
    page.visit("Study")
    [entry] = ccp.load_study(page.download("Study file")).entries
    assert not page.text(".st-key-lost")
    assert entry.problem.mandate == ccp.Mandate(
        min_weight=-0.05, max_gross=1.2, min_expected_return=-0.01, holdings={"Tech 1": 1},
        max_turnover=1.5, trading_cost=0.001, holding_period=20,
    )  # fmt: skip
    wanted = {"alpha": 0.1, "n_scenarios": 300, "min_return": -0.03, "max_weight": 0.6}
    wanted |= {"risk_aversion": 4, "benchmark": "Tech 2", "shrinkage": True}
    assert {name: getattr(entry.problem, name) for name in wanted} == wanted
    assert (entry.capital, entry.safeguard.confidence) == (5000, 0.8)
    assert entry.settings == {
        "method": "pendc-l", "effort": "quick", "backend": "clarabel", "seed": 7, "time_limit": 99,
        "schedule": ccp.PenaltySchedule(sigma0=0.01, beta=5, rho=0.001), "start": None,
    }  # fmt: skip
