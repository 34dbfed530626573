"""Several people on one server, in a real browser."""

import re

import psutil

from ccp_core.samples import synthetic_prices
from tests.dashboard.browsing import (
    button,
    choose,
    expect,
    expect_answer,
    start_endless_run,
    upload,
)


def test_a_long_run_queues_only_long_runs_and_ends_with_its_tab(open_link):
    other_page = open_link("/?effort=quick&scenarios=100")
    expect_answer(other_page, "of 100 days")  # Before the endless run takes the cores.
    page = start_endless_run(open_link)
    upload(other_page, "mine.csv", synthetic_prices(3, 60).to_csv().encode())
    expect_answer(other_page, "of 60 days")
    expect(other_page.get_by_text("big.csv")).to_have_count(0)
    expect(page.locator(".st-key-headline")).not_to_contain_text("of 60 days")

    # By now, or soon, the endless run holds the only place for a long one.
    expect(page.locator(".ccp-status")).to_contain_text(re.compile(r"steps, ([4-9]|\d\d+)\.\d s"))
    choose(other_page, "Method", "Exact (MIP)")
    expect(other_page.locator(".ccp-status")).to_contain_text("number 1 in the queue")
    page.close()
    expect(other_page.locator(".ccp-badge")).to_have_text("Proved optimal")


def test_a_killed_worker_costs_one_run(open_link, server):
    page = start_endless_run(open_link)
    for worker in psutil.Process(server.pid).children():
        worker.kill()
    expect(page.locator(".ccp-badge")).to_have_text("Failed")
    expect(page.locator(".ccp-status")).to_contain_text("ended unexpectedly")
    button(page, "Solve again").click()
    expect(page.locator(".ccp-badge")).to_have_text("Solving")
