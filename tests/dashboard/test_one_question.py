"""A tab's data and settings survive whatever a user does, and a reload says what it lost."""

import re
from pathlib import Path

import pandas as pd
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from ccp_core.samples import synthetic_prices, synthetic_returns, synthetic_transport
from ccp_dashboard.shared.charts import mount
from ccp_dashboard.shared.tab import link
from tests.dashboard.browsing import (
    button,
    download,
    enter,
    expect,
    expect_answer,
    field,
    start_endless_run,
    upload,
    upload_holdings,
    upload_together,
    visit,
    wait_until_drawn,
)
from tests.dashboard.sidebar import read_sidebar

COST, CAPACITY, DEMAND = synthetic_transport(2, 3, 80)
DEMAND_FILE = DEMAND.to_csv(index=False).encode()


def prices(assets, days, prefix=""):
    return synthetic_prices(assets, days).add_prefix(prefix).to_csv().encode()


def test_the_first_click_on_an_untouched_page_keeps_every_setting(open_link):
    page = open_link("/")
    expect_answer(page, "of 1,000 days; 50 allowed")
    wait_until_drawn(page)
    first = read_sidebar(page)
    for name in ("Frontier", "Validate"):
        visit(page, name)
        wait_until_drawn(page, mid_run=True)
        assert read_sidebar(page) == first


def test_a_nudge_just_after_new_data_leaves_all_of_their_rows_in_use(page):
    expect_answer(page, "of 1,000 days; 50 allowed")
    for nudges, (pause, days) in enumerate([(0, 400), (150, 600), (300, 200)], 1):
        upload(page, "fund.csv", prices(4, days))
        page.wait_for_timeout(pause)
        page.get_by_role("slider", name="Allowed share").press("ArrowRight")
        expect_answer(page, f"of {days} days; {days * (10 + nudges) // 200} allowed")
        expect(field(page, "Scenarios")).to_have_value(str(days))


def test_an_upload_during_a_run_takes_its_place(open_link):
    page = start_endless_run(open_link)
    upload(page, "big.csv", prices(3, 120))
    expect(page.locator(".ccp-card", has_text="Days in breach")).to_contain_text("6 allowed")
    assert read_sidebar(page).files == ["big.csv"]


def test_an_answer_fades_while_its_data_are_being_replaced(page):
    expect_answer(page, "50 allowed")
    page.evaluate("""() => {
      window.opacities = [];
      new MutationObserver(() => {
        const run = document.querySelector(".st-key-run:has([data-answers])");
        if (run && document.querySelector("[role=status].ccp-notice")) {
          run.getAnimations().forEach((fade) => fade.finish());
          opacities.push(Number(getComputedStyle(run).opacity));
        }
      }).observe(document.body, { subtree: true, childList: true, characterData: true });
    }""")
    upload(page, "wide.csv", prices(700, 1500))
    expect(page.locator(".st-key-preview")).to_contain_text("1,500 returns")
    opacities = page.evaluate("opacities")
    assert opacities
    assert max(opacities) < 0.5


def test_files_added_after_a_visit_elsewhere_join_the_earlier_ones(open_link):
    page = open_link("/?model=transport&effort=quick")
    upload(page, "demand.csv", DEMAND_FILE)
    expect_answer(page, "of 80 scenarios")
    visit(page, "Study")
    visit(page, "Solve")
    tables = {"costs.csv": COST, "capacities.csv": CAPACITY}
    upload_together(page, {name: table.to_csv().encode() for name, table in tables.items()})
    expect(page.locator(".st-key-preview")).to_contain_text("2 sources · 3 customers · 80 demand")
    expect_answer(page, "of 80 scenarios")
    expect(button(page, "Use only")).to_have_count(0)
    assert read_sidebar(page).files == ["demand.csv", *tables]


