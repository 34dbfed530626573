"""A user who acts at random. Nothing that they chose may change, unless the page says so."""

import random
import re
from contextlib import suppress

import pandas as pd

import ccp_core as ccp
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.samples import synthetic_prices, synthetic_transport
from ccp_dashboard.settings import MODELS
from tests.browser.browsing import (
    button,
    choose,
    download,
    drop_connection,
    enter,
    expect,
    expect_page,
    field,
    open_group,
    playwright,
    upload,
    visit,
    wait_until_drawn,
)
from tests.browser.sidebar import DEFAULTS, LABELS, link_of, read_sidebar, tables_of, value_of
from tests.dashboard.files import PDF

PAUSES_MS = [0, 0, 0, 50, 150, 300, 300, 600, 1000]
PAGES = ["Solve", "Solve", "Frontier", "Validate", "Compare", "Study", "Learn"]

_COST, _CAPACITY, _DEMAND = synthetic_transport(2, 4, 150)
UPLOADS = {
    "portfolio": {
        "fund.csv": synthetic_prices(6, 499, seed=1),
        "other.csv": synthetic_prices(4, 240, seed=2).add_prefix("Other "),
    },
    "transport": {"demand.csv": _DEMAND, "costs.csv": _COST},
}
PASTED = {
    "portfolio": synthetic_prices(2, 300, seed=3).add_prefix("Pasted ").round(2).to_csv(sep="\t"),
    "transport": _CAPACITY.rename("Capacity").to_csv(sep="\t"),
}
_DAYS = pd.date_range("2024-01-01", periods=7 * 150, name="Date")
_ORDERS = synthetic_transport(2, 4, len(_DAYS))[2].set_axis(_DAYS)
CONTENTS = {
    name: table.to_csv(index=name != "demand.csv").encode()
    for tables in UPLOADS.values()
    for name, table in tables.items()
} | {"leaflet.pdf": PDF, "orders.csv": _ORDERS.to_csv().encode()}
_WORDS_OF_NOTE = {"scenarios": ["S ({:g})", "S was {:g}"], "limit": ["the loss limit ({:g}%)"]}


