"""A tab's data and settings survive a hurried user, and messages that come late."""

import re

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg

from ccp_dashboard.charts.mount import PANELS
from ccp_dashboard.links import ADDRESS
from tests.browser.browsing import (
    button,
    choose,
    expect,
    expect_answer,
    field,
    stop_run,
    upload,
    upload_together,
    visit,
    wait_until_drawn,
)
from tests.browser.sidebar import read_sidebar
from tests.dashboard.files import CAPACITY, COST, DEMAND_FILE, csv_file, price_file

pytestmark = pytest.mark.slow
BLANK = "/_stcore/health"


def test_the_first_click_on_an_untouched_page_keeps_every_setting(open_link):
    page = open_link("/")
    expect_answer(page, "of 1,000 days; 50 allowed")
    wait_until_drawn(page)
    first = read_sidebar(page)._replace(notices="")
    for name in ("Frontier", "Validate"):
        visit(page, name)
        wait_until_drawn(page, mid_run=True)
        assert read_sidebar(page)._replace(notices="") == first


_COUNT_FIELDS = """() => {
  window.counts = [];
  new MutationObserver(() => {
    for (const label of ["Loss limit", "Scenarios"]) {
      const fields = [...document.querySelectorAll(`input[aria-label^="${label}"]`)];
      counts.push(fields.filter((field) => field.checkVisibility()).length);
    }
  }).observe(document.body, { subtree: true, childList: true });
}"""


def test_new_data_replace_their_controls_cleanly_even_just_before_a_nudge(page):
    expect_answer(page, "of 1,000 days; 50 allowed")
    page.evaluate(_COUNT_FIELDS)
    for nudges, (pause, assets, days) in enumerate([(0, 4, 400), (150, 3, 600), (300, 8, 200)], 1):
        field(page, "Loss limit").focus()
        upload(page, "fund.csv", price_file(assets, days))
        page.wait_for_timeout(pause)
        page.get_by_role("slider", name="Allowed share").press("ArrowRight")
        expect_answer(page, f"of {days} days; {days * (10 + nudges) // 200} allowed")
        expect(field(page, "Scenarios")).to_have_value(str(days))
    assert max(page.evaluate("counts")) == 1, "a control showed beside the one that it replaced"


def test_an_answer_fades_while_its_data_are_being_replaced(page, server):
    expect(page.locator(".ccp-outlook")).to_contain_text("expect about")  # The workers are idle.
    answer = page.locator(".st-key-run:has([data-answers])")
    with server.workers_paused():  # So that the reading lasts, however quick the machine is.
        upload(page, "fund.csv", price_file(4, 300))
        expect(page.locator("[role=status].ccp-notice")).to_contain_text("Reading")
        answer.evaluate("run => run.getAnimations().forEach((fade) => fade.finish())")
        assert answer.evaluate("run => Number(getComputedStyle(run).opacity)") < 0.5
    expect_answer(page, "of 300 days")
    expect(answer).to_have_css("opacity", "1")


def upload_without_arriving(page, files):
    """Drop files that stay on their way, as on a slow network. Later uploads go through."""
    held = []

    def hold(route):
        if len(held) < len(files):
            held.append(route)
        else:
            route.continue_()

    page.route("**/upload_file/**", hold)
    upload_together(page, files)
    expect(page.get_by_test_id("stFileChipIconSpinner")).to_have_count(len(files))


def test_files_join_the_earlier_ones_though_their_box_goes_before_they_arrive(open_link):
    page = open_link("/?model=transport&method=cvar")
    upload(page, "demand.csv", DEMAND_FILE)
    expect_answer(page, "of 80 scenarios")
    visit(page, "Study")
    visit(page, "Solve")
    tables = {"costs.csv": csv_file(COST), "capacities.csv": csv_file(CAPACITY)}
    upload_without_arriving(page, tables | {"mistake.csv": DEMAND_FILE})
    page.get_by_role("button", name="Cancel upload of mistake.csv").click()
    choose(page, "Model", "Portfolio")  # Its box must not get them.
    expect_answer(page, "of 1,000 days")
    choose(page, "Model", "Transport or stock")
    expect(page.locator(".st-key-preview")).to_contain_text("2 sources · 3 customers · 80 demand")
    expect_answer(page, "of 80 scenarios")
    expect(button(page, "Use only")).to_have_count(0)
    assert read_sidebar(page).files == ["demand.csv", *tables]

    button(page, "Use sample").click()  # Files that have arrived must not be sent again.
    expect_answer(page, "of 500 scenarios")
    upload_without_arriving(page, {"later.csv": DEMAND_FILE})
    visit(page, "What-if")
    expect(page.locator(".st-key-files")).to_contain_text("later.csv")
    assert read_sidebar(page).files == ["later.csv"]


def test_a_typed_table_outlives_its_editor(open_link):
    page = open_link("/?effort=quick&scenarios=100")
    page.locator(".st-key-mandate summary").click()
    page.get_by_role("radio", name="Groups").click()
    grid = page.locator(".st-key-mandate .stDataFrame canvas").first
    expect(grid).to_be_visible()
    wait_until_drawn(page)
    box = grid.bounding_box()
    page.mouse.dblclick(box["x"] + box["width"] / 2, box["y"] + 52)
    page.locator(".gdg-input").fill("Tech 1;Tech 2")
    page.keyboard.press("Enter")
    bar = page.locator(".st-key-mandate summary")
    expect(page.locator(".st-key-mandate td", has_text="Tech 1;Tech 2")).to_have_count(1)
    wait_until_drawn(page, mid_run=True)
    bar.click()
    expect(bar.get_by_text("1 group")).to_be_visible()
    visit(page, "Validate")
    expect(bar.get_by_text("1 group")).to_be_visible()
    bar.click()
    expect(page.locator(".st-key-mandate td", has_text="Tech 1;Tech 2")).to_have_count(1)


