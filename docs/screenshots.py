"""Write docs/images/*.png from the real dashboard: `python -m docs.screenshots`."""

import re
import sys
from pathlib import Path
from typing import Literal

from playwright.sync_api import expect, sync_playwright

from tests.dashboard.serving import QUIET_CHROMIUM, find_chromium, serve

IMAGES = Path(__file__).parent / "images"
SHOTS: dict[str, tuple[Literal["light", "dark"], int, int]] = {
    "solve": ("light", 1366, 960),
    "solve-dark": ("dark", 1366, 960),
}


def main() -> None:
    chromium = find_chromium() or sys.exit("Put chromium on PATH, or set CCP_CHROMIUM.")
    IMAGES.mkdir(exist_ok=True)
    expect.set_options(timeout=60_000)
    with serve() as server, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        for name, (scheme, width, height) in SHOTS.items():
            page = browser.new_page(
                viewport={"width": width, "height": height}, color_scheme=scheme
            )
            page.goto(server.url)
            expect(page.locator(".ccp-badge")).to_have_text(re.compile("Feasible|Proved optimal"))
            expect(page.locator(".js-plotly-plot")).to_have_count(6)
            page.wait_for_timeout(1000)  # The last frame and the icon font.
            page.screenshot(path=IMAGES / f"{name}.png")
            page.close()


if __name__ == "__main__":
    main()
