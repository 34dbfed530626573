"""What a user does in the browser."""

import re
from contextlib import suppress

import pytest

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

SOLVED = re.compile("^(Feasible|Locally optimal|Proved optimal)$")


def expect_answer(page, text):
    expect(page.locator(".ccp-sentence:not(.ccp-outdated)")).to_contain_text(text)
    expect(page.locator(".ccp-badge")).to_have_text(SOLVED)


def upload(page, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def button(page, name):
    return page.get_by_role("button", name=name).filter(visible=True)


def enter(page, label, value):
    field = page.get_by_role("spinbutton", name=label)
    field.fill(value)
    field.press("Enter")


def choose(page, label, option):
    """A list closes if the page shifts under it, as when an expander is still opening."""
    item = page.get_by_role("option", name=option, exact=True)
    for _ in range(20):
        if not item.is_visible():
            page.get_by_role("combobox", name=label).click()
        with suppress(playwright.TimeoutError):
            return item.click(timeout=3000)
    raise AssertionError(f"{label} never offered {option}")


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path()
