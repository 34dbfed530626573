"""A dashboard on loopback and a browser to use it with."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from benchmarks.instances import Missing
from tests.browser.serving import QUIET_CHROMIUM, Server, find_chromium, serve

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

_PATIENCE_MS = 240_000


@contextmanager
def dashboard() -> Iterator[tuple["Browser", Server]]:
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise Missing("install playwright") from None
    if (chromium := find_chromium()) is None:
        raise Missing("put chromium on PATH, or set CCP_CHROMIUM")
    with serve() as server, sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM), server


def new_user(browser: "Browser") -> "Page":
    """Return a blank tab that shares no cookie or cache with another."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(_PATIENCE_MS)
    return page


def upload_csv(page: "Page", name: str, text: str) -> None:
    page.locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )


def wait_for_answer(page: "Page", text: str) -> None:
    """Wait until a run has ended with a headline that contains `text`."""
    headline = page.locator(".st-key-headline").filter(has=page.locator(".ccp-badge.ccp-good"))
    headline.locator(".ccp-count:not(.ccp-outdated)", has_text=text).wait_for()
