"""Files that arrive, fail, and need a choice, and what the page keeps meanwhile."""

import re

from ccp_core.samples import synthetic_prices
from tests.dashboard.files import DEMAND_FILE, csv_file, price_file

ERROR = ".ccp-notice.ccp-error"


def test_a_bad_upload_keeps_the_settings_and_does_not_spoil_a_good_one(page):
    page.set("Allowed share", 5.5)
    assert "55 allowed" in page.answer
    page.upload({"**bad**.csv": b"Date,A\n2024-01-02,1\n2024-01-03,oops\n2024-01-04,2\n"})
    assert "**bad**.csv cannot be used" in page.text() and "oops" in page.text(ERROR)
    page.upload({"words.csv": b"No numbers here"})
    assert "words.csv cannot be used" in page.text()

    prices = synthetic_prices(3, 200)
    page.upload({f"{name}.csv": csv_file(prices[name]) for name in prices})
    assert "of 200 days; 11 allowed" in page.answer
    assert "Left out **bad**.csv" in page.text()

    page.set("Most in one asset", 1.0)
    assert "Raise the cap" in page.text(ERROR)
    page.set("Most in one asset", 100.0)
    assert "of 200 days; 11 allowed" in page.answer


def test_a_decision_can_be_overridden(page):
    page.upload({"returns.csv": csv_file(synthetic_prices(4, 300).pct_change().dropna())})
    assert "of 300 days" in page.answer
    page.open_bar("preview")
    page.set("The numbers are", "prices")
    assert page.text(ERROR)
    page.click("Undo my choices")
    assert "of 300 days" in page.answer


def test_an_error_brings_the_control_that_it_names(page):
    prices = synthetic_prices(4, 300)
    prices.iloc[100, 0] = 0
    page.upload({"prices.csv": csv_file(prices)})
    assert "set “Codes for a missing value”" in page.text(ERROR)
    page.set("Codes for a missing value", "0")
    assert "of 299 days" in page.answer


def test_a_second_file_can_be_used_alone_and_demand_is_queried(page):
    page.upload({"first.csv": price_file(4, 200)})
    assert "of 200 days" in page.answer
    page.upload({"second.csv": price_file(3, 300, "Other ")})
    page.click("Use only this file")
    assert "3 assets · 300 returns" in page.text(".st-key-preview")
    assert "looks like demand" not in page.text()

    page.click("Remove")
    page.upload({"table.csv": DEMAND_FILE})
    assert "table.csv looks like demand" in page.text()
    assert "unlike prices" in page.text(".ccp-warning")
    page.click("Use as demand")
    assert re.search("Falls short of demand .* of 80 scenarios", page.answer)
