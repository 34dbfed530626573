"""Several people on one server, in a real browser."""

import pytest

from tests.browser.browsing import drop_connection, expect

pytestmark = pytest.mark.slow


def test_a_long_run_outlasts_a_dropped_connection_while_others_queue(open_link):
    page = open_link("/?method=mip&head_start=no&limit=0.55&alpha=12&time_limit=600")
    expect(page.locator(".ccp-badge")).to_have_text("Solving")
    other_page = open_link("/?method=mip&scenarios=60&limit=3")
    expect(other_page.locator(".ccp-status")).to_contain_text("number 1 in the queue")
    drop_connection(page)
    page.wait_for_timeout(1000)  # A cancelled run would have let the other one go by now.
    expect(page.locator(".ccp-badge")).to_have_text("Solving")
    expect(other_page.locator(".ccp-status")).to_contain_text("number 1 in the queue")
    page.get_by_role("button", name="Stop").click()
    expect(other_page.locator(".ccp-badge")).to_have_text("Proved optimal")
