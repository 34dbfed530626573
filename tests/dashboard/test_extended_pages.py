"""A half-life, a column of probabilities, further limits and rules on holdings, on the pages."""

import re

import numpy as np
import pytest

import ccp_core as ccp
from ccp_core.reporting.answer import answer_sentence
from ccp_core.samples import synthetic_returns, synthetic_transport
from tests.dashboard.browsing import (
    button,
    enter,
    expect,
    expect_answer,
    field,
    table_rows,
    upload,
    visit,
    wait_until_drawn,
)

_LAST_BREACHES = """() => [...document.querySelectorAll('.ccp-plot')]
  .find(plot => plot.layout?.yaxis.title.text === 'Probability, %')
  ?.data.map(line => line.y.at(-1))"""


def test_every_switch_reaches_the_answer_the_link_and_a_pin(open_link):
    page = open_link("/?method=pendc-l&scenarios=400&limit=0.8&cash_return=0")
    expect_answer(page, "20 allowed")
    for switch, control in (
        ("Recent days count more", "Half-life"),
        ("Add a second limit", "Second loss limit"),
        ("Cap the tail loss", "Most tail loss"),
    ):
        page.get_by_test_id("stSidebar").get_by_text(switch).click()
        expect(field(page, control)).to_be_visible()
    page.locator(".st-key-mandate summary").click()
    enter(page, "Most assets held", "4")
    enter(page, "Smallest position", "5")
    link = "second_limit=1.3&max_cvar=1.3&max_assets=4&min_position=5&cash_return=0&half_life=100"
    expect(page).to_have_url(re.compile(link))
    problem = ccp.Portfolio(
        synthetic_returns()[-400:], 0.05, -0.008, cash_return=0.0, half_life=100, max_cvar=0.013,
        second_min_return=-0.013, mandate=ccp.Mandate(max_assets=4, min_position=0.05),
    )  # fmt: skip
    result = ccp.solve(problem, "pendc-l")
    wait_until_drawn(page)
    expect_answer(page, sentence := answer_sentence(problem, result.x))
    held = {problem.assets[i] for i in np.flatnonzero(result.x)}
    assert set(table_rows(page, "Weights")) - {"Asset"} == held
    shown = [100 * own.violation_probability for own in result.trace[-1].constraints]
    expect(page.locator(".ccp-behind")).to_have_count(0)
    assert page.evaluate(_LAST_BREACHES) == pytest.approx(shown)

    button(page, "Pin").click()
    expect(button(page, "Pinned")).to_be_visible()
    button(page, "Clear the mandate").click()
    page.get_by_test_id("stSidebar").get_by_text("Add a second limit").click()
    expect(page).not_to_have_url(re.compile("second|max_assets"))
    visit(page, "Study")
    expect(page.locator(".ccp-study")).to_contain_text("with a half-life of 100 rows")
    button(page, "Open in Solve").click()
    expect_answer(page, sentence)
    expect(page).to_have_url(re.compile(link))


def test_uploaded_demand_brings_its_probabilities(open_link):
    demand = synthetic_transport(2, 4, 200)[2].round()
    counts = np.random.default_rng(0).integers(1, 9, 200)
    page = open_link("/?model=transport&method=pendc-l&holdout=25")
    expect_answer(page, "allowed")
    content = demand.assign(Probability=counts / counts.sum()).to_csv(index=False).encode()
    upload(page, "demand.csv", content)
    problem = ccp.split(ccp.Transport(None, None, demand.to_numpy(), probabilities=counts))[0]
    expect_answer(page, answer_sentence(problem, ccp.solve(problem, "pendc-l").x))
    expect(page.locator(".ccp-holdout")).to_contain_text("with a probability of")
    visit(page, "Compare")
    expect(page.get_by_role("row").filter(has_text="PenDC-P")).to_contain_text("Does not apply")
    expect(page.locator(".ccp-card-title").get_by_text("Probability of a breach")).to_be_visible()
    visit(page, "Validate")
    page.get_by_role("radio", name="Calibration").click()
    expect(page.get_by_text("needs equally likely scenarios")).to_be_visible()
