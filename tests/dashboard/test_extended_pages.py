"""A half-life, a column of probabilities, further limits and rules on holdings, on the pages."""

import numpy as np
import pytest

import ccp_core as ccp
from ccp_core.catalogue.registry import describe
from ccp_core.present.sentences import breach_sentence
from ccp_core.samples import synthetic_returns, synthetic_transport
from tests.dashboard.files import csv_file


def test_every_switch_reaches_the_answer_the_link_and_a_pin(open_link):
    page = open_link("/?method=pendc-l&scenarios=400&limit=0.8&cash_return=0")
    assert "20 allowed" in page.answer
    for switch, control in (
        ("Recent days count more", "Half-life"),
        ("Add a second limit", "Second loss limit"),
        ("Cap the tail loss", "Most tail loss"),
    ):
        assert not page.controls(control)
        page.set(switch, True)
        assert page.controls(control)
    page.set("Most assets held", 4)
    page.set("Smallest position", 5.0)
    link = "second_limit=1.3&max_cvar=1.3&max_assets=4&min_position=5&cash_return=0&half_life=100"
    assert link in page.address
    problem = ccp.Portfolio(
        synthetic_returns()[-400:], 0.05, -0.008, cash_return=0.0, half_life=100, max_cvar=0.013,
        second_min_return=-0.013, mandate=ccp.Mandate(max_assets=4, min_position=0.05),
    )  # fmt: skip
    result = ccp.solve(problem, "pendc-l")
    assert page.answer == breach_sentence(describe(problem), result.x)
    held = {problem.assets[i] for i in np.flatnonzero(result.x)}
    assert set(page.table("Weights")) - {"Asset"} == held
    breaches = page.panels("trace-charts")[1]
    shown = [100 * own.violation_probability for own in result.trace[-1].constraints]
    assert breaches["layout"]["yaxis"]["title"]["text"] == "Probability, %"
    assert [line["y"][-1] for line in breaches["data"]] == pytest.approx(shown)

    page.click("Pin")
    page.set("Most assets held", None)
    page.set("Add a second limit", False)
    assert not {"second_limit", "max_assets"} & set(page.link)
    page.visit("Study")
    assert set(page.table("The results")["Half-life"]) == {"100 rows"}
    page.click("Open in Solve")
    assert page.answer == breach_sentence(describe(problem), result.x) and link in page.address


def test_uploaded_demand_brings_its_probabilities(open_link):
    demand = synthetic_transport(2, 4, 200)[2].round()
    counts = np.random.default_rng(0).integers(1, 9, 200)
    page = open_link("/?model=transport&method=pendc-l&holdout=25")
    weighted = demand.assign(Probability=counts / counts.sum())
    page.upload({"demand.csv": csv_file(weighted, index=False)})
    problem = ccp.split(ccp.Transport(None, None, demand.to_numpy(), probabilities=counts))[0]
    assert page.answer == breach_sentence(describe(problem), ccp.solve(problem, "pendc-l").x)
    assert "with a probability of" in page.text(".ccp-holdout")
    page.visit("Compare")
    assert "Does not apply" in next(row for row in page.texts("tr") if "PenDC-P" in row)
    assert any("Probability of a breach" in panel["title"] for panel in page.panels())
    page.visit("Validate")
    page.set("Check", "Calibration")
    assert "needs equally likely scenarios" in page.text()


def test_the_page_names_a_second_limit_that_stands_in_the_way(open_link):
    page = open_link("/?effort=quick&scenarios=100&limit=1&second_limit=0.05&second_alpha=1")
    page.finish()
    assert "Loosen the second" in page.text(".ccp-warning")
