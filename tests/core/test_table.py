"""The one table, and the one template that writes it."""

import re
from pathlib import Path

import pandas as pd
from bs4 import BeautifulSoup

from ccp_core.present.markup import macros
from ccp_core.present.table import Cell, Format, Table

ROOT = Path(__file__).parents[2]
HOSTILE = '"><b onclick="x">&amp;{{ 1 }}'


def drawn(table, **options):
    return BeautifulSoup(macros("table.html").table(table, **options), "html.parser")


def texts(page, part):
    return [[cell.text for cell in row.select("th, td")] for row in page.select(f"{part} tr")]


def test_text_stays_text_wherever_it_stands():
    cell = Cell(HOSTILE, colour=HOSTILE, badge=HOSTILE, hint=HOSTILE, aside=HOSTILE)
    page = drawn(Table.of_rows(HOSTILE, {HOSTILE: HOSTILE, "": ""}, [[HOSTILE, cell]]))
    assert not page.select("b, [onclick]")
    assert texts(page, "table") == [[HOSTILE, ""], [HOSTILE, f"{HOSTILE}{HOSTILE} {HOSTILE}"]]
    assert page.select_one(".ccp-pill")["title"] == HOSTILE


def test_a_long_table_counts_what_it_leaves_out_and_keeps_its_total():
    cells = pd.DataFrame({"Asset": ["A", "B", "C", "Total"], "Weight": [0.25, -0.5, 1.0, 0.75]})
    table = Table("Weights", cells, {"Weight": Format.ROUGH_PERCENT}, has_total=True)
    page = drawn(table, most=2, bars="Weight")
    assert texts(page, "tbody") == [["A", "25.0%", ""], ["B", "−50.0%", ""], ["and 1 more"]]
    assert texts(page, "tfoot") == [["Total", "75.0%"]]
    assert [bar["style"] for bar in page.select(".ccp-bar div")] == ["width:25.0%", "width:50.0%"]


def test_rows_may_be_short_stressed_and_grouped_under_equal_headings():
    table = Table.of_rows("Runs", ["Run", "Run"], [["a", "1"], ["b"], ["c", "3"]])
    page = drawn(table, best=[2], breaks=[1])
    assert texts(page, "table") == [["Run", "Run"], ["a", "1"], ["b", "–"], ["c", "3"]]
    assert [len(body.select("tr")) for body in page.select("tbody")] == [1, 2]
    assert page.select_one("tr.ccp-best").text == "c3"


def test_only_one_template_writes_a_table():
    writers = [
        file.name
        for package in ("ccp_core", "ccp_dashboard")
        for file in (ROOT / package).rglob("*")
        if file.suffix in (".py", ".html", ".js")
        and re.search(r"<table|<td|\.to_html\(", file.read_text(encoding="utf-8"))
    ]
    assert writers == ["table.html"]
