import io

import numpy as np
import pandas as pd
import pytest
from oracles import assert_feasible
from scipy.io import savemat
from scipy.stats import chi2

import ccp_core as ccp
from ccp_core.catalogue.registry import describe
from ccp_core.samples import norm_coefficients, synthetic_transport

COST, CAPACITY, DEMAND = synthetic_transport(3, 5, 60)


def named(name, text):
    file = io.BytesIO(text.encode())
    file.name = name
    return file


def assert_is_the_sample(data):
    problem = ccp.Transport(data.cost, data.capacity, data.demand)
    order = [problem.sources.index(name) for name in COST.index]
    assert problem.customers == tuple(DEMAND.columns)
    assert np.array_equal(problem.demand, DEMAND)
    assert np.array_equal(problem.cost[order], COST)
    assert np.array_equal(problem.capacity[order], CAPACITY)


@pytest.mark.parametrize("names", [("costs", "capacity", "demand"), ("a", "b", "c")])
@pytest.mark.parametrize("turned", [False, True])
def test_three_tables_are_matched_by_name(names, turned):
    cost = COST.iloc[::-1, [3, 0, 4, 1, 2]]
    texts = (cost.T if turned else cost).to_csv(), CAPACITY.to_csv(), DEMAND.to_csv(index=False)
    files = [named(f"{name}.csv", text) for name, text in zip(names, texts, strict=True)]
    assert_is_the_sample(ccp.read_transport(files))
    assert_is_the_sample(ccp.read_transport(files[2], cost=files[0], capacity=files[1]))


def test_one_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        CAPACITY[::-1].to_excel(book, sheet_name="Supply")
        DEMAND.to_excel(book, sheet_name="Demand", index=False)
        COST.to_excel(book, sheet_name="Costs")
    assert_is_the_sample(ccp.read_transport(tmp_path / "plan.xlsx"))


def test_a_mat_file_of_small_integers_does_not_overflow(tmp_path):
    arrays = {
        "C": np.array([[200, 250]], dtype=np.uint8),
        "theta": np.array([[65000]], dtype=np.uint16),
        "train_samples": np.array([[30000, -5], [29000, 30000]], dtype=np.int16),
    }
    savemat(tmp_path / "a.mat", arrays)
    data = ccp.read_transport(tmp_path / "a.mat")
    result = ccp.solve(ccp.Transport(data.cost, data.capacity, data.demand, 0.5))
    assert result.objective == pytest.approx(200 * 30000)
    savemat(tmp_path / "b.mat", {"C": arrays["C"]})
    with pytest.raises(ccp.InputError, match="no numeric array theta"):
        ccp.read_transport(tmp_path / "b.mat")
    with pytest.raises(ccp.InputError, match=r"\.mat file"):
        ccp.read_transport((tmp_path / "a.mat").read_bytes()[:150])


@pytest.mark.parametrize("method", ccp.METHODS)
def test_demand_alone_is_a_stock_level_for_each_item(method):
    problem = ccp.Transport(None, None, DEMAND)
    result = ccp.solve(problem, method)
    assert_feasible(problem, result)
    assert result.x.shape == (1, 5) and result.objective == pytest.approx(result.x.sum())


@pytest.mark.parametrize("method", ccp.METHODS)
def test_items_of_very_different_size_and_no_demand_at_all(method):
    problem = ccp.Transport(None, None, DEMAND * [1e3, 1, 1e-2, 0, -1])
    result = ccp.solve(problem, method)
    assert (problem.demand > result.x * (1 + 1e-6)).any(axis=1).sum() <= 3


def test_too_little_capacity_is_proved_and_explained():
    result = ccp.solve(ccp.Transport(COST, CAPACITY / 2, DEMAND))
    assert result.status == "infeasible"
    assert "demand quantile" in result.message and "Add capacity" in result.message


@pytest.mark.parametrize(
    ("cost", "capacity", "message"),
    [
        (COST.rename(columns={"Store 2": "Shop"}), CAPACITY, "lacks 'Store 2' and has 'Shop'"),
        (COST, CAPACITY[:2], "capacity lacks 'Depot 3'"),
        (COST.to_numpy().T, CAPACITY, "a column for each customer"),
        (COST, [1, 2], "one capacity for each row"),
        (-COST, CAPACITY, "0 or more"),
    ],
)
def test_tables_that_do_not_match(cost, capacity, message):
    with pytest.raises(ccp.InputError, match=message):
        ccp.Transport(cost, capacity, DEMAND)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "n_scenarios", "published"),
    [(0.05, 500, -16.5263), (0.05, 2000, -16.1215), (0.1, 500, -17.4138), (0.1, 1000, -17.3578)],
)
def test_the_norm_problem_agrees_with_the_papers_table(alpha, n_scenarios, published):
    problems = [ccp.NormProblem(norm_coefficients(n_scenarios, seed=k), alpha) for k in range(5)]
    found = np.mean([ccp.solve(problem, "pendc-l").objective for problem in problems])
    assert found == pytest.approx(published, rel=0.02)


def test_the_norm_problem_approaches_its_closed_form():
    optimum = -10 * np.sqrt(100 / chi2.ppf(0.9 ** (1 / 10), 10))
    errors = []
    for n_scenarios in (100, 1000, 10_000):
        problem = ccp.NormProblem(norm_coefficients(n_scenarios, 10, 10, independent=True), 0.1)
        errors.append(abs(ccp.solve(problem, "pendc-l").objective / optimum - 1))
    assert errors == sorted(errors, reverse=True) and errors[-1] < 0.01


def test_a_norm_variable_without_coefficients_is_unbounded():
    with pytest.raises(ccp.InputError, match=r"unbounded.*variable 2"):
        ccp.solve(ccp.NormProblem(norm_coefficients(20, 2, 3) * [1, 0, 1]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_auto_is_no_worse_than_also_x_plus_on_the_norm_problem(seed):
    problem = ccp.NormProblem(norm_coefficients(200, 8, 8, seed=seed), 0.1)
    assert ccp.solve(problem).objective <= ccp.solve(problem, "also-x+").objective + 1e-6


def test_a_search_among_some_scenarios_claims_no_proof():
    problem = ccp.Transport(*synthetic_transport(3, 20, 600), 0.2)
    auto, exact = ccp.solve(problem), ccp.solve(problem, "mip")
    assert_feasible(problem, auto)
    assert auto.status == "feasible" and 0.995 < auto.bound / exact.objective < 1 - 1e-5
    assert exact.objective * (1 - 1e-6) <= auto.objective <= exact.objective * 1.001


def test_the_norm_problem_is_worded_as_a_total_to_raise():
    words = describe(ccp.NormProblem(norm_coefficients(5, 2, 2)))
    assert words.finding(np.array([1.5, 2.125])) == "The amounts add up to 3.6250."
    assert (
        words.bound_sentence(-3.5, -4) == "No solution's total is more than 0.5 above this one's."
    )
