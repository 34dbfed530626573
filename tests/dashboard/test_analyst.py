"""An analyst with a price file and a positions file, in a real browser."""

import io
import re
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.samples import synthetic_returns
from tests.dashboard.browsing import (
    button,
    download,
    enter,
    expect,
    expect_answer,
    table_rows,
    upload,
    upload_holdings,
    upload_together,
    visit,
    wait_until_drawn,
)

SHARES = pd.Series({"AAPL": 40_000, "JPM": 9000, "XOM": 4000, "MSFT": 8000}, name="Quantity")


def test_six_questions_from_a_price_file_and_a_positions_file(open_link, tmp_path):
    datasets = pytest.importorskip("skfolio.datasets", reason="skfolio is not installed")
    names = ["AAPL", "JNJ", "JPM", "KO", "MSFT", "PG", "WMT", "XOM"]
    prices = datasets.load_sp500_dataset()[names]["2007":"2013"]
    values = (SHARES * prices.iloc[-1]).fillna(0)[names]
    history, capital = prices.pct_change().dropna(), values.sum()
    returns, held = history[-1000:], values / capital
    today = np.sort(returns @ held)

    page = open_link("/?effort=quick")
    files = {"prices.csv": prices, "positions.csv": SHARES.rename_axis("Symbol")}
    upload_together(page, {name: table.to_csv().encode() for name, table in files.items()})
    button(page, "Use as holdings").click()
    page.get_by_role("radio", name="Fewest trades").click()
    expect_answer(page, f"of {len(history):,} days")
    enter(page, "Scenarios", "1000")
    expect_answer(page, "of 1,000 days")
    page.locator(".st-key-holdings summary").click()
    enter(page, "Trading cost", "0.1")
    expect(page.get_by_text("over 252 days")).to_be_visible()
    page.locator(".st-key-holdings summary").click()
    enter(page, "Loss limit", "1.5")
    expect_answer(page, "more than 1.5% on")
    wait_until_drawn(page)

    # What is my VaR at 95% and 99%?
    risk = table_rows(page, "Today against proposed")
    assert risk["VaR 95%, per day"][:3] == [
        f"{-today[50]:.2%}",
        "1.50%",
        f"{-capital * today[50]:,.0f}",
    ]
    assert risk["VaR 99%, per day"][0] == f"{-today[10]:.2%}"
    finding = f"take the 95% VaR from {-today[50]:.2%} to 1.50% per day"
    expect(page.get_by_role("heading", name=finding)).to_be_visible()
    expect(page.locator("[aria-live=polite]", has_text=finding)).to_be_attached()
    for part in (".st-key-card-risk", ".st-key-card-list", ".st-key-trace-charts .ccp-panels"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)

    # Which positions drive it?
    parts = -(returns * held)[returns @ held < today[50]].mean()
    drivers = table_rows(page, "What drives the risk")
    assert list(drivers)[1] == parts.idxmax()
    assert {name: drivers[name][2] for name in SHARES.index} == {
        name: f"{parts[name]:.3%}" for name in SHARES.index
    }

    # Which trades bring it under 1.5%?
    trades = pd.read_csv(download(page, "Download trades"), index_col="Asset")
    bought = trades["Shares"] * trades["Trade"].map({"Buy": 1, "Sell": -1})
    x = (SHARES.add(bought, fill_value=0) * prices.iloc[-1]).fillna(0)[names] / capital
    assert x.sum() == pytest.approx(1) and np.sort(returns @ x)[50] >= -0.015 - 1e-7
    assert list(table_rows(page, "Trades"))[1:] == list(trades.index)

    # What does that cost a year?
    yearly, once = 252 * (returns @ (x - held)).mean(), 0.001 * (x - held).abs().sum()
    card = page.locator(".st-key-card-list")
    expect(card).to_contain_text(f"({capital * abs(yearly):,.0f}) a year")
    expect(card).to_contain_text(f"({capital * once:,.0f}) once")

    # What if 2008 comes again? It is in the file, though not among the scenarios.
    crisis = (1 + history["2007-10-10":"2009-03-09"] @ np.c_[held, x]).prod() - 1
    stress = table_rows(page, "Stress")["Financial crisis, 2007 to 2009"]
    assert stress[:2] == [f"{total:.1%}" for total in crisis]
    page.get_by_text("The breaches, one by one").click()
    broken = (returns @ np.c_[held, x] < -0.015 - 1e-7).any(axis=1)
    assert list(table_rows(page, "Breaches"))[1:] == list(returns.index[broken].astype(str))

    # What do I send to my manager?
    report = shutil.copy(download(page, "Report"), tmp_path / "report.html")
    first_page = report.read_text(encoding="utf-8").split("</section>")[0]
    for words in (finding, "prices.csv", "2013-12-31", "Financial crisis", "of new ones"):
        assert words in first_page


