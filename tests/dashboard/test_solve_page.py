"""The Solve page in a real browser."""

import numpy as np
import pandas as pd
import pytest

from ccp_core.samples import synthetic_prices, synthetic_transport
from tests.dashboard.browsing import (
    button,
    choose,
    download,
    enter,
    expect,
    expect_answer,
    start_endless_run,
    upload,
    upload_together,
)

VIOLATIONS_CHART = "document.querySelectorAll('.st-key-trace-charts .ccp-plot')[1]"
STEPS_DRAWN = f"({VIOLATIONS_CHART}?.data?.[0].x.at(-1) ?? 0)"


def test_it_opens_solved_and_replays(open_link):
    page = open_link("/")
    expect_answer(page, "of 1,000 days; 50 allowed")
    expect(page.locator(".ccp-status")).to_contain_text("% per day")
    expect(page.get_by_text("Synthetic sample")).to_be_visible()
    expect(page.locator(".ccp-plot.js-plotly-plot")).to_have_count(5)
    expect(page.get_by_role("table", name="Weights")).to_be_in_viewport(ratio=1)
    expect(page.locator(".st-key-trace-charts .ccp-panels")).to_be_in_viewport(ratio=1)

    caption = page.locator(".ccp-replay-caption")
    for step in (1, 2):
        button(page, "Next step").click()
        expect(caption).to_contain_text(f"Slow motion · step {step} of")
        page.wait_for_function(f"{STEPS_DRAWN} === {step}")
    button(page, "Resume").click()
    page.wait_for_function(f"{STEPS_DRAWN} > 2")

    enter(page, "Loss limit", "-5")
    expect(page.locator(".ccp-sentence")).to_contain_text("No solution")
    button(page, "Suggest").click()
    expect_answer(page, "50 allowed")


def test_upload_change_alpha_and_download(page):
    prices = synthetic_prices(8, 400, seed=1)
    upload(page, "prices.csv", prices.to_csv().encode())
    expect_answer(page, "of 400 days; 20 allowed")
    page.wait_for_function(f"{STEPS_DRAWN} > 0")
    chart = page.evaluate_handle(VIOLATIONS_CHART)

    page.get_by_role("slider", name="Allowed share").press("ArrowRight")
    expect_answer(page, "of 400 days; 22 allowed")
    assert chart.evaluate("chart => chart.isConnected"), "a remounted chart flickers"

    weights = pd.read_csv(download(page, "Download weights"), index_col=0).iloc[:, 0]
    limit = float(page.get_by_role("spinbutton", name="Loss limit").input_value()) / 100
    returns = prices.pct_change().dropna() @ weights
    assert weights.sum() == pytest.approx(1)
    assert (returns < -limit - 1e-6).sum() <= 22


def test_charts_grow_during_a_run_until_it_is_stopped(open_link):
    page = start_endless_run(open_link)
    for _ in range(2):
        page.wait_for_function(f"{STEPS_DRAWN} > {page.evaluate(STEPS_DRAWN)}")
    expect(page.locator(".ccp-badge")).to_have_text("Solving")
    button(page, "Stop").click()
    expect(page.locator(".ccp-badge")).to_contain_text("Stopped")
    expect(button(page, "Solve again")).to_be_enabled()
    page.get_by_text("Advanced").click()
    enter(page, "Time limit", "0.2")
    expect(page.locator(".ccp-badge")).to_contain_text("Time limit")


