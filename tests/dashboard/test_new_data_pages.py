"""What follows an answer on the Solve page, and the promise on new data on every page."""

import re

import ccp_core as ccp
from ccp_core.reporting.answer import answer_sentence
from ccp_core.samples import synthetic_returns, synthetic_transport
from ccp_core.wording import significant
from tests.dashboard.browsing import button, expect, expect_answer, field, visit, wait_until_drawn

LINK = "?method=pendc-l&scenarios=400&limit=0.8"
PROBLEM = ccp.Portfolio(synthetic_returns()[-400:], 0.05, -0.008, cash_return=0.0)


def test_an_answer_gets_its_estimate_and_then_its_margin(open_link):
    page = open_link(f"/{LINK}")
    expect(page.locator(".ccp-status")).to_contain_text("Allow cash, a larger loss")
    cash_switch = page.get_by_test_id("stSidebar").get_by_text("Allow cash")
    cash_switch.click()
    outlook, rate = page.locator(".ccp-outlook"), ccp.cross_validate(PROBLEM, method="pendc-l").rate
    expect(page).to_have_url(re.compile("cash_return=0"))
    expect(outlook).to_contain_text(f"expect about {rate:.1%} of new ones")

    page.get_by_role("radio", name="New data").click()
    expect(field(page, "Confidence")).to_be_visible()  # It moves the switches down.
    page.get_by_text("Scale to today's volatility").click()
    scaled = PROBLEM.replace(volatility_decay=0.94)
    sentence = answer_sentence(scaled, ccp.safeguard(scaled, method="pendc-l").result.x)
    expect(page.get_by_text(f"{scaled.volatility_ratio:.2f} times its average")).to_be_visible()
    wait_until_drawn(page)
    expect_answer(page, sentence)
    expect(outlook).to_contain_text("The margin takes")
    expect(page).to_have_url(re.compile("safeguard=yes.*volatility_decay=0.94"))

    button(page, "Pin").click()
    expect(button(page, "Pinned")).to_be_visible()
    page.get_by_role("radio", name="These scenarios").click()
    expect(field(page, "Confidence")).to_have_count(0)
    cash_switch.click()
    expect(page).not_to_have_url(re.compile("safeguard|cash"))
    visit(page, "Study")
    expect(page.locator(".ccp-study")).to_contain_text("on new data")
    button(page, "Open in Solve").click()
    expect_answer(page, sentence)
    expect(page).to_have_url(re.compile("safeguard=yes.*cash_return=0"))


def test_a_promise_that_cannot_be_kept_is_no_green_answer(open_link):
    page = open_link("/?model=transport&method=pendc-l&scenarios=50&alpha=1&safeguard=yes")
    problem = ccp.Transport(*synthetic_transport(), 0.01).limited_to(50)
    message = ccp.safeguard(problem, method="pendc-l").message
    expect(page.locator(".ccp-outlook.ccp-warning")).to_have_text(message)
    expect(page.locator(".ccp-badge")).to_have_class(re.compile("ccp-warning"))


def test_the_other_pages_use_the_choice_or_say_that_they_do_not(open_link):
    page = open_link(f"/Validate{LINK}&cash_return=0&safeguard=yes&check=Backtest&step=100")
    record = ccp.backtest(PROBLEM, 200, 100, safeguard=True, method="pendc-l").strategies
    safe, plain = (record[name].breached.mean() for name in ("safeguarded", "chance"))
    sentence = page.locator(".ccp-sentence")
    expect(sentence).to_have_text(
        f"Breaches in {safe:.1%} of 200 unseen days; 5% allowed. With no margin, {plain:.1%}."
    )
    expect(page.locator(".st-key-run .ccp-table")).to_contain_text("Worst year")
    visit(page, "Frontier")
    expect(sentence).to_contain_text("the margin for new data costs")
    visit(page, "Compare")
    expect(page.get_by_text("“New data” does not apply here")).to_be_visible()


def test_the_answer_comes_first_and_its_proof_follows(open_link):
    problem = ccp.Portfolio(synthetic_returns(), 0.05, -0.0092)
    first, exact = ccp.solve(problem), ccp.solve(problem, "mip")
    assert (first.status, exact.status) == ("feasible", "optimal")
    page = open_link("/?limit=0.92&time_limit=600")
    expect(page.locator(".ccp-badge")).to_have_text("Proved optimal")
    expect(page.locator(".ccp-status")).to_contain_text(significant(100 * exact.objective))


def test_a_bound_is_put_in_the_users_terms_and_stop_ends_the_proof(open_link):
    page = open_link("/?limit=0.55&alpha=12")
    status = page.locator(".ccp-status")
    expect(status).to_contain_text("looking for a proof")
    expect(status).to_contain_text(re.compile(r"No portfolio earns more than [\d.]+% a year above"))
    button(page, "Stop").click()
    expect(status).not_to_contain_text("looking for a proof")
    expect_answer(page, "120 allowed")
    expect(status).not_to_contain_text("gap")