def test_today_goes_to_the_frontier_the_backtest_and_the_study(open_link):
    dates, assets = "from=2023-01-01&to=2023-12-31", ["Tech 1", "Banks 1", "Utilities 1"]
    page = open_link(f"/?method=pendc-l&limit=1.5&cash_return=0&{dates}&only_owned=yes")
    returns = synthetic_returns().loc["2023", assets]
    expect_answer(page, f"of {len(returns)} days")
    page.locator(".st-key-holdings summary").click()
    upload_holdings(page, b"asset,weight\nTech 1,0.5\nBanks 1,0.3\nUtilities 1,0.2\n")
    expect(page.get_by_text("3 holdings · 3 of 24 assets")).to_be_visible()
    page.locator(".st-key-holdings summary").click()
    wait_until_drawn(page)
    button(page, "Pin today").click()
    expect(button(page, "Today is pinned")).to_be_disabled()
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(page.get_by_role("button", name="Pinned", exact=True)).to_be_disabled()
    enter(page, "Loss limit", "1.2")
    expect_answer(page, "more than 1.2%")

    today = returns @ [0.5, 0.3, 0.2]
    visit(page, "Frontier")
    page.get_by_role("radio", name="Yearly return against VaR").click()
    expect(page.locator(".ccp-card-title").first).to_have_text("Yearly return against VaR")
    expect(page.locator(".ccp-badge")).to_have_text("Finished")
    star = page.wait_for_function(
        """() => {
          const plot = document.querySelector('.ccp-plot');
          const isReturn = plot.layout?.yaxis.title.text.includes('a year');
          return isReturn && plot.data.find(trace => trace.name === 'Today');
        }"""
    ).json_value()
    assert star["x"][0] == pytest.approx(-100 * np.sort(today)[len(today) // 20])
    assert star["y"][0] == pytest.approx(100 * 261 * today.mean(), rel=0.01)

    visit(page, "Validate")
    page.get_by_role("radio", name="Backtest").click()
    expect(page.locator(".ccp-status")).to_contain_text("Finished 10 of 10 windows")
    breaches = (today[len(today) // 2 :] < -0.012).sum()
    expect(page.get_by_role("row").filter(has_text="Today")).to_contain_text(f"Today{breaches} (")

    visit(page, "Study")
    names = page.locator(".ccp-study th")
    expect(names).to_have_text(["", "Today's portfolio", "Limit 1.5%", "Limit 1.2%"])
    page.get_by_text("The last result on Solve", exact=True).click()
    wait_until_drawn(page)
    report = download(page, "HTML report").read_text(encoding="utf-8")
    assert "<h2>Frontier" in report and "<h2>Backtest" in report
    [entry] = ccp.load_study(io.BytesIO(download(page, "Study file").read_bytes())).entries
    script = runpy.run_path(str(download(page, "Python snippet")))
    assert set(script["problem"].assets) == {*assets, "Cash"}
    assert script["result"].objective == pytest.approx(entry.result.objective)


def test_holdings_that_cannot_be_valued_ask_and_lose_nothing(page):
    returns = synthetic_returns(3, 120).set_axis(["A", "B", "C"], axis=1)
    upload(page, "returns.csv", returns.to_csv().encode())
    expect_answer(page, "of 120 days")
    page.locator(".st-key-holdings summary").click()
    upload_holdings(page, b"Symbol,Position\nA,300\nB,100\nZ,5\nCash balance,100\n")
    error = page.locator(".ccp-notice.ccp-error")
    expect(error).to_contain_text("The holdings name Z, which")
    button(page, "Leave out of the holdings").click()
    button(page, "Allow cash").and_(page.locator(".stMain button")).click()
    expect(page.locator(".st-key-card-risk")).to_contain_text("Today against proposed")
    expect(page.locator(".st-key-query-unit")).to_contain_text("taken as amounts of money")
    button(page, "They are shares").click()
    expect(error).to_contain_text("type the price of A, B")

    upload_holdings(page, b"Symbol,Quantity,Price\nA,300,2\nB,100,4\n")
    expect(page.get_by_text(re.compile("2 holdings worth 1,000"))).to_be_visible()
    expect_answer(page, "of 120 days")
    page.get_by_role("combobox", name="Assets that may be held").click()
    page.get_by_role("option", name="C", exact=True).click()
    page.keyboard.press("Escape")
    expect(page.get_by_text("2 assets not to be held")).to_be_visible()
    expect(page.get_by_role("table", name="Trades")).to_contain_text(
        "ASell60.0%0.0%−60.00%600.00300.00"
    )