def test_a_bad_upload_keeps_the_settings_and_does_not_spoil_a_good_one(page):
    expect_answer(page, "50 allowed")
    page.get_by_role("slider", name="Allowed share").press("ArrowRight")
    expect_answer(page, "55 allowed")
    upload(page, "**bad**.csv", b"Date,A\n2024-01-02,1\n2024-01-03,oops\n2024-01-04,2\n")
    expect(page.get_by_text("**bad**.csv cannot be used")).to_be_visible()
    expect(page.locator(".ccp-notice.ccp-error")).to_contain_text("oops")
    upload(page, "words.csv", b"No numbers here")
    expect(page.get_by_text("words.csv cannot be used")).to_be_visible()

    prices = synthetic_prices(3, 200)
    upload_together(page, {f"{name}.csv": prices[name].to_csv().encode() for name in prices})
    expect_answer(page, "of 200 days; 11 allowed")
    expect(page.get_by_text("Left out **bad**.csv")).to_be_visible()

    page.get_by_role("slider", name="Most in one asset").press("Home")
    expect(page.locator(".ccp-notice.ccp-error")).to_contain_text("Raise the cap")
    page.get_by_role("slider", name="Most in one asset").press("End")
    expect_answer(page, "of 200 days; 11 allowed")


def test_a_decision_can_be_overridden(page):
    returns = synthetic_prices(4, 300).pct_change().dropna()
    upload(page, "returns.csv", returns.to_csv().encode())
    expect_answer(page, "of 300 days")
    page.locator(".st-key-preview summary").click()
    choose(page, "The numbers are", "prices")
    expect(page.locator(".ccp-notice.ccp-error")).to_be_visible()
    button(page, "Undo my choices").click()
    expect_answer(page, "of 300 days")


def test_an_error_brings_the_control_that_it_names(page):
    prices = synthetic_prices(4, 300)
    prices.iloc[100, 0] = 0
    upload(page, "prices.csv", prices.to_csv().encode())
    expect(page.locator(".ccp-notice.ccp-error")).to_contain_text("set “Codes for a missing value”")
    page.get_by_role("combobox", name="Codes for a missing value").click()
    page.get_by_role("option", name="0", exact=True).click()
    expect_answer(page, "of 299 days")


def test_demand_alone_says_how_much_to_stock(page):
    choose(page, "Model", "Transport or stock")
    expect_answer(page, "of 500 scenarios; 25 allowed")
    expect(page.locator(".st-key-answer-charts .js-plotly-plot")).to_have_count(4)
    expect(page.locator(".st-key-trace-charts .ccp-panels")).to_be_in_viewport(ratio=1)

    demand = synthetic_transport(2, 3, 60)[2].set_axis(["<b>Tea</b>", "Rice", "Salt"], axis=1)
    upload(page, "demand.csv", demand.to_csv(index=False).encode())
    expect_answer(page, "of 60 scenarios; 3 allowed")
    expect(page.locator(".xtick").get_by_text("<b>Tea</b>", exact=True)).to_be_visible()
    stock = pd.read_csv(download(page, "Download order list"), index_col="item")["quantity"]
    assert (demand > stock[demand.columns] + 1e-3).any(axis=1).sum() <= 3

    choose(page, "Method", "Exact (MIP)")
    expect(page.get_by_role("checkbox", name="Start the MIP")).to_be_checked()
    expect(page.locator(".ccp-status")).to_contain_text("Exact (MIP)")
    expect(page.locator(".ccp-badge")).to_have_text("Proved optimal")
    page.get_by_text("What was checked").click()
    expect(page.get_by_role("row").filter(has_text="global optimality")).to_contain_text("Yes")


def test_each_model_keeps_its_settings_and_an_instance_brings_its_own(page):
    returns = np.random.default_rng(0).normal(0.02, 0.01, (50, 3))
    rows = "\n".join(" ".join(map(str, row)) for row in [*np.eye(3), *returns])
    upload(page, "instance.txt", f"3 50 0.1 5 0.0002\n{rows}\n".encode())
    expect_answer(page, "Earns under 0.02% in 0 of 50 scenarios; 5 allowed")
    expect(page.locator(".st-key-card-risk")).to_contain_text("57.7")  # By the file's covariance.
    choose(page, "Model", "Norm problem")
    expect_answer(page, "of 500 scenarios; 50 allowed")
    choose(page, "Model", "Portfolio")
    expect_answer(page, "Earns under 0.02% in 0 of 50 scenarios; 5 allowed")
