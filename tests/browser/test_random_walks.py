"""Seeded random walks from new tabs. Afterwards, controls, link and answer must all agree.

CCP_WALKS chooses the seeds, as in CCP_WALKS=0:200.
"""

import os
import random
import re
from contextlib import suppress

import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.analysis.certificate import examined
from ccp_core.models.table import describe
from ccp_core.reporting.answer import answer_sentence
from ccp_core.reporting.charts.styles import METHOD_STYLES
from ccp_core.samples import synthetic_prices, synthetic_transport
from ccp_core.wording import significant
from ccp_dashboard.shared.settings.linked import MODELS
from tests.browser.browsing import (
    button,
    choose,
    download,
    expect,
    expect_page,
    field,
    playwright,
    upload,
    visit,
    wait_until_drawn,
)
from tests.browser.sidebar import (
    DEFAULTS,
    LABELS,
    link_of,
    problem_of,
    read_sidebar,
    tables_of,
    value_of,
)

pytestmark = pytest.mark.slow

SEEDS = range(*map(int, os.environ.get("CCP_WALKS", "1:4").split(":")))
STEPS = 10
PAUSES_MS = [0, 0, 0, 50, 150, 300, 300, 600, 1000]
PAGES = ["Solve", "Solve", "Frontier", "Validate", "Compare", "Study", "Learn"]
STARTS = ["/", "/", "/?effort=quick", "/Frontier?effort=quick", "/?model=transport&effort=quick"]

_COST, _CAPACITY, _DEMAND = synthetic_transport(2, 4, 150)
UPLOADS = {
    "portfolio": {
        "fund.csv": synthetic_prices(6, 499, seed=1),
        "other.csv": synthetic_prices(4, 240, seed=2).add_prefix("Other "),
    },
    "transport": {"demand.csv": _DEMAND, "costs.csv": _COST},
}
CONTENTS = {
    name: table.to_csv(index=name != "demand.csv").encode()
    for tables in UPLOADS.values()
    for name, table in tables.items()
}


