"""The Frontier page in a real browser."""

import pandas as pd

from tests.dashboard.browsing import button, download, expect, expect_answer, visit


def expect_frontier(page):
    expect(page.locator(".ccp-status")).to_contain_text("Finished PenDC-L · 10 of 10 points")


def test_a_cold_link_draws_a_frontier_whose_points_open_on_the_solve_page(open_cold_link):
    page = open_cold_link("/Frontier?method=pendc-l&scenarios=400")
    expect_frontier(page)
    table = pd.read_csv(download(page, "CSV"))
    assert table["objective"].is_monotonic_decreasing
    chart = page.locator(".ccp-plot").first
    expect(chart).to_contain_text("CVaR has no answer")
    dots = chart.locator(".scatterlayer .trace").nth(2).locator(".point")
    expect(dots).to_have_count(10)
    dots.last.click(force=True)  # Plotly listens on a layer over the points.
    expect_answer(page, f"Loses more than {-100 * table['min_return'].iloc[-1]:.4g}")

    visit(page, "Frontier")
    page.get_by_text("Allowed breaches", exact=True).click()
    expect(page.locator(".ccp-sentence")).to_contain_text("At your 5% α")
    expect_frontier(page)
    button(page, "Open a point").press("Enter")
    page.get_by_role("menuitem", name="8%").press("Enter")
    expect_answer(page, "32 allowed")

    visit(page, "Frontier")
    expect_frontier(page)
    tightest = page.locator(".st-key-run b").first.inner_text()
    button(page, "Use this limit").click()
    expect_answer(page, f"Loses more than {tightest}")
