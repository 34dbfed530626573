"""Links, mandates, the nearest limit and studies, in a real browser."""

import re
import runpy
import shutil
from importlib.util import find_spec

import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.samples import synthetic_prices
from tests.dashboard.browsing import (
    button,
    choose,
    download,
    enter,
    expect,
    expect_answer,
    field,
    upload,
    visit,
)


def test_a_link_sets_the_view_and_survives_other_pages(open_link):
    link = "scenarios=200&alpha=10&holdout=25&limit=1.5&cap=30&effort=quick&seed=3&horizon=2"
    page = open_link(f"/Study?{link}&method=nonsense&beta=nan")
    visit(page, "Solve")
    expect_answer(page, "of 75 2-day periods; 7 allowed")
    expect(page.locator(".ccp-count")).to_contain_text("more than 1.5%")
    expect(page.locator(".ccp-holdout")).to_contain_text("in 25 unseen 2-day periods")
    expect(page.locator(".st-key-lost")).to_contain_text("method=nonsense and beta=nan could not")
    assert set(page.evaluate("location.search")[1:].split("&")) == set(link.split("&"))
    page.locator(".st-key-mandate summary").click()
    expect(field(page, "Horizon")).to_have_value("2")
    page.go_back()
    expect(page).to_have_title(re.compile("^Study"))


def test_the_nearest_limit_gives_a_solution(open_link):
    page = open_link("/?scenarios=150&limit=-1&cap=40&effort=quick&method=cvar")
    nearest = button(page, "Use a limit of")
    limit = re.search(r"[\d.]+", nearest.inner_text()).group()
    nearest.click()
    expect_answer(page, f"Loses more than {limit}")
    expect(field(page, "Loss limit")).to_have_value(limit)
    expect(page.locator(".ccp-count")).to_contain_text("of 150 days")
    expect(page).to_have_url(re.compile("cap=40"))
    visit(page, "Validate")
    expect(page.locator(".st-key-run")).to_contain_text("has seen the future")


@pytest.mark.skipif(not find_spec("skfolio"), reason="skfolio is not installed")
def test_a_link_opens_the_real_sample(open_link):
    page = open_link("/?sample=real&scenarios=200&effort=quick")
    expect_answer(page, "of 200 days; 10 allowed")
    expect(page.locator(".st-key-sample-bar")).to_contain_text("from skfolio · 20 assets")


def test_a_mandate_is_obeyed_named_when_impossible_and_kept(open_link):
    def give_groups(rows):
        page.get_by_role("radio", name="Groups").click()
        file = {"name": "groups.csv", "mimeType": "text/csv", "buffer": rows.encode()}
        page.locator(".st-key-groups_file input[type=file]").set_input_files(file)

    page = open_link("/?scenarios=150&limit=3&effort=quick&min_weight=-10&max_gross=140")
    page.locator(".st-key-mandate summary").click()
    give_groups("group,assets,min,max\n**Tech**,Tech 1;Tech 2,60%,\nBanks,Banks 1,90%,\n")
    expect(page.locator(".ccp-status")).to_contain_text(re.compile(r"conflict.*\*\*Tech\*\*"))

    give_groups("group,assets,min,max\nTech,Tech 1;Tech 2,30%,\n")
    expect(page.get_by_text("1 group")).to_be_visible()
    visit(page, "Study")
    visit(page, "Solve")
    expect_answer(page, "of 150 days")
    weights = pd.read_csv(download(page, "Download weights"), index_col=0)["weight"]
    assert weights[["Tech 1", "Tech 2"]].sum() >= 0.3 - 1e-6
    assert -0.1 - 1e-6 <= weights.min() < 0
    assert weights.abs().sum() <= 1.4 + 1e-6


def test_a_study_goes_from_one_tab_to_another_and_to_a_script(open_link, tmp_path, monkeypatch):
    prices = synthetic_prices(5, 200, seed=2).to_csv().encode()
    page = open_link("/?effort=quick&scenarios=100")
    expect_answer(page, "of 100 days")
    upload(page, "fund.csv", prices)
    expect_answer(page, "of 200 days")
    choose(page, "Hold-out", "25%")
    expect_answer(page, "of 150 days")
    enter(page, "Loss limit", "1.7")
    expect_answer(page, re.compile("more than 1.7% on .* of 150 days"))
    page.wait_for_function("!document.querySelector('.stMain [data-stale=true]')")
    button(page, "Pin").click()
    expect(button(page, "Pinned")).to_be_disabled()
    visit(page, "Study")
    expect(page.locator(".ccp-study")).to_contain_text("of 150")
    saved = shutil.copy(download(page, "Study file"), tmp_path / "study.ccp")

    (tmp_path / "fund.csv").write_bytes(prices)
    monkeypatch.chdir(tmp_path)
    page.mouse.move(600, 0)
    button(page, "Study file").hover()
    expect(page.get_by_role("tooltip")).to_contain_text("to open here")  # It covers the next one.
    script = download(page, "Python snippet")
    assert "fund.csv" in script.read_text()
    entry = ccp.load_study(saved).entries[0]
    stored = entry.result
    assert entry.problem.min_return == pytest.approx(-0.017)
    assert runpy.run_path(str(script))["result"].objective == pytest.approx(stored.objective)

    page = open_link("/Study")
    upload(page, "broken.ccp", b"nothing")
    expect(page.locator(".ccp-notice.ccp-error")).to_contain_text("not a study file")
    upload(page, "study.ccp", saved.read_bytes())
    button(page, "Open in Solve").click()
    expect_answer(page, re.compile("more than 1.7% on .* of 150 days"))
    unseen = ccp.breach_rate(entry.holdout, stored.x)
    expect(page.locator(".ccp-holdout")).to_contain_text(f"50 unseen days, or {unseen.rate:.1%}")
    button(page, "Back to my data").click()
    expect_answer(page, "of 750 days")
