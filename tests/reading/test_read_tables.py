"""Plain tables: demand, costs and capacities."""

import numpy as np
import pandas as pd
import pytest

from ccp_core.errors import InputError
from ccp_core.reading.decisions import AmbiguousInput
from ccp_core.reading.plain_tables import read_table
from tests.reading.support import named, workbook

DEMAND = pd.DataFrame(
    np.random.default_rng(0).integers(20, 60, (8, 3)).astype(float),
    columns=["Oslo", "Rome", "Bonn"],
)
COST = pd.DataFrame([[1.5, 2, 3], [4, 5, 6.5]], ["North", "South"], DEMAND.columns)
CAPACITY = pd.DataFrame({"Capacity": [100.0, 200]}, COST.index)


def table(text, **options):
    return read_table(text.encode(), **options).table


def assert_same(actual, expected):
    assert actual.to_numpy().tolist() == expected.to_numpy().tolist()
    assert list(actual.columns) == [str(name) for name in expected.columns]
    assert list(map(str, actual.index)) == list(map(str, expected.index))


@pytest.mark.parametrize("names", [DEMAND.columns, [101, 102, 103], [5001, 7310, 6200]])
@pytest.mark.parametrize("index", [True, False])
def test_wide_demand(names, index):
    demand = DEMAND.set_axis(names, axis=1)
    assert_same(table(demand.astype(int).to_csv(index=index)), demand)


@pytest.mark.parametrize("names", [DEMAND.columns, [101, 102, 103]])
@pytest.mark.parametrize("headings", [["scenario", "customer", "demand"], ["k", "j", "d"]])
def test_long_demand(names, headings):
    demand = DEMAND.set_axis(names, axis=1)
    long = demand.stack().reset_index().set_axis(headings, axis=1)
    assert_same(table(long.to_csv(index=False)), demand)


@pytest.mark.parametrize("start", [45_000, 200_001, 20_240_101, 2000])
@pytest.mark.parametrize("header", [True, False])
def test_demand_is_not_taken_for_dates(start, header):
    demand = DEMAND.assign(Oslo=start + np.arange(8.0))
    read = table(demand.astype(int).to_csv(index=False, header=header))
    assert read.to_numpy().tolist() == demand.to_numpy().tolist()


@pytest.mark.parametrize("corner", ["", "Source", "From/To"])
@pytest.mark.parametrize("rows", [["North", "South"], [7, 3]])
@pytest.mark.parametrize("columns", [DEMAND.columns, [101, 102, 103]])
def test_cost_matrix(corner, rows, columns):
    cost = COST.set_axis(rows).set_axis(columns, axis=1)
    assert_same(table(cost.to_csv(index_label=corner)), cost)


def test_long_costs():
    assert_same(table(COST.stack().rename_axis(["from", "to"]).rename("cost").to_csv()), COST)


@pytest.mark.parametrize(
    ("text", "index", "columns", "values"),
    [
        ("Plant,Capacity\nA,100\nB,200\n", ["A", "B"], ["Capacity"], [[100], [200]]),
        ("Name,Capacity\nAnn,1\nMax,2\n", ["Ann", "Max"], ["Capacity"], [[1], [2]]),
        ("A,100\nB,200\n", ["A", "B"], ["Column 1"], [[100], [200]]),
        ("Plant,Capacity\n101,100\n", ["101"], ["Capacity"], [[100]]),
        ("A,B\n100,200\n", [0], ["A", "B"], [[100, 200]]),
        ("101,102\n500,700\n", [0], ["101", "102"], [[500, 700]]),
        ("100\n200\n", [0, 1], ["Column 1"], [[100], [200]]),
        ("100;250;300\n", [0], ["Column 1", "Column 2", "Column 3"], [[100, 250, 300]]),
    ],
)
def test_capacities(text, index, columns, values):
    assert table(text).to_dict("split") == {"index": index, "columns": columns, "data": values}


def test_names_that_look_like_the_values_are_a_question():
    text = "101,102,103\n99,104,101\n105,98,100\n"
    with pytest.raises(AmbiguousInput, match="header"):
        table(text)
    assert list(table(text, header=True)) == ["101", "102", "103"]
    assert table(text, header=False).shape == (3, 3)


def test_the_first_column_can_be_declared_names():
    assert list(table("Site,A\n70,1\n30,2\n", labels="names").index) == ["70", "30"]


def test_totals_are_left_out():
    cost = COST.assign(Total=COST.sum(axis=1))
    cost.loc["Total"] = cost.sum()
    assert_same(table(cost.to_csv()), COST)


def test_a_missing_value_is_named():
    with pytest.raises(InputError, match="row 'South', column 'Bonn': the value is missing"):
        table(COST.to_csv().replace("6.5", ""))


TABLES = {"Demand": DEMAND, "Cost": COST, "Capacity": CAPACITY}


@pytest.mark.parametrize(
    "source",
    [
        workbook(**TABLES),
        [named(f"{name}.csv", frame.to_csv()) for name, frame in TABLES.items()],
        "\n".join(f"{name}\n{frame.to_csv()}" for name, frame in TABLES.items()).encode(),
    ],
    ids=["sheets", "files", "one below another"],
)
def test_several_tables(source):
    found = [read_table(source, table=number) for number in (1, 2, 3)]
    assert [data.name for data in found] == list(TABLES)
    for data in found:
        assert_same(data.table, TABLES[data.name])
    assert_same(read_table(source, table="cost").table, COST)


@pytest.mark.parametrize("separator", [", ", "; "])
def test_a_space_after_the_separator_beside_names_with_spaces(separator):
    text = "Source,Capacity\nDepot 1,3954\nDepot 2,20\n".replace(",", separator)
    assert table(text)["Capacity"].to_dict() == {"Depot 1": 3954, "Depot 2": 20}


def test_a_stray_byte_spoils_no_other_name():
    content = "Source,Capacity\nSão José,1\nMünchen,2\nCaf?,3\n".encode().replace(b"?", b"\xe9")
    assert list(read_table(content).table.index[:2]) == ["São José", "München"]
