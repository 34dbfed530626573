"""Names that Markdown, HTML, Plotly or a spreadsheet would act on stay text."""

import io

import numpy as np
import pandas as pd
import pytest

from ccp_core.samples import synthetic_transport
from tests.browser.browsing import (
    button,
    choose,
    download,
    enter,
    expect,
    expect_answer,
    open_group,
    table_rows,
    upload,
    upload_holdings,
    visit,
    wait_until_drawn,
)

pytestmark = pytest.mark.slow

NAMES = [
    "![a](a.png)", "[b](b.html)", "<img src=c>", "<b>d</b>&amp;", "=cmd", "$x$", ":red[x]", "%{x}",
]  # fmt: skip
FILE_NAME = "![a](a.png) <img src=c> $x$ :red[x] :smile: www.a.example"
MARKUP = "img[src='a.png'], img[src='c'], a[href*='b.html'], a[href*='example'], .katex"


def workbook(sheets):
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name)
            for row in writer.sheets[name].iter_rows():
                for cell in row:
                    if cell.data_type == "f":
                        cell.data_type = "s"
    return content.getvalue()


def expect_ticks(page, axis):
    for name in NAMES:
        expect(page.locator(f".{axis}tick").get_by_text(name, exact=True).first).to_be_visible()
    expect(page.locator(MARKUP)).to_have_count(0)


def hover_texts(page, chart):
    """Return what Plotly shows over each point of the first trace."""
    return (
        page.locator(".ccp-card", has_text=chart)
        .locator(".ccp-plot")
        .evaluate(
            """async plot => {
          const texts = [];
          for (const pointNumber of plot.data[0].hovertext.keys()) {
            let label;
            // Plotly throttles hovers, and a redraw clears them.
            for (let tries = 0; !label && tries < 100; tries++) {
              ccpPlotly.Fx.unhover(plot);
              ccpPlotly.Fx.hover(plot, [{curveNumber: 0, pointNumber}]);
              await new Promise(resume => setTimeout(resume, 60));
              label = plot.querySelector(".hovertext");
            }
            texts.push(label.textContent);
          }
          return texts;
        }"""
        )
    )


def defused(names):
    return {f"'{name}" if name.startswith("=") else name for name in names}


def test_pasted_asset_names(page):
    expect_answer(page, "50 allowed")
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (200, 8)), columns=NAMES)
    button(page, "Paste").click()
    cells = returns.to_csv(sep="\t", index=False)
    page.get_by_role("textbox", name="Cells from a spreadsheet").fill(cells)
    button(page, "Use this table").click()
    expect_answer(page, "of 200 scenarios")
    page.keyboard.press("Escape")
    open_group(page, "Objective")
    enter(page, "Risk aversion", "1000")  # So that all are held.
    expect(page.get_by_role("heading", name="8 of 8 assets held")).to_be_visible()
    assert set(table_rows(page, "Weights")) == {"Asset", *NAMES}

    page.locator(".st-key-holdings summary").click()
    upload_holdings(page, f"asset,weight\n{NAMES[2]},0.5\n{NAMES[0]},0.5\n".encode())
    expect(page.locator(".ccp-sentence")).to_contain_text("8 trades")
    shock = page.get_by_role("textbox", name="Your own shock")
    shock.fill(f"{NAMES[2]} = -10")
    shock.press("Enter")
    expect(page.get_by_role("table", name="Stress")).to_contain_text(f"{NAMES[2]} -10%")
    wait_until_drawn(page)
    assert set(table_rows(page, "Trades")) == {"Asset", *NAMES}
    assert set(table_rows(page, "What drives the risk")) == {"Asset", "Total", *NAMES}
    expect(page.locator(MARKUP)).to_have_count(0)
    assert set(pd.read_csv(download(page, "Download weights"))["asset"]) == defused(NAMES)
    assert set(pd.read_csv(download(page, "Download trades"))["Asset"]) == defused(NAMES)

    visit(page, "Compare")
    expect_ticks(page, "x")


def test_file_sheet_source_and_customer_names(page):
    cost, capacity, demand = synthetic_transport(8, 8, 60)
    sheets = {
        "demand <b>$x$": demand.set_axis(NAMES, axis=1),
        "cost <img src=c>": cost.set_axis(NAMES).set_axis(NAMES, axis=1),
        "capacity %{x}": capacity.set_axis(NAMES).to_frame("Capacity"),
    }
    expect_answer(page, "50 allowed")
    choose(page, "Model", "Transport or stock")
    expect_answer(page, "25 allowed")
    upload(page, f"{FILE_NAME}.xlsx", workbook(sheets))
    expect_answer(page, "of 60 scenarios")
    preview = page.locator(".st-key-preview")
    preview.locator("summary").click()
    expect(preview).to_contain_text("cost <img src=c>")
    assert FILE_NAME in preview.locator("summary").text_content().replace("\u2060", "")
    for table in (0, 1):  # The file as it stands, and as it was read.
        expect(preview.locator("thead").nth(table).locator("th")).to_contain_text(NAMES)
    expect_ticks(page, "x")
    expect_ticks(page, "y")
    assert {text.rsplit(": ", 1)[0] for text in hover_texts(page, "Capacity use")} == set(NAMES)
    plan = pd.read_csv(download(page, "Download plan"))
    assert set(plan["customer"]) == defused(NAMES) >= set(plan["source"])
