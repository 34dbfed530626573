"""The Solve page: its answers, and what it offers when there is none."""

import re

import numpy as np
import pytest

from ccp_core.samples import synthetic_returns, synthetic_transport
from tests.dashboard.drawing import assert_drawable
from tests.dashboard.files import csv_file, read_csv


def test_it_opens_solved_and_suggests_a_limit_where_there_is_no_solution(open_link):
    page = open_link("/")
    assert "of 1,000 days; 50 allowed" in page.answer
    assert "% per day" in page.text(".ccp-status")
    assert "Synthetic sample" in page.text(".st-key-sample-bar")
    assert len(page.panels()) == 5
    assert_drawable(page.panels())

    page.set("Loss limit", -5.0)
    assert "No solution" in page.text(".ccp-sentence")
    page.click("Suggest")
    assert "50 allowed" in page.answer


def test_demand_alone_says_how_much_to_stock(page):
    page.set("Model", "transport")
    assert "of 500 scenarios; 25 allowed" in page.answer
    assert len(page.panels("answer-charts")) == 4

    demand = synthetic_transport(2, 3, 60)[2]
    page.upload({"demand.csv": csv_file(demand, index=False)})
    assert "of 60 scenarios; 3 allowed" in page.answer
    stock = read_csv(page.download("Download order list"), index_col="item")["quantity"]
    assert (demand > stock[demand.columns] + 1e-3).any(axis=1).sum() <= 3

    page.set("Method", "mip")
    assert page.value("Start the MIP") is True
    assert page.badge == "Proved optimal" and "Exact (MIP)" in page.text(".ccp-status")
    checks = page.texts(".st-key-certificate tr")
    assert next(row for row in checks if "global optimality" in row).startswith("Yes")


def test_each_model_keeps_its_settings_and_an_instance_brings_its_own(page):
    returns = np.random.default_rng(0).normal(0.02, 0.01, (50, 3))
    rows = "\n".join(" ".join(map(str, row)) for row in [*np.eye(3), *returns])
    page.upload({"instance.txt": f"3 50 0.1 5 0.0002\n{rows}\n".encode()})
    assert "Earns under 0.02% in 0 of 50 scenarios; 5 allowed" in page.answer
    assert "57.7" in page.text(".st-key-card-risk")  # By the file's covariance.
    page.set("Model", "norm")
    assert "of 500 scenarios; 50 allowed" in page.answer
    page.set("Model", "portfolio")
    assert "Earns under 0.02% in 0 of 50 scenarios; 5 allowed" in page.answer


def test_the_nearest_limit_gives_a_solution(open_link):
    page = open_link("/?scenarios=150&limit=-1&cap=40&effort=quick&method=cvar")
    page.finish()
    limit = re.search(r"[\d.]+", page.control("Use a limit of", "button").label).group()
    page.click("Use a limit of")
    assert f"Loses more than {limit}" in page.answer and "of 150 days" in page.answer
    assert (page.value("Loss limit"), page.link["cap"]) == (float(limit), "40")
    page.visit("Validate")
    assert "has seen the future" in page.text(".st-key-run")


def test_a_mandate_is_obeyed_named_when_impossible_and_kept(open_link):
    def give_groups(rows):
        page.upload({"groups.csv": f"group,assets,min,max\n{rows}".encode()}, "Or fill the table")

    page = open_link("/?scenarios=150&limit=3&effort=quick&min_weight=-10&max_gross=140")
    page.open_bar("mandate")
    page.set("Table", "Groups")
    give_groups("**Tech**,Tech 1;Tech 2,60%,\nBanks,Banks 1,90%,\n")
    assert re.search(r"conflict.*\*\*Tech\*\*", page.text(".ccp-status"))

    give_groups("Tech,Tech 1;Tech 2,30%,\n")
    page.visit("Study")
    page.visit("Solve")
    assert "of 150 days" in page.answer
    assert page.heading("Rules") == "each weight at least -10% · gross exposure at most 140%"
    weights = read_csv(page.download("Download weights"), index_col=0)["weight"]
    assert weights[["Tech 1", "Tech 2"]].sum() >= 0.3 - 1e-6
    assert -0.1 - 1e-6 <= weights.min() < 0
    assert weights.abs().sum() <= 1.4 + 1e-6


def test_the_bar_names_the_dates_in_use(open_link):
    page = open_link("/?effort=quick&scenarios=250")
    used = synthetic_returns().index[-250:]
    extent = f"the latest 250 of 1,000 returns · {used[0]:%b %Y} to {used[-1]:%b %Y}"
    assert extent in page.text(".st-key-sample-bar")


@pytest.mark.parametrize("address", ["/?method=cvar&", "/Compare?methods=cvar&"])
def test_work_that_the_chosen_backend_did_not_do_is_pointed_out(open_link, address):
    """These programs are too large for DAQP."""
    page = open_link(f"{address}model=transport&backend=daqp&alpha=50")
    assert re.search(r"Clarabel took over on \d+ program", page.text())
    page.set("Backend", "highs")
    assert "Clarabel" not in page.text()


def test_a_time_limit_ends_a_run_and_says_so(open_link):
    page = open_link("/?effort=thorough&time_limit=0.2&beta=1.0001&sigma0=1e-12")
    assert page.badge.startswith("Time limit")


@pytest.mark.parametrize(
    "link",
    [
        "scenarios=400&limit=0.8&cash_return=0",
        "scenarios=400&limit=0.8&cash_return=0&second_limit=1.5&second_alpha=2",
        "model=transport&scenarios=200&alpha=10",
    ],
)
def test_with_a_margin_the_chart_of_breaches_shows_the_headlines_count(open_link, link):
    page = open_link(f"/?method=pendc-l&safeguard=yes&{link}")
    chart = page.panels("trace-charts")[1]
    run, *_, mark = chart["data"]
    counts = re.findall(r"(\d+) of \d+", page.answer)
    assert len(counts) == 1 + ("second" in link) and run["y"][-1] > int(counts[0])
    assert chart["title"].endswith("in breach of a stricter limit")
    assert f"{' and '.join(counts)} at your limit" in mark["text"][0]
    low, high = chart["layout"]["yaxis"]["range"]
    assert mark["y"] == list(map(int, counts)) and low < min(mark["y"]) <= max(mark["y"]) < high

    page.set("Keep the", False)
    chart = page.panels("trace-charts")[1]
    assert chart["title"].endswith("in breach") and len(chart["data"]) == len(counts)


def test_with_weighted_days_the_mark_shows_the_headlines_probability(open_link):
    link = "scenarios=400&limit=0.8&cash_return=0&half_life=300"
    page = open_link(f"/?method=pendc-l&safeguard=yes&{link}")
    (probability,) = re.findall(r"probability of ([\d.]+%)", page.answer)
    mark = page.panels("trace-charts")[1]["data"][-1]
    assert f"{probability} at your limit" in mark["text"][0]


def test_charts_get_a_higher_number_exactly_when_they_change(open_link):
    page = open_link("/?method=cvar&scenarios=100&limit=3")
    page.finish()
    first = page.number_of_update("trace-charts")
    page.visit("Solve")
    assert page.number_of_update("trace-charts") == first
    page.set("Scenarios", 80)
    assert page.number_of_update("trace-charts") > first
