"""Bad input gets a message that says where and why, and limits are kept."""

import copy
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from ccp_core.errors import InputError
from ccp_core.reading import budget
from ccp_core.reading.decisions import question
from ccp_core.reading.returns import read_returns
from tests.reading.support import PRICES, RETURNS, named, read, workbook

CSV = PRICES.to_csv()


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("51.13", "5l.13", "Row 4, column 'BRVO': '5l.13' is not a number"),
        ("51.13", "inf", "Row 4, column 'BRVO': 'inf' is not a number"),
        ("51.13", "1e999", "Row 4, column 'BRVO': '1e999' is too large"),
        ("51.13", '"51,13"', "Row 4, column 'BRVO': '51,13' is not a number with '.'"),
        ("51.13", "51%", "Row 4, column 'BRVO': '51%' has a percent sign"),
        ("51.13", "0", "2024-01-04, column 'BRVO': 0 is not a possible price"),
        ("51.13", "-51.13", "2024-01-04, column 'BRVO': -51.13 is not a possible price"),
        ("51.13", '"51.13', "Row 4 opens a quote"),
        ("1005.96", "1,005.96", "Row 3, column 6: '8.7' lies beyond"),
        ("2024-01-04", "2024-02-30", "Row 4, column 'Date': '2024-02-30' is not a date"),
        ("2024-01-04", "", "Row 4, column 'Date': the empty cell is not a date"),
        ("2024-01-02", "soon", "Row 2, column 'Date': 'soon' is not a date"),
        ("2024-02-27", "2024-O2-27", "Row 42, column 'Date': '2024-O2-27' is not a date"),
    ],
)
def test_a_bad_cell_is_named(old, new, message):
    with pytest.raises(InputError) as raised:
        read_returns(named("prices.csv", CSV.replace(old, new, 1)))
    assert message in str(raised.value)


def test_dates_without_a_year_are_not_dropped_as_labels():
    with pytest.raises(InputError, match="Row 2, column 'Date': '27 Feb' is not a date"):
        read(PRICES[::-1].to_csv(date_format="%d %b"))


def test_a_bad_cell_does_not_end_a_single_column():
    with pytest.raises(InputError, match="Row 3, column 'A': 'oops'"):
        read("A\n0.01\noops\n-0.02\n0.03\n")


def test_a_bad_cell_is_placed_in_its_file_and_sheet():
    book = workbook(Good=PRICES, Bad=PRICES.astype(object).replace(51.13, "x"))
    with pytest.raises(InputError, match=r"book\.xlsx, sheet 'Bad': Row 4, column 'BRVO': 'x'"):
        read_returns(named("book.xlsx", book), table="Bad")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"", "empty"),
        (b"Date,A,B\n", "No table of numbers"),
        (b"Date,A\n2024-01-02,100\n", "At least two"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><p>1,2</p>", "web page"),
        (b'[{"a": 1}]', "JSON"),
        (bytes(range(256)), "not a text"),
        (gzip.compress(CSV.encode())[:-20], "damaged"),
        (workbook(A=PRICES)[:-50], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (PRICES.to_parquet()[:-9], "damaged"),
        ("no-such-file.csv", "cannot be opened"),
        ([], "No file"),
        (None, "Expected a path"),
        ([CSV.encode(), PRICES.to_csv(index=False).encode()], "no dates"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_sources(source, message):
    with pytest.raises(InputError, match=message):
        read_returns(source)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "yield"}, "must be 'prices' or"),
        ({"header": 0}, "must be True or False"),
        ({"encoding": "klingon"}, "no text encoding"),
        ({"table": "Costs"}, "no table 'Costs'"),
        ({"kind": "returns"}, "loss of over 100%"),
        ({"kind": "prices"}, "not a possible price"),
    ],
)
def test_options_that_cannot_work(options, message):
    with pytest.raises(InputError, match=message):
        read((100 * RETURNS).to_csv(), **options)


def test_a_question_survives_copying_between_processes():
    asked = question("Why?", "kind", ("prices", "gross"))
    assert copy.deepcopy(asked).decision == asked.decision


@pytest.mark.parametrize(
    ("limit", "source", "message"),
    [
        ("MAX_UPLOAD_BYTES", io.BytesIO(b"1\n" * 600), "upload is over"),
        ("MAX_UPLOAD_BYTES", [b"1\n" * 300] * 2, "upload is over"),
        ("MAX_UNPACKED_BYTES", gzip.compress(CSV.encode()), "unpacked"),
        ("MAX_UNPACKED_BYTES", zipped(CSV), "unpacked"),
        ("MAX_UNPACKED_BYTES", workbook(A=PRICES), "unpacked"),
        ("MAX_UNPACKED_BYTES", pd.DataFrame({"A": ["x" * 50] * 99}).to_parquet(), "unpacked"),
        ("MAX_ROWS", b"1\n" * 1001, "rows"),
        ("MAX_ROWS", pd.DataFrame({"A": range(1001)}).to_parquet(), "rows"),
        ("MAX_COLUMNS", b"1;" * 1001, "columns"),
        ("MAX_CELLS", b"1\n" * 50 + b"1;" * 50, "cells"),
        ("MAX_CELLS", [b"1.5\n" * 600, b"2.5\n" * 600], "cells"),  # They count together.
        ("MAX_FILES", [b"1"] * 1001, "files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, source, message):
    monkeypatch.setattr(budget, limit, 1000)
    with pytest.raises(InputError, match=message):
        read_returns(source)


def test_a_far_off_cell_is_refused_before_the_sheet_is_built():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    buffer = io.BytesIO()
    book.save(buffer)
    with pytest.raises(InputError, match="17,179,869,184 cells"):
        read_returns(buffer)


def test_a_long_table_that_would_spread_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(budget, "MAX_CELLS", 1000)
    rows = [f"{date:%F},T{i},1.5" for i, date in enumerate(PRICES.index)] * 2
    with pytest.raises(InputError, match="cells"):
        read("\n".join(["Date,Ticker,Close", *rows]))
