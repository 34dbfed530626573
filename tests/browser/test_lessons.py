"""The Learn page's player, its size on a projector, and the browser's history."""

import re

import pytest

from ccp_dashboard.views.learn.lessons import LESSONS
from tests.browser.browsing import button, expect, visit, wait_until_drawn

pytestmark = pytest.mark.slow


def expect_a_full_screen_of_large_text(page, text):
    assert text.evaluate("text => parseFloat(getComputedStyle(text).fontSize)") >= 24
    expect(page.locator(".ccp-panels")).to_be_in_viewport(ratio=1)
    bar = page.locator(".stExpander").bounding_box()
    assert bar["y"] + bar["height"] > 0.9 * 1080


def test_play_pause_step_and_go_back(open_link):
    page = open_link("/Study")
    page.set_viewport_size({"width": 1920, "height": 1080})
    visit(page, "Learn")
    expect(page).to_have_url(re.compile("lesson=basics"))
    for lesson in [name for name in LESSONS if name != "steps"]:
        page.get_by_role("radio", name=LESSONS[lesson][0]).click()
        expect(page).to_have_url(re.compile(f"lesson={lesson}"))
        wait_until_drawn(page)
        expect(page.locator(".ccp-plot .main-svg").first).to_be_visible()
        expect_a_full_screen_of_large_text(page, page.locator(".ccp-status"))

    page.get_by_role("radio", name=LESSONS["steps"][0]).click()
    caption = page.locator(".ccp-replay-caption")
    expect(caption).to_contain_text("Step 1 of")
    expect_a_full_screen_of_large_text(page, caption)
    button(page, "Next step").click()
    expect(caption).to_contain_text("Step 2 of")
    button(page, "Resume").click()
    expect(caption).not_to_contain_text("Step 2 of")
    button(page, "Pause").click()
    page.get_by_role("slider", name="Scenarios, S").press("ArrowRight")
    expect(page.locator(".ccp-card-title").first).to_contain_text("PenDC-L on 50 scenarios")
    expect(page).to_have_url(re.compile("(?=.*lesson=steps)(?=.*months=50)"))
    page.get_by_text("The formula").click()
    expect(page.locator(".katex").first).to_be_visible()

    page.go_back()  # One press leaves the lessons.
    expect(page.locator(".ccp-sentence")).to_have_text("No result is pinned yet.")
