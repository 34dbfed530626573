"""Write docs/images/*.png from the real dashboard: `python -m docs.screenshots`."""

import re
import sys
from pathlib import Path
from typing import Literal, NamedTuple

from playwright.sync_api import Page, expect, sync_playwright

from tests.browser.browsing import upload_holdings, wait_until_drawn
from tests.browser.serving import QUIET_CHROMIUM, find_chromium, serve

IMAGES = Path(__file__).parent / "images"
_ENDED = re.compile("Feasible|optimal|Finished|Step 1 of")


class Shot(NamedTuple):
    """`status` selects the text that says when the page's work has ended."""

    path: str
    charts: int
    height: int
    scheme: Literal["light", "dark"] = "light"
    status: str = ".ccp-badge"
    holdings: str = ""


SHOTS = {
    "solve": Shot("/", charts=5, height=768),
    "holdings": Shot(
        "/?sample=real&from=2005-01-01&limit=1.5&fewest_trades=yes&only_owned=yes&cash_return=0"
        "&amount=1000000&effort=quick",
        charts=5,
        height=1450,
        holdings="asset,weight\nAAPL,0.3\nJPM,0.25\nXOM,0.2\nMSFT,0.15\nKO,0.1\n",
    ),
    "transport": Shot("/?model=transport", charts=7, height=1530, scheme="dark"),
    "frontier": Shot("/Frontier", charts=2, height=748),
    "validate": Shot(
        "/Validate?check=Backtest&sample=real&scenarios=3020&window=500&step=63&limit=1.2&cap=25"
        "&cash_return=0&safeguard=yes&method=pendc-l&expected_returns=shrunk&volatility_decay=0.94",
        charts=4,
        height=1070,
    ),
    "compare": Shot("/Compare", charts=4, height=776),
    "learn": Shot("/Learn?lesson=steps", charts=4, height=768, status=".ccp-replay-caption"),
}


def _give_holdings(page: Page, table: str) -> None:
    bar = page.locator(".st-key-holdings summary")
    bar.click()
    upload_holdings(page, table.encode())
    expect(page.locator(".ccp-sentence")).to_contain_text("trade")
    bar.click()
    wait_until_drawn(page)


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
            if shot.holdings:
                _give_holdings(page, shot.holdings)
            expect(page.locator(".js-plotly-plot")).to_have_count(shot.charts)
            expect(page.locator(shot.status)).to_have_text(_ENDED)
            expect(page.get_by_text("Estimating the breach rate")).to_have_count(0)
            page.mouse.move(1365, 0)
            page.wait_for_timeout(1000)  # The last frame and the icon font.
            page.screenshot(path=IMAGES / f"{name}.png")
            page.close()


if __name__ == "__main__":
    main()
