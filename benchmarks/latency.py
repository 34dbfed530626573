"""The dashboard in Chromium: from moving the α slider to the answer on screen."""

import re
from argparse import Namespace
from collections.abc import Iterator
from statistics import median
from typing import TYPE_CHECKING

from benchmarks.browser import dashboard, new_user, upload_csv, wait_for_answer
from benchmarks.report import Figure, print_figures
from ccp_core.samples import synthetic_prices

if TYPE_CHECKING:
    from playwright.sync_api import Page

# Timed in the page, so that the driver's round trips do not count. A frame's callbacks run before
# it is painted, so each time is taken one frame later.
_WATCH = """allowed => {
  const frame = () => new Promise(requestAnimationFrame);
  const until = async seen => { while (!seen()) await frame(); await frame(); };
  const text = selector => document.querySelector(selector)?.textContent ?? "";
  window.timing = new Promise(done => addEventListener("keydown", async key => {
    const since = () => (performance.now() - key.timeStamp) / 1000;
    await until(() => text(".ccp-count:not(.ccp-outdated)").includes(allowed));
    const first = since();
    await until(() => text(".ccp-badge.ccp-good"));
    const solvedAt = document.querySelector(".ccp-status").dataset.solvedAt;
    done([first, since(), Date.now() / 1000 - solvedAt]);
  }, {once: true, capture: true}));
}"""
_TIMES = (
    "first feasible answer",
    "final answer",
    "of which the solver",
    "from its end to the screen",
)
_CHARTS_DRAWN = "document.querySelectorAll('.js-plotly-plot').length === 5"


def run(args: Namespace) -> None:
    print_figures(_figures(moves=3 if args.short else 9))


def _figures(moves: int) -> Iterator[Figure]:
    drawing = []
    with dashboard() as (browser, server):
        for name, days, assets in (("default sample", 1000, None), ("500 x 2,520", 2520, 500)):
            page = new_user(browser)
            page.goto(server.url)
            if assets:
                upload_csv(page, "prices.csv", synthetic_prices(assets, days).round(4).to_csv())
            wait_for_answer(page, f"of {days:,} days")
            page.wait_for_function(_CHARTS_DRAWN)
            # From 5%, each move adds half a percent.
            times = [_move(page, days * (11 + move) // 200) for move in range(moves)]
            for what, seconds in zip(_TIMES, zip(*times, strict=True), strict=True):
                typical = median(seconds)
                measured = f"{typical:.2f} s (slowest of {moves}: {max(seconds):.2f} s)"
                target = ("1 s", typical < 1) if "answer" in what else ("", None)
                yield Figure(f"{name}: {what}", measured, *target)
            drawing.append(median(one[-1] for one in times))
            page.close()
    ratio = drawing[1] / drawing[0]
    yield Figure(
        "from the solver's end to the screen: the larger against the sample",
        f"{ratio:.2f}x",
        "1.5x",
        ratio <= 1.5,
    )


def _move(page: "Page", allowed: int) -> tuple[float, ...]:
    """Move the slider one step, and return each of `_TIMES` in seconds."""
    page.wait_for_timeout(700)  # A user looks at the last answer first.
    page.evaluate(_WATCH, f"; {allowed} allowed")
    page.get_by_role("slider", name="Allowed share").press("ArrowRight")
    wait_for_answer(page, f"; {allowed} allowed")
    first, final, drawing = page.evaluate("window.timing")
    number, unit = re.findall(r"([\d.]+) (m?s) ·", page.locator(".ccp-status").inner_text())[0]
    solving = float(number) / (1000 if unit == "ms" else 1)
    return first, final, solving, drawing