_KEEP_WHAT_IS_SENT = """() => {
  const send = WebSocket.prototype.send;
  window.sent = [];
  WebSocket.prototype.send = function (message) {
    send.call(this, message);
    const copy = message.slice();
    window.sent.push({ copy, again: () => send.call(this, copy) });
  };
}"""
_LEAVE_WITH_LATE_TICKS = """async (tick) => {
  document.querySelector('a[href$="Validate"]').click();
  while (!document.title.startsWith("Validate")) await new Promise(requestAnimationFrame);
  for (let i = 0; i < 30; i++) {
    window.sent[tick].again();
    await new Promise((resume) => setTimeout(resume, 50));
  }
}"""


def _sent(page):
    return [bytes(one) for one in page.evaluate("window.sent.map(({ copy }) => Array.from(copy))")]


def test_a_late_tick_of_the_last_page_does_not_blank_the_next(open_link):
    """A busy browser may still ask for a frame of the page that it has left."""
    page = open_link("/Frontier?effort=thorough&sample=real")
    expect(page.locator(".ccp-badge")).to_have_text("Running")
    page.evaluate(_KEEP_WHAT_IS_SENT)
    page.wait_for_function("window.sent.length > 2")
    is_tick = [BackMsg.FromString(one).rerun_script.is_auto_rerun for one in _sent(page)]
    page.evaluate(_LEAVE_WITH_LATE_TICKS, is_tick.index(True))
    wait_until_drawn(page, mid_run=True)
    expect(page).to_have_title(re.compile("^Validate"))
    expect(page.get_by_role("radio", name="Calibration")).to_be_visible()
    stop_run(page)


_LEAVE_WITH_LATE_CHANGE = """([request, delay]) => {
  document.querySelector(".st-key-header a[href$=Study]").click();
  return new Promise((done) => setTimeout(() => done(window.sent[request].again()), delay));
}"""


def test_a_late_change_on_the_last_page_does_not_undo_a_click_on_the_next(page):
    """A slider or an upload may report after the click, and names the page that it was on."""
    expect_answer(page, "50 allowed")
    page.evaluate(_KEEP_WHAT_IS_SENT)
    page.get_by_role("slider", name="Allowed share").press("ArrowRight")
    expect_answer(page, "55 allowed")
    # The word that the page is on screen may have gone out first, with the slider's old value.
    change = next(place for place, one in enumerate(_sent(page)) if b"5.5%" in one)
    for delay in (0, 300):  # Before and after the server has begun the next page.
        page.evaluate(_LEAVE_WITH_LATE_CHANGE, [change, delay])
        wait_until_drawn(page)
        expect(page).to_have_title(re.compile("^Study"))
        visit(page, "Solve")
        expect_answer(page, "55 allowed")

    wait_until_drawn(page, mid_run=True)  # The word that a page is on screen may come late too.
    word = max(place for place, one in enumerate(_sent(page)) if b'"shown"' in one)
    page.evaluate(_LEAVE_WITH_LATE_CHANGE, [word, 0])
    wait_until_drawn(page)
    expect(page).to_have_title(re.compile("^Study"))


_LOAD = """async (script) => {
  const url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  window.run = (await import(url)).default;
}"""


def test_an_earlier_write_of_the_address_cannot_overtake_a_later_one(open_link):
    page = open_link(BLANK)
    page.evaluate(_LOAD, ADDRESS.source)
    addresses = page.evaluate(
        """() => [["a", 2], ["a", 1], ["b", 1]].map(([tab, number]) => {
          const [place, link] = [{ series: "address", tab, number }, { limit: tab + number }];
          run({ data: { place, link, names: ["limit", "effort"], received: [] } });
          return location.search;
        })"""
    )
    assert addresses == ["?limit=a2", "?limit=a2", "?limit=b1"]  # A new server counts anew.


@pytest.mark.parametrize("numbers", [(1, 2), (2, 1), (2, 2)], ids=str)
def test_charts_show_the_latest_update_until_they_leave_the_page(open_link, numbers):
    """A new theme or fragment repeats an update. Streamlit cleans up after one that is outdated."""
    page = open_link(BLANK)
    page.evaluate(_LOAD, PANELS.source)
    titles = page.evaluate(
        """(numbers) => {
          window.ccpPlotlyLoading = new Promise(() => {}); // This page has no Plotly to load.
          const parentElement = document.body.appendChild(document.createElement("div"));
          const cleanUps = numbers.map((number) => {
            const place = { series: "charts", tab: "a", number };
            return run({ data: { place, panels: [{ title: `Update ${number}` }] }, parentElement });
          });
          cleanUps.forEach((cleanUp) => cleanUp());
          const shown = parentElement.textContent;
          parentElement.remove();
          cleanUps[0]();
          return [shown, parentElement.textContent];
        }""",
        numbers,
    )
    assert titles == ["Update 2", ""]
