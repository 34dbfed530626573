"""A wild quantity and a lone date are named with their row, and honest data raise no alarm."""

import codecs
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.reading.mandates import read_bounds, read_groups
from ccp_core.reading.positions import read_positions, read_weights

BARCODE = 4006381333931
DAYS = pd.date_range("2024-01-01", periods=120, name="Date")
DEMAND = pd.DataFrame(np.random.default_rng(0).poisson(5, (120, 3)), DAYS, ["Mug", "Cup", "Pot"])
PRICES = 100 * (1 + (DEMAND - 5) / 500).cumprod()
DATA = Path(__file__).parents[2] / "data"


def as_lines(table, value="Quantity"):
    return table.rename_axis(columns="Item").stack().rename(value).reset_index()


def alarms(table, reader=ccp.read_transport, **options):
    text = table.to_csv(index=not isinstance(table.index, pd.RangeIndex))
    return alarms_in(reader(text.encode(), **options))


def alarms_in(data):
    return " ".join(w for w in data.warnings if "Check these q" in w or "Check these d" in w)


def with_barcode(value=BARCODE):
    table = DEMAND.copy()
    table.iloc[10, 1] = value
    return table


@pytest.mark.parametrize(
    ("table", "place"),
    [
        (with_barcode(), "row 12 "),
        (with_barcode().reset_index(drop=True), "row 12 "),
        (with_barcode().iloc[::-1], "row 111 "),
        (as_lines(with_barcode()), "row 33 "),
        (
            pd.concat([as_lines(DEMAND + 1), as_lines(with_barcode())], ignore_index=True),
            "row 393 ",
        ),
        (with_barcode().T.rename_axis("Item"), "row 3, column 12 "),
    ],
)
def test_a_barcode_is_named_in_every_layout(table, place):
    assert f"which were kept: {BARCODE} for 'Cup' in {place}" in alarms(table)


def test_a_barcode_that_is_returned_or_rarely_sold_is_named():
    extra = pd.DataFrame(
        {"Date": DAYS[3], "Item": ["Mug", "Mug", "Lid"], "Quantity": [BARCODE, -BARCODE, 50123456]}
    )
    found = alarms(pd.concat([as_lines(DEMAND), extra], ignore_index=True))
    assert all(f"in row {row} " in found for row in (362, 363, 364))


def test_an_item_that_is_left_out_raises_no_alarm():
    assert not alarms(as_lines(with_barcode()), drop="Cup")


def moved(table, row, date):
    dates = table.index.to_list()
    dates[row] = pd.Timestamp(date)
    return table.set_axis(pd.DatetimeIndex(dates, name="Date"))


@pytest.mark.parametrize("date", ["2042-01-11", "2023-01-11", "1970-01-01"])
def test_a_lone_date_is_named_in_every_layout(date):
    demand, prices = moved(DEMAND, 10, date), moved(PRICES, 10, date)
    assert f"{date} in row 12. All others lie between 2024-01-01 and 2024-04-29." in alarms(demand)
    assert f"{date} in row 32." in alarms(as_lines(demand), period="week")
    assert f"{date} in the heading of column 12." in alarms(demand.T.rename_axis("Item"))
    assert f"{date} in row 12." in alarms(prices, ccp.read_returns)
    assert f"{date} in row 32." in alarms(as_lines(prices, "Close"), ccp.read_returns)
    assert f"{date} in column 12." in alarms(prices.T.rename_axis("Ticker"), ccp.read_returns)


def test_promotions_and_intermittent_items_raise_no_alarm():
    rng, days = np.random.default_rng(1), pd.date_range("2022-01-01", periods=730, name="Date")
    promoted = rng.poisson(4, (730, 20)) * np.where(rng.random((730, 20)) < 0.01, 100, 1)
    lumpy = np.ceil(rng.lognormal(1, 1.5, (730, 200))) * (
        rng.random((730, 200)) < np.geomspace(0.001, 0.3, 200)
    )
    table = pd.DataFrame(np.hstack([promoted, lumpy]), days).add_prefix("Item ")
    table["Bulk"] = rng.poisson(2e6, 730)
    assert not alarms(table) and not alarms(
        as_lines(table).query("Quantity > 0").reset_index(drop=True)
    )
    for count in (6, 8, 12, 20, 40):
        assert not alarms(DEMAND[:count].set_axis(days[np.sort(rng.choice(730, count, False))]))
    seasons = days[days.month.isin([6, 7])][:120]
    assert not alarms(DEMAND.set_axis(seasons))


def test_the_samples_raise_no_alarm():
    assert not alarms_in(ccp.read_returns(DATA / "synthetic-prices.csv"))
    for name in ("sales", "demand"):
        assert not alarms_in(ccp.read_transport(DATA / f"synthetic-{name}.csv"))


def test_real_demand_raises_no_alarm(instances):
    files = list((instances.parent / "demand").glob("*.csv"))
    assert files and not any(alarms_in(ccp.read_transport(file)) for file in files)


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (read_weights, "asset,weight\nSociété,0.4\nB,0.6\n"),
        (read_weights, "Société,0.4\nB,0.6\n"),
        (lambda file: read_positions(file).valued(None).weights, '"Ticker",Value\nA,40\nÉ,60\n'),
        (read_bounds, "asset,min,max\nSociété,0.1,0.5\n"),
        (read_groups, '"group",assets,min,max\nBanks,"Société, B",0.1,0.5\n'),
    ],
)
def test_a_byte_order_mark_changes_nothing(reader, text):
    plain, marked = (repr(reader(mark + text.encode())) for mark in (b"", codecs.BOM_UTF8))
    assert marked == plain and ("É" in plain or "Société" in plain)