class Walk:
    """A hurried user. A control that is not there, or goes while in use, is passed over."""

    def __init__(self, page, start, seed):
        self.page, self.random, self.log = page, random.Random(seed), [start]
        linked = DEFAULTS | {"effort": "quick" if "quick" in start else "normal"}
        linked["model"] = "transport" if "transport" in start else "portfolio"
        linked["risk_aversion"] = 2 if "effort" in start and "model" not in start else 0.5
        self.possible = {name: {value} for name, value in linked.items()}
        """The values that each control may show. Nothing else may ever change them."""
        self.in_flight = {}
        """Their earlier values, while the server may not have heard of the change."""
        self.typed = {}
        """S and the limit by model, which other data may change if the page says so."""
        self.weekly_files = set()
        """The files for which the user chose to add up by week."""

    def take_step(self):
        steps = [
            self.nudge_alpha, self.nudge_alpha, self.nudge_cap, self.type_number, self.type_number,
            self.add_file, self.add_file, self.drop_files, self.switch_sample, self.switch_model,
            self.pick_option, self.open_page, self.open_page, self.open_page, self.go_back,
            self.stop, self.look, self.type_and_check, self.type_and_check, self.add_up_by_week,
            self.paste, self.pin_and_return, self.change_horizon, self.lose_connection,
            self.turn_heading,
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
        self.typed = {key: kept for key, kept in self.typed.items() if key[1] != name}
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
        place = self.random.choice([0, 0, 1, 1, 2])
        if files := UPLOADS.get(read_sidebar(self.page).settings.get("model")):
            name = [*files, "leaflet.pdf"][place]
            self.log.append(name)
            upload(self.page, name, CONTENTS[name])

    def drop_files(self):
        if self.weekly_files:
            self.look()
        self._click(self.random.choice(["Use sample", "Use only this file", "Remove"]))
        if self.weekly_files:
            self.look()  # To see whether they have gone, before they can come back.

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

    def turn_heading(self):
        headings = self.page.locator(".st-key-groups summary")
        if count := headings.count():
            self._leave()
            heading = headings.nth(self.random.randrange(count))
            self._try(heading, lambda found: found.click(timeout=2000))

    def _open_headings(self):
        """Open them all, so that every control can be read. They stay open on other pages."""
        for title in self.page.locator(
            ".st-key-groups details:not([open]) strong"
        ).all_inner_texts():
            open_group(self.page, title)
            wait_until_drawn(self.page, mid_run=True)

    def stop(self):
        self._click("Stop")

    def lose_connection(self):
        self.look()
        drop_connection(self.page)

    # These take several actions, so they wait for the page, and check what they are about.

    def _calm_on_solve(self, model=None):
        """Go to Solve and to this model. Return the sidebar if the page has a problem to solve."""
        self.look()
        if not self.page.title().startswith("Solve"):
            self.open_page("Solve")
            self.look()
        if model:
            choose(self.page, LABELS["model"], MODELS[model].label)
            self._entered("model", model, surely=True)
        seen = self.look()
        return seen and seen[0]

    def type_and_check(self):
        name, value = self.random.choice([("scenarios", 20), ("limit", 2.13)])
        sidebar = self._calm_on_solve()
        shown = sidebar.settings.get(name, value) if sidebar else value
        if shown > value or (name == "limit" and shown < value):  # The field refuses too many rows.
            enter(self.page, LABELS[name], str(value))
            self._entered(name, value, surely=True)
            self.typed[sidebar.settings["model"], name] = value
            self.look()

    def add_up_by_week(self):
        self._calm_on_solve("transport")
        self._click("Use sample")
        self.look()
        upload(self.page, "orders.csv", CONTENTS["orders.csv"])
        expect(self.page.locator(".st-key-preview")).to_contain_text("orders.csv")
        self.look()
        self.page.locator(".st-key-preview summary").click()
        choose(self.page, "Add up by", "week")
        self.weekly_files = {"orders.csv"}
        self.look()
        self.add_file()

    def paste(self):
        self._calm_on_solve()
        if text := PASTED.get(read_sidebar(self.page).settings["model"]):
            button(self.page, "Paste").click()
            self.page.get_by_role("textbox", name="Cells from a spreadsheet").fill(text)
            files = read_sidebar(self.page).files
            button(self.page, "Use this table").click()
            expect(self.page.locator(".st-key-files")).to_contain_text("Pasted table")
            self.page.keyboard.press("Escape")
            self.look()
            assert {*read_sidebar(self.page).files} == {*files, "Pasted table"}

    def pin_and_return(self):
        sidebar, page = self._calm_on_solve(), self.page
        pin = button(page, re.compile(r"\bPin(ned)?$")).first
        if not sidebar or not pin.count() or not pin.is_enabled():
            return
        pin.click()
        expect(button(page, "Pinned")).to_be_visible()
        pinned = sidebar.settings.get("amount")
        if "amount" in sidebar.settings:
            enter(page, LABELS["amount"], str(amount := (pinned or 0) + 700))
            self._entered("amount", amount, surely=True)
        self.nudge_alpha()
        before = self._calm_on_solve()
        self.open_page("Study")
        wait_until_drawn(page)
        assert ccp.load_study(download(page, "Study file")).entries[-1].capital == pinned
        button(page, "Open in Solve").first.click()
        expect(button(page, "Back to my data")).to_be_visible()
        wait_until_drawn(page, mid_run=True)
        button(page, "Back to my data").click()
        expect(button(page, "Back to my data")).to_have_count(0)
        after = self._calm_on_solve()
        assert (after.settings, after.files) == (before.settings, before.files)

    def change_horizon(self):
        if not self._calm_on_solve("portfolio"):
            return
        bar = self.page.locator(".st-key-holdings summary")
        bar.click()
        button(self.page, "Equal weights").click()
        self._enter_calmly("Trading cost", "0.1")
        self._enter_calmly("Holding period", "20")
        for horizon in ("2", "1"):
            self._enter_calmly("Horizon", horizon)
            expect(field(self.page, "Holding period")).to_have_value("20")
        self._enter_calmly("Holding period", "1")
        self._enter_calmly("Trading cost", "0")
        for control in button(self.page, "Clear the holdings"), bar:
            control.click()
            wait_until_drawn(self.page, mid_run=True)

    def _enter_calmly(self, label, value):
        enter(self.page, label, value)
        wait_until_drawn(self.page, mid_run=True)

    def _click(self, name):
        enabled = button(self.page, name).and_(self.page.locator(":enabled")).first
        if name != "Remove" or not self.page.title().startswith("Study"):
            self._try(enabled, lambda found: found.click(timeout=1000))

    def look(self):
        """Wait for the page, and check its controls and link."""
        wait_until_drawn(self.page, mid_run=True)
        self._open_headings()
        sidebar = read_sidebar(self.page)
        self.in_flight.clear()
        if "model" not in sidebar.settings:
            return None
        for name, value in sidebar.settings.items():
            if name in self.possible:
                assert value in self.possible[name], f"{name} changed by itself"
                self.possible[name] = {value}
        model = sidebar.settings["model"]
        for name, words in _WORDS_OF_NOTE.items():
            value = self.typed.get((model, name))
            if value not in (None, sidebar.settings.get(name)):
                is_told = any(one.format(value) in sidebar.notices for one in words)
                assert is_told, f"{name} changed in silence"
                del self.typed[model, name]
        if model == "transport":
            self.weekly_files &= set(sidebar.files)
        contents = CONTENTS | {"Pasted table": PASTED.get(model, "").encode()}
        try:
            tables = tables_of(sidebar, contents, "week" if self.weekly_files else None)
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
