"""Write the examples' output and the tutorials' pictures: `python -m docs.refresh`."""

import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import sync_playwright

from docs.running import MANUAL, ROOT, TUTORIALS, run_blocks
from docs.screenshots import IMAGES
from tests.browser.serving import QUIET_CHROMIUM, find_chromium


def write_output(page: Path) -> None:
    text = page.read_text("utf-8")
    for printed, shown, (start, end) in reversed(list(run_blocks(page))):
        if shown is not None:
            text = text[:start] + printed + text[end:]
    page.write_text(text, "utf-8")


def main() -> None:
    chromium = find_chromium() or sys.exit("Put chromium on PATH, or set CCP_CHROMIUM.")
    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as driver:
        shutil.copytree(ROOT / "data", "data")
        for page in MANUAL:
            write_output(page)
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        tab = browser.new_page(viewport={"width": 1200, "height": 800})
        for page in TUTORIALS:
            write_output(page)
            # Each tutorial saves its figure under its own name.
            tab.goto(Path(folder, f"{page.stem}.html").as_uri())
            tab.locator(".js-plotly-plot").screenshot(path=IMAGES / f"{page.stem}.png")


if __name__ == "__main__":
    main()
