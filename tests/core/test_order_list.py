"""The planner's answer: item by item, in whole units, over a lead time."""

import json
import re
import zipfile
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import ccp_core as ccp
from ccp_core.analysis.stock.orders import each_alone, order_list, routes
from ccp_core.cli import main
from ccp_core.samples import synthetic_transport

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=25)
SALES = pd.DataFrame(
    {"Mug": [5, 7, 30, 9, 4], "Rug": [2, 0, 1, 1, 6]}, pd.date_range("2031-03-03", periods=5)
)


def test_each_figure_of_a_small_plan():
    problem = ccp.Transport({"Rug": 10, "Mug": 1}, None, SALES, 0.2)
    result = ccp.solve(problem)
    assert result.objective == pytest.approx(50)  # Leaving out the peak of rugs saves the most.
    assert order_list(problem, result.x).to_dict("list") == {
        "item": ["Mug", "Rug"],
        "quantity": [30, 2],
        "mean_demand": [11, 2],
        "safety_stock": [19, 0],
        "service_level": [1, 0.8],
        "fill_rate": [1, 0.6],
        "quantity_alone": [9, 2],
        "cost": [30, 20],
    }
    assert each_alone(problem).service_level == 0.6


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_noise_is_not_written_and_no_demand_is_lost_by_that(unit):
    demand = unit * np.array([[334, 1 / 3, 12.5], [100, 0.1, 3]])
    problem = ccp.Transport(None, None, demand, 0.1)
    x = demand[:1] * [1 + 2e-9, 1, 1 - 2e-9]
    for written in (order_list(problem, x)["quantity"], routes(problem, x)["amount"]):
        assert [f"{amount:.12g}" for amount in written[[0, 2]]] == [
            f"{unit * 334:.12g}",
            f"{unit * 12.5:.12g}",
        ]
        assert (written >= demand[0] * (1 - 1e-12)).all()


def least_whole_cost(cost, capacity, demand, allowed):
    """Every choice of the scenarios to give up, each as an integer program."""
    n_sources, n_customers = cost.shape
    shipped = LinearConstraint(np.kron(np.eye(n_sources), np.ones(n_customers)), ub=capacity)
    received = np.kron(np.ones(n_sources), np.eye(n_customers))
    costs = [np.inf]
    for kept in combinations(demand, len(demand) - allowed):
        rows = [shipped, LinearConstraint(received, lb=np.max(kept, axis=0))]
        found = milp(cost.ravel(), constraints=rows, integrality=1)
        costs.append(found.fun if found.success else np.inf)
    return min(costs)


@pytest.mark.slow
@SEEDED
@given(st.integers(0, 10**6), st.sampled_from(ccp.METHODS))
def test_whole_units_are_checked_and_what_is_proved_holds_among_whole_plans(seed, method):
    rng = np.random.default_rng(seed)
    cost, demand = rng.uniform(1, 9, (2, 3)), rng.uniform(0.5, 9, (6, 3))
    capacity = rng.uniform(8, 17, 2)
    problem = ccp.Transport(cost, capacity, demand, 0.34, whole_units=True)
    result, best = ccp.solve(problem, method), least_whole_cost(cost, capacity, demand, 2)
    if result.solved:
        assert (result.x % 1 == 0).all() and (result.x.sum(axis=1) <= capacity).all()
        assert (demand > result.x.sum(axis=0)).any(axis=1).sum() <= 2
        assert (result.bound or 0) - 1e-6 <= best <= result.objective + 1e-6
    assert result.status != "infeasible" or best == np.inf
    exact = ccp.solve(problem, "mip")
    assert exact.status == ("optimal" if best < np.inf else "infeasible")
    assert best == np.inf or exact.objective == pytest.approx(best)


@pytest.mark.parametrize("method", ["cvar", "dca", "also-x", "pendc-l"])
def test_fractional_methods_end_in_whole_units_within_capacities(method):
    problem = ccp.Transport(*synthetic_transport(4, 8, 120), 0.1)
    plain, whole = (ccp.solve(problem.replace(whole_units=w), method) for w in (False, True))
    assert (whole.x % 1 == 0).all() and ccp.evaluate(problem, whole.x).feasible
    assert whole.objective == pytest.approx(plain.objective, rel=0.01)
    assert not ccp.evaluate(
        problem.replace(whole_units=True), whole.x + 0.25 * (whole.x > 0)
    ).feasible


