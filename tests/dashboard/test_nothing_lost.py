"""Nothing that the user chose changes unless they change it, or the page says so."""

import codecs
import threading
import time

import pytest

import ccp_core as ccp
from tests.dashboard.files import DEMAND_FILE, price_file

NOTE = ".st-key-lost"
POSITIONS = b"Symbol,Quantity\nTech 1,300\nBanks 1,200\n"


@pytest.fixture
def page(open_link):
    return open_link("/?method=cvar")  # One convex solve for each of many changes.


def own_portfolio(page):
    """Enter prices, and holdings in shares."""
    page.upload({"prices.csv": price_file(4, 200)})
    page.open_bar("holdings")
    page.upload({"positions.csv": POSITIONS}, "Or fill the table")


def test_back_to_my_data_brings_back_all_that_was_entered(page):
    page.click("Pin")
    own_portfolio(page)
    page.set("Only what I own", True)
    page.set("Smallest position", 5.0)
    page.set("Scenarios", 150)
    page.set("Loss limit", 2.1)
    page.set("Allowed share", 10.0)
    before = page.link, page.answer, page.text(".st-key-groups"), page.download("Download trades")
    assert b"Shares" in before[3]

    page.visit("Study")
    page.click("Open in Solve")
    assert "of 1,000 days; 50 allowed" in page.answer
    page.visit("Study")
    page.click("Open in Solve")  # A second visit must not take the first for the user's own.
    page.click("Back to my data")
    assert (page.link, page.answer, page.text(".st-key-groups")) == before[:3]
    assert page.download("Download trades") == before[3]
    assert page.value("Amount") is None and page.value("Only what I own")
    assert not page.text(NOTE)


def test_new_data_take_a_saved_results_settings_and_the_old_ones_can_come_back(open_link):
    page = open_link("/?model=transport&method=cvar&alpha=20")
    page.click("Pin")
    page.set("Allowed share", 10.0)
    page.visit("Study")
    page.click("Open in Solve")
    page.upload({"demand.csv": DEMAND_FILE})
    assert "16 allowed" in page.answer
    page.click("Back to my settings")
    assert "of 80 scenarios; 8 allowed" in page.answer


def test_a_pinned_result_keeps_its_amount_and_shock(page):
    page.set("Amount", 1000.0)
    page.click("Pin")
    page.set("Amount", 5000.0)
    page.set("Your own shock", "-20")
    page.click("Pin")
    page.set("Amount", 1000.0)
    page.visit("Study")
    entries = ccp.load_study(page.download("Study file")).entries
    assert [entry.capital for entry in entries] == [1000, 5000]
    assert entries[0].shock != entries[1].shock == pytest.approx(-0.2)
    assert entries[0].name != entries[1].name


def test_a_mistyped_shock_is_named_and_keeps_the_answer(page):
    answer = page.answer
    page.set("Your own shock", "a lot")
    assert "“a lot” is not a shock" in page.text() and page.answer == answer


def test_the_horizon_leaves_the_holding_period_as_long_as_it_was(page):
    own_portfolio(page)
    page.set("Trading cost", 0.1)
    page.set("Holding period", 20.0)
    page.set("Horizon", 5)
    assert page.value("Holding period") == 20 and "over 20 days" in page.heading("Trading")
    assert page.link["holding_period"] == "4"  # As the library counts it, in horizons.
    page.set("Horizon", 25)
    assert "The holding period was 20 rows, and is now 25" in page.text(NOTE)


def test_a_link_to_a_lesson_asks_what_a_bare_address_does(open_link):
    page = open_link("/Learn?lesson=basics")
    page.visit("Solve", wait=False)
    assert page.value("Risk aversion") == 0.5


def test_too_many_scenarios_in_a_link_are_announced_until_dismissed(open_link):
    page = open_link("/?scenarios=99999&method=cvar")
    assert "S was 99,999, which did not fit data of 1,000 rows" in page.text(NOTE)
    page.click("Dismiss")
    assert not page.text(NOTE)


def test_a_version_of_the_data_keeps_s_and_the_limit_and_other_data_say_that_they_do_not(page):
    page.upload({"fund.csv": price_file(3, 200)})
    page.set("Scenarios", 120)
    page.set("Loss limit", 2.1)
    page.upload({"fund.csv": price_file(3, 220)})
    page.upload({"more.csv": price_file(1, 220, "More ")})
    assert (page.value("Scenarios"), page.value("Loss limit")) == (120, 2.1)
    assert not page.text(NOTE)
    page.click("Use sample")
    assert "S (120) and the loss limit (2.1%)" in page.text(NOTE)


def test_a_csv_file_tells_a_spreadsheet_its_encoding(page):
    assert page.download("Download weights").startswith(codecs.BOM_UTF8)


def test_no_timer_runs_until_the_browser_shows_the_page(open_link):
    endless = "/?effort=thorough&time_limit=600&beta=1.0001&sigma0=1e-12&limit=1"
    assert not open_link(endless, wait=False, shows_pages=False).has_timer()
    assert open_link(endless, wait=False).has_timer()


def test_a_run_waits_for_the_one_before_it_as_fast_reruns_need(open_link):
    page, is_held = open_link("/?method=cvar"), threading.Event()

    def earlier_run():
        with page.tab.held():
            is_held.set()
            time.sleep(0.5)
            page.tab["alpha"] = 10.0

    threading.Thread(target=earlier_run).start()
    is_held.wait()
    page.visit("Solve", wait=False)
    assert page.value("Allowed share") == 10


def test_whichever_write_of_the_address_runs_reports_that_the_page_is_shown(open_link):
    writes = open_link("/?method=cvar", wait=False, shows_pages=False).address_writes
    assert len(writes) > 1 and all("arrival" in write for write in writes)


def test_a_limit_that_could_not_be_suggested_is_announced_until_one_is_set(open_link):
    page = open_link("/?method=cvar&limit=2&min_expected=3")
    page.click("Suggest")
    page.set("Allowed share", 10.0)
    assert "The loss limit was left as it was. Within the bounds" in page.text(NOTE)
    page.set("Loss limit", 2.5)
    assert not page.text(NOTE)
