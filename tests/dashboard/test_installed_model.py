"""A model from another package, which maximises, on every page of a server that finds it."""

import re

import pytest

import ccp_core as ccp
from tests.dashboard.browsing import (
    button,
    download,
    enter,
    expect,
    expect_answer,
    field,
    upload,
    visit,
)
from tests.plugin.installing import install_models, search_path_with
from tests.plugin.production import Production, sample_hours


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", search_path_with(install_models(tmp_path)))


def test_it_runs_on_every_page_and_comes_back_from_a_study(open_cold_link):
    hours = sample_hours().iloc[:80].round(3)
    problem = Production(hours, shift=60, max_share=0.4)
    profit = ccp.solve(problem, "pendc-l").objective

    page = open_cold_link("/?model=production&mix=40&method=pendc-l&methods=pendc-l,cvar")
    expect_answer(page, "Runs out of hours in 6 of 120 scenarios")
    expect(page.get_by_text("Objective (higher is better)")).to_be_visible()
    upload(page, "hours.csv", hours.to_csv(index=False).encode())
    enter(page, "Length of a shift, hours", "60")
    expect(page.locator(".st-key-figures")).to_contain_text(f"{profit:.2f}")
    expect_answer(page, "4 of 80 scenarios")
    expect(page).to_have_url(re.compile("model=production&shift=60&mix=40"))
    button(page, "Pin").click()
    expect(button(page, "Pinned")).to_be_visible()

    visit(page, "Frontier")
    expect(page.locator(".ccp-sentence")).to_contain_text("service level, you gain")
    expect(page.locator(".ccp-status")).to_contain_text(f"Profit {profit:.2f}, against")
    expect(page.get_by_text("What it costs (higher is better)")).to_be_visible()

    visit(page, "Validate")
    expect(page.locator(".ccp-sentence")).to_contain_text("of unseen ones")

    visit(page, "Compare")
    expect(page.locator(".ccp-status")).to_contain_text("2 of 2 runs ended")
    expect(page.locator("tr.ccp-best")).to_contain_text("PenDC-L")
    expect(page.locator("th[title='Higher is better.']")).to_have_text("Objective (profit)")
    enter(page, "Length of a shift, hours", "30")
    button(page, "Use sample").click()
    expect(page.get_by_text("Production plan sample")).to_be_visible()

    visit(page, "Study")
    saved = download(page, "Study file").read_bytes()
    button(page, "Remove").click()
    expect(button(page, "Open in Solve")).to_have_count(0)
    upload(page, "study.ccp", saved)
    expect(button(page, "Open in Solve")).to_be_visible()
    button(page, "Open in Solve").click()
    expect_answer(page, "4 of 80 scenarios")
    expect(field(page, "Length of a shift, hours")).to_have_value("60")
    expect(page.locator(".st-key-figures")).to_contain_text(f"{profit:.2f}")

    weighted = hours.assign(Probability=range(1, 81)).to_csv(index=False).encode()
    upload(page, "hours.csv", weighted)
    expect(page.locator(".ccp-warning").filter(has_text="It adds up to 3,240")).to_be_visible()
    expect_answer(page, "with a probability of")