def test_a_reload_says_what_was_lost_and_which_rule_is_idle(open_link):
    page = open_link("/?effort=quick&trading_cost=0.2&amount=5000")
    upload(page, "fund.csv", prices(4, 200))
    expect_answer(page, "of 200 days")
    page.locator(".st-key-holdings summary").click()
    upload_holdings(page, b"asset,weight\nTech 1,1\n")
    expect(page.get_by_text("1 holding · trading costs 0.2%")).to_be_visible()
    wait_until_drawn(page)
    button(page, "Pin today").click()
    expect(page).to_have_url(re.compile("omits=upload%2Choldings%2Cpins"))
    expect(page.locator(".st-key-lost")).to_have_count(0)

    page.reload()
    lost = page.locator(".st-key-lost")
    expect(lost).to_contain_text("without your uploaded data, holdings and pinned results")
    expect(lost).to_contain_text("study file")
    expect(page.get_by_text("there are holdings: the trading cost of 0.2%")).to_be_visible()
    expect_answer(page, "of 1,000 days")
    button(page, "Dismiss").click()
    expect(lost).to_have_count(0)
    enter(page, "Amount", "")
    expect(page).not_to_have_url(re.compile("amount"))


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
    expect(page.get_by_text("In force: 1 group")).to_be_visible()
    page.get_by_role("radio", name="Main rules").click()
    visit(page, "Validate")
    page.locator(".st-key-mandate summary").click()
    page.get_by_role("radio", name="Groups").click()
    expect(page.locator(".st-key-mandate td", has_text="Tech 1;Tech 2")).to_have_count(1)
    expect(page.get_by_text("In force: 1 group")).to_be_visible()


def test_the_bar_names_the_dates_in_use(open_link):
    page = open_link("/?effort=quick&scenarios=250")
    used = synthetic_returns().index[-250:]
    extent = f"the latest 250 of 1,000 returns · {used[0]:%b %Y} to {used[-1]:%b %Y}"
    expect(page.locator(".st-key-sample-bar")).to_contain_text(extent)


def test_a_second_file_can_be_used_alone_and_demand_is_queried(page):
    upload(page, "first.csv", prices(4, 200))
    expect_answer(page, "of 200 days")
    upload(page, "second.csv", prices(3, 300, "Other "))
    button(page, "Use only this file").click()
    expect(page.locator(".st-key-preview")).to_contain_text("3 assets · 300 returns")
    expect(page.get_by_text("looks like demand")).to_have_count(0)

    button(page, "Remove").click()
    upload(page, "table.csv", DEMAND_FILE)
    expect(page.get_by_text("table.csv looks like demand")).to_be_visible()
    expect(page.locator(".ccp-warning", has_text="unlike prices")).to_be_visible()
    button(page, "Use as demand").click()
    expect_answer(page, re.compile("Falls short of demand .* of 80 scenarios"))


def test_a_result_has_one_verdict_on_solve_in_the_study_and_in_its_exports(open_link):
    page = open_link("/?effort=quick&scenarios=300&limit=1.2")
    expect(page.locator(".ccp-badge")).to_have_text("Locally optimal")
    visit(page, "Study")
    expect(page.locator(".ccp-study")).to_contain_text("Automatic, locally optimal")
    assert "Locally optimal" in download(page, "HTML report").read_text()
    visit(page, "Compare")
    expect(page.locator(".ccp-badge")).to_have_text("Finished")
    verdicts = pd.read_csv(download(page, "CSV"), index_col="method")["verdict"]
    assert verdicts["auto"] == "Locally optimal"


def test_a_backtest_that_solved_nothing_says_so_first_and_shows_no_green(open_link):
    page = open_link("/Validate?check=Backtest&scenarios=300&step=75&limit=-1&effort=quick")
    expect(page.locator(".ccp-badge")).to_have_text("Finished")
    expect(page.locator(".ccp-sentence")).to_contain_text(re.compile("^No solution in 2 of 2"))
    row = page.locator(".st-key-run tr", has_text="CVaR")
    expect(row).to_contain_text(re.compile("^Mostly fallback.*Not rated"))
    expect(page.locator(".st-key-run .ccp-good")).to_have_count(0)


