"""The Compare page in a real browser."""

import re

import pandas as pd

from ccp_core.samples import synthetic_transport
from tests.dashboard.browsing import (
    button,
    choose,
    download,
    enter,
    expect,
    expect_answer,
    upload,
    visit,
)


def expect_finished(page, runs):
    expect(page.locator(".ccp-status")).to_contain_text(f"Finished {runs} of {runs} runs ended")


def row(page, method):
    return page.locator(".st-key-comparison tr").filter(has_text=method)


def test_a_deep_link_to_a_cold_server_compares_without_a_click(open_cold_link):
    page = open_cold_link("/Compare")
    expect_finished(page, 6)
    expect(page.locator(".ccp-sentence")).to_contain_text("best answer")
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    expect(page.locator(".st-key-comparison .ccp-pill.ccp-good")).to_have_count(6)
    headings = page.locator(".st-key-comparison thead th").all_inner_texts()
    assert not {"α", "S", "Solved"} & set(headings)


def test_a_method_that_finds_nothing_is_shown_with_a_remedy(open_link):
    page = open_link("/Compare?methods=pendc-l,cvar")
    expect(row(page, "CVaR")).to_contain_text("Not found")
    button(page, "Use an attainable limit").click()
    expect(row(page, "CVaR")).to_contain_text(re.compile("Feasible|optimal"))


def test_data_and_settings_carry_over_and_the_table_exports(open_link):
    page = open_link("/?model=transport&effort=quick")
    expect_answer(page, "25 allowed")
    upload(page, "demand.csv", synthetic_transport(2, 3, 200)[2].to_csv(index=False).encode())
    expect_answer(page, "10 allowed")
    enter(page, "Scenarios", "120")
    expect_answer(page, "6 allowed")

    visit(page, "Compare")
    expect_finished(page, 6)
    page.get_by_text("Exact (MIP)", exact=True).click()
    expect_finished(page, 7)
    expect(row(page, "Exact (MIP)")).to_contain_text("Proved optimal")
    expect(page.get_by_role("checkbox", name="Start the MIP")).not_to_be_checked()
    button(page, "More α and S").click()
    choose(page, "Also at these shares", "1%")
    expect_finished(page, 14)
    for _ in ("the list of values", "the menu, which covers the downloads"):
        page.locator(".ccp-title").click()
    expect(page.get_by_role("combobox", name="Also at these shares")).to_be_hidden()

    table = pd.read_csv(download(page, "CSV")).set_index(["alpha", "method"])
    assert set(table["scenarios"]) == {120}
    assert table["objective"][0.05, "mip"] < table["objective"][0.01, "mip"]
    assert r"\begin{tabular}" in download(page, "LaTeX").read_text()

    visit(page, "Solve")
    expect_answer(page, "of 120 scenarios; 6 allowed")
