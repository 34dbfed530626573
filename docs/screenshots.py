"""Write docs/images/*.png from the real dashboard: `python -m docs.screenshots`."""

import re
import sys
from pathlib import Path
from typing import Literal, NamedTuple

from playwright.sync_api import expect, sync_playwright

from tests.dashboard.browsing import choose
from tests.dashboard.serving import QUIET_CHROMIUM, find_chromium, serve

IMAGES = Path(__file__).parent / "images"


class Shot(NamedTuple):
    path: str = ""
    scheme: Literal["light", "dark"] = "light"
    model: str = ""
    charts: int = 6
    height: int = 960


SHOTS = {
    "solve": Shot(),
    "solve-dark": Shot(scheme="dark"),
    "transport": Shot(model="Transport or stock", charts=7, height=1320),
    "frontier": Shot("/Frontier", charts=2, height=768),
    "validate": Shot("/Validate?check=Backtest", charts=4, height=1120),
    "compare": Shot("/Compare", charts=4, height=1032),
}


def main() -> None:
    chromium = find_chromium() or sys.exit("Put chromium on PATH, or set CCP_CHROMIUM.")
    IMAGES.mkdir(exist_ok=True)
    expect.set_options(timeout=60_000)
    with serve() as server, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        for name, shot in SHOTS.items():
            page = browser.new_page(
                viewport={"width": 1366, "height": shot.height}, color_scheme=shot.scheme
            )
            page.goto(server.url + shot.path)
            if shot.model:
                choose(page, "Model", shot.model)
            expect(page.locator(".js-plotly-plot")).to_have_count(shot.charts)
            expect(page.locator(".ccp-badge")).to_have_text(re.compile("Feasible|optimal|Finished"))
            page.mouse.move(1365, 0)
            page.wait_for_timeout(1000)  # The last frame and the icon font.
            page.screenshot(path=IMAGES / f"{name}.png")
            page.close()


if __name__ == "__main__":
    main()
