"""Seeded random walks from new tabs. Afterwards, controls, link and answer must all agree.

CCP_WALKS chooses the seeds, as in CCP_WALKS=0:200.
"""

import os
import random
import re

import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.analysis.certificate import examined
from ccp_core.catalogue.registry import describe
from ccp_core.present.sentences import breach_sentence
from ccp_core.wording import significant
from tests.browser.browsing import button, download, expect
from tests.browser.sidebar import problem_of
from tests.browser.walk import Walk

pytestmark = pytest.mark.slow

SEEDS = range(*map(int, os.environ.get("CCP_WALKS", "1:2").split(":")))
STEPS = 10
STARTS = [
    "/", "/", "/?effort=quick", "/Frontier?effort=quick", "/?model=transport&effort=quick",
    "/Learn?lesson=basics", "/?effort=quick&scenarios=99999",
]  # fmt: skip


def expect_the_librarys_answer(walk, sidebar, tables):
    page = walk.page
    try:
        problem, settings = problem_of(sidebar, tables), sidebar.settings
    except ccp.InputError as refusal:  # Such as a hold-out from two scenarios.
        expect(page.get_by_text(str(refusal))).to_be_visible()
        expect(page.locator(".ccp-sentence")).to_have_count(0)
        return
    effort = settings.get("effort", "normal")  # A method that ignores it has no control for it.
    result = examined(problem, ccp.solve(problem, settings["method"], effort=effort))
    badge = page.locator(".ccp-badge")
    expect(badge).not_to_have_class(re.compile("ccp-info"))
    expect(badge).not_to_have_text("Queued")
    if badge.inner_text().startswith("Stopped"):
        assert "stop" in walk.log, "the run stopped by itself"
        button(page, "Solve again").click()
    if result.status == "feasible" and (settings["method"], effort) == (
        "auto",
        "normal",
    ):
        # The page goes on to look for a proof, and may find a better point.
        expect(page.locator(".ccp-outlook")).to_contain_text("new")
        expect(page.locator(".ccp-outlook")).not_to_contain_text("Estimating")
        expect(page.locator(".ccp-status")).not_to_contain_text("looking for a proof")
        if "MIP" in page.locator(".ccp-status").inner_text() or "Proved" in badge.inner_text():
            expect_at_least_as_good(page, problem, result)
            return
    expect(badge).to_have_text(result.verdict_label)
    sentence = page.locator(".ccp-sentence:not(.ccp-outdated)")
    if result.x is None:
        expect(sentence).to_contain_text("No solution")
        return
    expect_headline(page, problem, result.x)
    scale = 100 if settings["model"] == "portfolio" else 1
    expect(page.locator(".ccp-status")).to_contain_text(f" {significant(scale * result.objective)}")


def expect_headline(page, problem, x):
    expect(page.locator(".ccp-sentence:not(.ccp-outdated)")).to_have_text(
        describe(problem).finding(x)
    )
    expect(page.locator(".ccp-count")).to_have_text(breach_sentence(describe(problem), x))


def expect_at_least_as_good(page, problem, result):
    """The page's portfolio is feasible, has the objective that it shows, and is no worse."""
    weights = pd.read_csv(download(page, "Download weights"))["weight"].to_numpy()
    seen = ccp.evaluate(problem, weights)
    assert seen.feasible and seen.objective <= result.objective + 1e-12
    expect_headline(page, problem, weights)
    expect(page.locator(".ccp-status")).to_contain_text(f" {significant(100 * seen.objective)}")


@pytest.mark.parametrize("seed", SEEDS)
def test_after_a_random_walk_the_page_answers_its_own_question(open_link, seed):
    start = random.Random(seed).choice(STARTS)
    page = open_link(start)
    walk = Walk(page, start, seed)
    page.locator("[data-question]").wait_for(state="attached")
    if "99999" in start:
        expect(page.get_by_text("S was 99,999")).to_be_visible()
    try:
        for _ in range(STEPS):
            walk.take_step()
        walk.look()
        if not page.title().startswith("Solve"):
            walk.open_page("Solve")
        if question := walk.look():
            expect_the_librarys_answer(walk, *question)
        else:  # The library refuses these files.
            refusal = page.get_by_text(re.compile("cannot be used|needs a choice"))
            expect(refusal.first).to_be_visible()
            expect(page.locator(".ccp-sentence")).to_have_count(0)
    finally:
        print(*walk.log)  # pytest shows it after a failure.
