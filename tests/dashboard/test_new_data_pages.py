"""What follows an answer on the Solve page, and the promise on new data on every page."""

import re

import pytest

import ccp_core as ccp
from ccp_core.catalogue.registry import describe
from ccp_core.present.sentences import breach_sentence
from ccp_core.samples import synthetic_returns, synthetic_transport
from ccp_core.wording import significant

LINK = "?method=pendc-l&scenarios=400&limit=0.8"
PROBLEM = ccp.Portfolio(synthetic_returns()[-400:], 0.05, -0.008, cash_return=0.0)


def test_an_answer_gets_its_estimate_and_then_its_margin(open_link):
    page = open_link(f"/{LINK}")
    assert "Allow cash, a larger loss" in page.text(".ccp-status")
    page.set("Allow cash", True)
    page.finish()
    rate = ccp.cross_validate(PROBLEM, method="pendc-l").rate
    assert page.link["cash_return"] == "0"
    assert f"expect about {rate:.1%} of new ones" in page.text(".ccp-outlook")

    page.set("Scale to today's volatility", True)
    page.set("Keep the limit on", True)
    scaled = PROBLEM.replace(volatility_decay=0.94)
    sentence = breach_sentence(describe(scaled), ccp.safeguard(scaled, method="pendc-l").result.x)
    assert f"{scaled.volatility_ratio:.2f} times its average" in page.text()
    assert page.answer == sentence and "The margin costs" in page.text(".ccp-outlook")
    assert re.search("safeguard=yes.*volatility_decay=0.94", page.address)
    assert page.controls("Confidence")

    page.click("Pin")
    page.set("Keep the limit on", False)
    page.set("Allow cash", False)
    assert not page.controls("Confidence") and not re.search("safeguard|cash", page.address)
    page.visit("Study")
    assert "on new data" in page.text(".ccp-study")
    page.click("Open in Solve")
    assert page.answer == sentence and re.search("safeguard=yes.*cash_return=0", page.address)


def test_a_promise_that_cannot_be_kept_is_no_green_answer(open_link):
    page = open_link("/?model=transport&method=pendc-l&scenarios=50&alpha=1&safeguard=yes")
    problem = ccp.Transport(*synthetic_transport(), 0.01).limited_to(50)
    message = ccp.safeguard(problem, method="pendc-l").message
    assert page.text(".ccp-outlook.ccp-warning") == message
    assert page.texts(".ccp-badge.ccp-warning")


@pytest.mark.slow
def test_the_other_pages_use_the_choice_or_say_that_they_do_not(open_link):
    page = open_link(f"/Validate{LINK}&cash_return=0&safeguard=yes&check=Backtest&step=100")
    record = ccp.backtest(PROBLEM, 200, 100, safeguard=True, method="pendc-l").strategies
    safe, plain = (record[name].breached.mean() for name in ("safeguarded", "chance"))
    assert page.text(".ccp-sentence") == (
        f"Breaches in {safe:.1%} of 200 unseen days; 5% allowed. With no margin, {plain:.1%}."
    )
    assert "Worst year" in page.text(".st-key-run .ccp-table")
    page.visit("Frontier")
    assert "the margin for new data costs" in page.text(".ccp-sentence")
    page.visit("Compare", wait=False)
    assert page.heading("New data").startswith("not used here: limit kept on new data")


@pytest.mark.slow
def test_the_answer_comes_first_and_its_proof_follows(open_link):
    problem = ccp.Portfolio(synthetic_returns(), 0.05, -0.0092)
    first, exact = ccp.solve(problem), ccp.solve(problem, "mip")
    assert (first.status, exact.status) == ("feasible", "optimal")
    page = open_link("/?limit=0.92&time_limit=600")
    assert page.badge in ("Feasible", "Locally optimal")
    page.finish()
    assert page.badge == "Proved optimal"
    assert significant(100 * exact.objective) in page.text(".ccp-status")


def test_a_bound_is_put_in_the_users_terms_and_stop_ends_the_proof(open_link):
    page = open_link("/?limit=0.55&alpha=12")
    page.wait_until(lambda: "looking for a proof" in page.text(".ccp-status"))
    assert re.search(r"within [\d.]+% a year of the best fit", page.text(".ccp-status"))
    page.click("Stop")
    page.finish()
    assert "120 allowed" in page.answer
    assert not re.search("looking for a proof|gap", page.text(".ccp-status"))