def test_no_message_relies_on_the_browsers_cache(open_link):
    """The browser may have dropped it by then, which ends the connection for good."""
    page, frames = open_link("/?effort=quick"), []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda f: frames.append(f)))
    page.reload()
    expect_answer(page, "50 allowed")
    messages = [ForwardMsg.FromString(frame) for frame in frames]
    assert max(map(len, frames)) > 10_000  # Streamlit's default would cache it.
    assert not any(message.metadata.cacheable or message.ref_hash for message in messages)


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


def test_a_late_tick_of_the_last_page_does_not_blank_the_next(open_link):
    """A busy browser may still ask for a frame of the page that it has left."""
    page = open_link("/Frontier?effort=thorough&sample=real")
    expect(page.locator(".ccp-badge")).to_have_text("Running")
    page.evaluate(_KEEP_WHAT_IS_SENT)
    page.wait_for_function("window.sent.length > 2")
    sent = page.evaluate("window.sent.map(({ copy }) => Array.from(copy))")
    is_tick = [BackMsg.FromString(bytes(one)).rerun_script.is_auto_rerun for one in sent]
    page.evaluate(_LEAVE_WITH_LATE_TICKS, is_tick.index(True))
    wait_until_drawn(page, mid_run=True)
    expect(page).to_have_title(re.compile("^Validate"))
    expect(page.get_by_role("radio", name="Calibration")).to_be_visible()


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
    sent = page.evaluate("window.sent.map(({ copy }) => Array.from(copy))")
    requests = [BackMsg.FromString(bytes(one)).rerun_script for one in sent]
    change = next(
        i for i, one in enumerate(requests) if one.page_script_hash and not one.fragment_id
    )
    for delay in (0, 300):  # Before and after the server has begun the next page.
        page.evaluate(_LEAVE_WITH_LATE_CHANGE, [change, delay])
        wait_until_drawn(page)
        expect(page).to_have_title(re.compile("^Study"))
        visit(page, "Solve")
        expect_answer(page, "55 allowed")


def test_a_control_is_never_shown_beside_the_one_that_it_replaces(page):
    expect_answer(page, "50 allowed")
    page.evaluate("""() => {
      window.counts = [];
      new MutationObserver(() => {
        for (const label of ["Loss limit", "Scenarios"]) {
          const fields = [...document.querySelectorAll(`input[aria-label^="${label}"]`)];
          counts.push(fields.filter((field) => field.checkVisibility()).length);
        }
      }).observe(document.body, { subtree: true, childList: true });
    }""")
    for days, assets in ((120, 3), (200, 8)):
        field(page, "Loss limit").focus()
        upload(page, "fund.csv", prices(assets, days))
        expect_answer(page, f"of {days} days")
    assert max(page.evaluate("counts")) == 1


def test_an_earlier_write_of_the_address_cannot_overtake_a_later_one(page):
    """Each write loads its script separately, so on a busy machine they run in any order."""
    expect_answer(page, "50 allowed")
    wait_until_drawn(page)
    script = (Path(link.__file__).parent / "address.js").read_text(encoding="utf-8")
    addresses = page.evaluate(
        """async (script) => {
          const url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
          const { default: run } = await import(url);
          return [["a", 2], ["a", 1], ["b", 1]].map(([tab, write]) => {
            run({ data: { tab, write, names: ["limit", "effort"], link: { limit: tab + write } } });
            return location.search;
          });
        }""",
        script,
    )
    assert addresses == ["?limit=a2", "?limit=a2", "?limit=b1"]  # A new server counts anew.


def test_charts_outlive_the_late_clean_up_of_an_earlier_update(page):
    """Streamlit cleans up after an update that another has overtaken, even once both have run."""
    expect_answer(page, "50 allowed")
    folder = Path(mount.__file__).parent / "frontend"
    script = "".join((folder / name).read_text("utf-8") for name in ("replay.js", "panels.js"))
    rows = page.evaluate(
        """async (script) => {
          const url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
          const { default: run } = await import(url);
          const parentElement = document.createElement("div");
          const data = { panels: [] }; // A new theme or fragment repeats the very same data.
          const cleanUps = [1, 2].map(() => run({ data, parentElement }));
          return cleanUps.map((cleanUp) => (cleanUp(), parentElement.children.length));
        }""",
        script,
    )
    assert rows == [1, 0]