def test_a_lead_time_adds_up_the_latest_periods():
    problem = ccp.Transport(None, None, SALES[::-1], 0.4, lead_time=2)
    assert problem.demand.tolist() == [[37, 1], [13, 7]]
    assert problem.limited_to(1).demand.tolist() == [[13, 7]]
    assert problem.tightened(np.array([1, 2])).demand.tolist() == [[38, 3], [14, 9]]
    assert ccp.solve(problem).x.round(6).tolist() == [[37, 7]]
    with pytest.raises(ccp.InputError, match="lead time is 6 periods, but the history has only 5"):
        problem.replace(demand=SALES, lead_time=6)


def test_a_safeguarded_list_in_whole_units_keeps_its_promise_over_a_lead_time():
    rates = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        past, future = (rng.poisson([3, 8, 20, 40, 60], (days, 5)) for days in (900, 30_000))
        problem = ccp.Transport(None, None, past, 0.1, lead_time=3, whole_units=True)
        x = ccp.safeguard(problem, method="pendc-l").result.x
        assert (x % 1 == 0).all()
        rates.append(ccp.breach_rate(problem.replace(demand=future), x).rate)
    assert 0.05 <= np.mean(rates) <= 0.11


def test_the_list_is_in_the_terminal_and_in_every_export(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sales = synthetic_transport(1, 3, 200)[2].set_axis(["=Tea", "Rice", "Salt"], axis=1) / 7
    sales.to_csv("sales.csv", index=False)
    command = ["solve", "transport", "sales.csv", "--whole-units", "--lead-time", "2"]
    exports = "--csv list.csv --workbook w.xlsx --report r.html --study s.ccp --snippet again.py"
    assert main([*command, *exports.split()]) == 0
    text = capsys.readouterr().out
    assert re.search(r"Item +Quantity +Mean demand +Safety stock +Service level +Fill rate", text)
    assert "Covering each item on its own 95% of the time" in text and "limit" not in text.replace(
        "unlimited", ""
    )
    main([*command, "--json"])
    items = pd.DataFrame(json.loads(capsys.readouterr().out)["items"])
    pd.testing.assert_frame_equal(pd.read_csv("list.csv"), items.replace("=Tea", "'=Tea"))
    sheet = pd.read_excel("w.xlsx", "Order list", engine="calamine")
    assert list(sheet.columns[:4]) == ["Item", "Quantity", "Mean demand", "Safety stock"]
    pd.testing.assert_frame_equal(sheet.set_axis(items.columns, axis=1), items, check_dtype=False)
    report = (tmp_path / "r.html").read_text()
    assert ">Safety stock</th>" in report and "on its own 95%" in report
    saved = ccp.load_study("s.ccp").entries[0].problem
    assert (saved.lead_time, saved.whole_units, saved.n_scenarios) == (2, True, 100)
    exec((tmp_path / "again.py").read_text(), names := {})
    assert names["result"].x.ravel().tolist() == items["quantity"].tolist()


@pytest.mark.parametrize(
    "zone", ["dateutil/Europe/Berlin", "dateutil/UTC", "Europe/Berlin", "+05:30"]
)
def test_a_study_opens_in_its_time_zone(zone, tmp_path):
    sales = SALES.tz_localize(zone)
    problem = ccp.Transport(None, None, sales, 0.2)
    ccp.Study([ccp.StudyEntry("a", problem, ccp.solve(problem))]).save(tmp_path / "s.ccp")
    opened = ccp.load_study(tmp_path / "s.ccp").entries[0].problem.index
    assert list(map(str, opened)) == list(map(str, sales.index))


def test_a_workbook_shows_times_of_day(tmp_path):
    stamps = pd.DatetimeIndex(
        ["2031-03-03 09:30", "2031-03-03 10:00", "2031-03-03 11:30", "2031-03-04", "2031-03-05"]
    )
    problem = ccp.Transport(None, None, SALES.set_axis(stamps), 0.2)
    study = ccp.Study([ccp.StudyEntry("a", problem, ccp.solve(problem))])
    study.save_workbook(file := tmp_path / "w.xlsx")
    study.save_report(tmp_path / "r.html")
    assert pd.DatetimeIndex(pd.read_excel(file, "Scenarios", engine="calamine")["Scenario"]).equals(
        stamps
    )
    assert b"yyyy-mm-dd hh:mm" in zipfile.ZipFile(file).read("xl/styles.xml")
    study.save(tmp_path / "s.ccp")
    assert ccp.load_study(tmp_path / "s.ccp").entries[0].problem.index.equals(stamps)
