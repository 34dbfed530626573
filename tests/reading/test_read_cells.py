"""The spellings of numbers and dates."""

import pandas as pd
import pytest

from ccp_core.reading.decisions import AmbiguousInput
from ccp_core.reading.plain_tables import read_table
from tests.reading.support import PRICES, RETURNS, assert_reads_as, read


def values(*cells, separator="\t", **options):
    rows = [f"{name}{separator}{cell}" for name, cell in zip("ABCDE", cells, strict=False)]
    text = "\n".join([f"Name{separator}Value", *rows])
    return read_table(text.encode(), **options).table["Value"].tolist()


def dates(*cells, **options):
    text = "Date;A\n" + "".join(f"{cell};{i}\n" for i, cell in enumerate(cells))
    index = read_table(text.encode(), **options).table.index
    return [str(date).removesuffix(" 00:00:00") for date in index]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1\u00a0234,5", 1234.5), ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5), ("$1,234.50", 1234.5), ("-$2.5", -2.5), ("$-2.5", -2.5),
        ("2,5 €", 2.5), ("CHF 2.5", 2.5), ("(2.5)", -2.5), ("($2.50)", -2.5), ("(2.5%)", -0.025),
        ("−2.5", -2.5), ("2.5-", -2.5), ("+2,5 %", 0.025), ("2.5E-3", 0.0025), ("2,5e-3", 0.0025),
        (".5", 0.5), ('="2.5"', 2.5), ("２．５", 2.5), ("0,125", 0.125), ("1.234.567", 1234567),
    ],
)  # fmt: skip
def test_numbers(cell, value):
    assert values(cell, "0") == [pytest.approx(value), 0]


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ";"), ("1,234", ";"), ("1,234", "\t")])
def test_a_mark_before_three_digits_is_a_question(cell, separator):
    with pytest.raises(AmbiguousInput, match="decimal"):
        values(cell, "987", separator=separator)
    answers = {values(cell, "987", separator=separator, decimal=mark)[0] for mark in ".,"}
    assert answers == {1.234, 1234}


def test_one_cell_settles_the_mark_for_all():
    assert values("1.234", "9,5") == [1234, 9.5]


@pytest.mark.parametrize(
    "cell", ["", "#N/A", "#N/A N/A", "#DIV/0!", "#NV", "NaN", "null", "-", "."]
)
def test_missing_values(cell):
    data = read(RETURNS.to_csv().replace("-0.039399553102", cell))
    assert_reads_as(data, RETURNS[1:])


@pytest.mark.parametrize("code", ["-99.99", "-999"])
def test_missing_codes(code):
    data = read((100 * RETURNS).round(8).to_csv().replace("-3.93995531", code))
    assert_reads_as(data, RETURNS[1:])
    assert code in data.warnings[0]


def test_a_missing_code_is_a_value_among_its_like_or_on_request():
    assert values("-999", "-1200", "5") == [-999, -1200, 5]
    assert values("-999", "5", missing="none") == [-999, 5]


def test_further_missing_codes():
    text = PRICES.to_csv().replace("1047.22", "0").replace("52.59", "halted")
    assert_reads_as(read(text, missing="0 halted"), RETURNS[1:])


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%m-%Y", "%y-%m-%d", "%Y/%m/%d",
        "%Y%m%d", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%a, %d %b %Y", "%A, %B %d, %Y",
        "%Y年%m月%d日", "%Y-%m-%dT16:00:00Z", "%Y-%m-%d 00:00:00+09:00", "%m/%d/%Y 4:00 PM",
        "%Y-%m-%d 09:30:00 EST",
    ],
)  # fmt: skip
def test_dates(spelling):
    assert_reads_as(read(PRICES.set_axis(PRICES.index.strftime(spelling)).to_csv()))


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("202403", "2024-03-01"), ("2024-03", "2024-03-01"), ("Mar-24", "2024-03-01"),
        ("2024Q2", "2024-04-01"), ("1999", "1999-01-01"), ("45293", "2024-01-02"),
        ("1704153600", "2024-01-02"), ("1704153600000", "2024-01-02"),
        ("2. März 2024", "2024-03-02"), ("2nd Feb 1998", "1998-02-02"), ("31/12/98", "1998-12-31"),
    ],
)  # fmt: skip
def test_periods_and_codes(cell, day):
    assert dates(cell) == [day]


def test_day_and_month_that_cannot_be_told_apart_are_a_question():
    cells = ("01/02/2024", "01/03/2024", "01/04/2024")
    with pytest.raises(AmbiguousInput, match="date_order") as asked:
        dates(*cells)
    assert asked.value.decision.choices == ("dmy", "mdy")
    assert dates(*cells, date_order="dmy")[-1] == "2024-04-01"
    assert dates(*cells, date_order="mdy")[-1] == "2024-01-04"


def test_even_spacing_tells_monthly_dates():
    months = pd.date_range("2022-01-01", periods=20, freq="MS")
    assert dates(*months.strftime("%d/%m/%Y")) == list(months.strftime("%Y-%m-%d"))


def test_times_within_a_day_stay_in_order_when_the_clocks_go_back():
    hours = pd.date_range("2024-10-27", periods=12, freq="h", tz="Europe/Berlin")
    assert dates(*hours) == [str(h).removesuffix(" 00:00:00") for h in hours.tz_convert(None)]


def test_a_time_column_belongs_to_the_date():
    text = "Date,Time,A\n2024-01-02,09:30,100\n2024-01-02,10:30,101\n2024-01-03,09:30,103\n"
    assert [str(time) for time in read(text).returns.index.time] == ["10:30:00", "09:30:00"]