class Walk:
    """A hurried user. A control that is not there, or goes while in use, is passed over."""

    def __init__(self, page, start, seed):
        self.page, self.random, self.log = page, random.Random(seed), [start]
        linked = DEFAULTS | {"effort": "quick" if "quick" in start else "normal"}
        linked["model"] = "transport" if "transport" in start else "portfolio"
        linked["risk_aversion"] = 2 if "?" in start else 0.5
        self.possible = {name: {value} for name, value in linked.items()}
        """The values that each control may show. Nothing else may ever change them."""
        self.in_flight = {}
        """Their earlier values, while the server may not have heard of the change."""

    def take_step(self):
        steps = [
            self.nudge_alpha, self.nudge_alpha, self.nudge_cap, self.type_number, self.type_number,
            self.add_file, self.add_file, self.drop_files, self.switch_sample, self.switch_model,
            self.pick_option, self.open_page, self.open_page, self.open_page, self.go_back,
            self.stop, self.look,
        ]  # fmt: skip
        step, pause = self.random.choice(steps), self.random.choice(PAUSES_MS)
        self.log.append(step.__name__)
        step()
        self.log.append(pause)
        self.page.wait_for_timeout(pause)

    def _try(self, control, use):
        with suppress(playwright.TimeoutError):
            if control.count():
                use(control)
                return True
        return False

    def _entered(self, name, value, *, surely):
        self.log.append(f"{name}={value}")
        if name in self.possible:
            self.in_flight[name] = self.in_flight.get(name, set()) | self.possible[name]
            self.possible[name] = {value} if surely else {value} | self.possible[name]

    def _leave(self):
        """Streamlit drops a change that is still on its way when its control goes."""
        for name, values in self.in_flight.items():
            self.possible[name] |= values

    def _nudge(self, name, key):
        slider = self.page.get_by_role("slider", name=LABELS[name])
        if not slider.count() or self.page.title().startswith("Learn"):
            return
        if not self._try(slider, lambda found: found.focus(timeout=2000)):
            return
        self.page.evaluate(_WATCH_KEY)
        self.page.keyboard.press(key)  # With no timeout, after which the key might still land.
        if text := self.page.evaluate("window.pressed?.getAttribute('aria-valuetext')"):
            self._entered(name, value_of(text), surely=True)

    def nudge_alpha(self):
        self._nudge("alpha", self.random.choice(["ArrowRight", "ArrowLeft"]))

    def nudge_cap(self):
        self._nudge("cap", "ArrowLeft")

    def type_number(self):
        choices = {"scenarios": [60, 100, 140], "limit": [1.5, 2.5], "risk_aversion": [1, 3, 5]}
        name, values = self.random.choice([*choices.items(), ("amount", [1000, 2500])])
        value = self.random.choice(values)

        def type_in(box):
            box.fill(str(value), timeout=2000)
            box.press("Enter", timeout=2000)

        if (box := field(self.page, LABELS[name])).count():
            self._entered(name, value, surely=self._try(box, type_in))

    def add_file(self):
        place = self.random.choice([0, 0, 1])
        if files := UPLOADS.get(read_sidebar(self.page).settings.get("model")):
            name = list(files)[place]
            self.log.append(name)
            upload(self.page, name, CONTENTS[name])

    def drop_files(self):
        self._click(self.random.choice(["Use sample", "Use only this file", "Remove"]))

    def switch_sample(self):
        sample = self.page.get_by_role("radio", name=self.random.choice(["Real", "Synthetic"]))
        self._try(sample, lambda choice: choice.click(timeout=2000))

    def switch_model(self):
        self._leave()
        name = self.random.choice(["portfolio", "portfolio", "transport", "transport", "norm"])
        self._choose("model", name, MODELS[name].label)

    def pick_option(self):
        method = self.random.choice(["auto", "pendc-l", "cvar"])
        options = [("holdout", 25, "25%"), ("method", method, METHOD_STYLES[method].label)]
        self._choose(*self.random.choice(options))

    def _choose(self, name, value, label):
        if name in read_sidebar(self.page).settings:
            chosen = choose(self.page, LABELS[name], label, must=False)
            self._entered(name, value, surely=chosen)

    def open_page(self, name=None):
        self._leave()
        self.log.append(name := name or self.random.choice(PAGES))
        visit(self.page, name)

    def go_back(self):
        if self.page.evaluate("navigation.canGoBack"):
            self._leave()
            self.page.go_back()
            expect_page(self.page)

    def stop(self):
        self._click("Stop")

    def _click(self, name):
        enabled = button(self.page, name).and_(self.page.locator(":enabled")).first
        if name != "Remove" or not self.page.title().startswith("Study"):
            self._try(enabled, lambda found: found.click(timeout=1000))

    def look(self):
        """Wait for the page, and check its controls and link."""
        wait_until_drawn(self.page, mid_run=True)
        sidebar = read_sidebar(self.page)
        self.in_flight.clear()
        if "model" not in sidebar.settings:
            return None
        for name, value in sidebar.settings.items():
            if name in self.possible:
                assert value in self.possible[name], f"{name} changed by itself"
                self.possible[name] = {value}
        try:
            tables = tables_of(sidebar, CONTENTS)
        except ccp.InputError:
            return None
        wanted = link_of(sidebar, len(tables[-1]))
        assert {name: sidebar.link.get(name) for name in sidebar.settings} == {
            name: wanted.get(name) for name in sidebar.settings
        }
        if sidebar.sample:
            assert (sidebar.link.get("sample") == "real") == (sidebar.sample == "Real")
        if sidebar.files:
            assert "upload" in sidebar.link["omits"]
        return sidebar, tables


_WATCH_KEY = """() => {
  window.pressed = null;
  const keep = ({ target }) => (window.pressed = target);
  addEventListener("keydown", keep, { once: true, capture: true });
}"""


def expect_the_librarys_answer(page, sidebar, tables):
    try:
        problem, settings = problem_of(sidebar, tables), sidebar.settings
    except ccp.InputError as refusal:  # Such as a hold-out from two scenarios.
        expect(page.get_by_text(str(refusal))).to_be_visible()
        expect(page.locator(".ccp-sentence")).to_have_count(0)
        return
    result = examined(problem, ccp.solve(problem, settings["method"], effort=settings["effort"]))
    badge = page.locator(".ccp-badge")
    expect(badge).not_to_have_class(re.compile("ccp-info"))
    expect(badge).not_to_have_text("Queued")
    if badge.inner_text().startswith("Stopped"):
        button(page, "Solve again").click()
    if result.status == "feasible" and (settings["method"], settings["effort"]) == (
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
    expect(page.locator(".ccp-count")).to_have_text(answer_sentence(problem, x))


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
    page.get_by_role("combobox", name="Model").wait_for()
    try:
        for _ in range(STEPS):
            walk.take_step()
        walk.look()
        if not page.title().startswith("Solve"):
            walk.open_page("Solve")
        if question := walk.look():
            expect_the_librarys_answer(page, *question)
        else:  # The library refuses these files.
            expect(page.get_by_text(re.compile("cannot be used|needs a choice"))).to_be_visible()
            expect(page.locator(".ccp-sentence")).to_have_count(0)
    finally:
        print(*walk.log)  # pytest shows it after a failure.
