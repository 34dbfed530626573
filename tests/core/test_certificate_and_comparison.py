import dataclasses
import io
import threading

import numpy as np
import pandas as pd
import pytest
from oracles import binding_portfolio, plain

import ccp_core as ccp
from ccp_core.methods import METHOD_TABLE, Method
from ccp_core.present.comparison import comparison_csv, comparison_latex

PROBLEM = binding_portfolio(1, 60, 6)


def test_a_local_optimum_is_confirmed_by_a_plain_solve():
    result = ccp.solve(PROBLEM, effort="quick")
    certificate, model = ccp.certify(PROBLEM, result), plain(PROBLEM)
    kept = ~ccp.evaluate(PROBLEM, result.x).violated
    assert model.minimum(constraints=[model.excess[kept] <= 0]) == pytest.approx(result.objective)
    assert (certificate.verdict, certificate.gap) == ("locally optimal", result.gap)
    assert certificate.unique_worst_scenarios and certificate.unique_worst_pieces


def test_a_point_that_can_be_improved_is_only_feasible():
    problem = ccp.Transport(None, None, [[1.0, 1], [2, 2], [9, 9], [3, 1]], 0.25)
    result = ccp.solve(problem, "pendc-l")
    wasteful = dataclasses.replace(result, x=np.array([[4.0, 4]]), status=ccp.Status.FEASIBLE)
    certificate = ccp.certify(problem, wasteful)
    assert (certificate.verdict, certificate.strongly_stationary) == ("feasible", False)
    assert certificate.strict_gap and not certificate.unique_worst_pieces


def test_no_point_gets_no_certificate():
    hopeless = PROBLEM.replace(min_return=0.5)
    assert ccp.certify(hopeless, ccp.solve(hopeless, "cvar")).strongly_stationary is None
    assert ccp.certify(hopeless, ccp.solve(hopeless, "mip")).verdict == "proved infeasible"


def test_the_table_holds_means_over_instances():
    problems = [PROBLEM, binding_portfolio(2, 60, 6)]
    seen = []
    comparison = ccp.compare(
        problems, ["pendc-l", "mip"], alphas=[0.15, 0.2], scenarios=[40], callback=seen.append
    )
    table = comparison.table().set_index(["alpha", "method"])
    direct = [
        ccp.solve(ccp.Portfolio(p.returns[:40], 0.2, p.min_return), "pendc-l") for p in problems
    ]
    row = table.loc[0.2, "pendc-l"]
    assert tuple(seen) == comparison.runs and len(seen) == 8
    assert row["objective"] == pytest.approx(np.mean([result.objective for result in direct]))
    assert (row["scenarios"], row["solved"], row["tried"]) == (40, 2, 2)
    assert row["gap"] == pytest.approx(row["behind_best"], abs=1e-5)
    assert table.loc[0.2, "mip"]["status"] == "optimal"


def test_a_failing_method_spoils_no_other(monkeypatch):
    monkeypatch.setitem(METHOD_TABLE, "dca", Method(lambda run: 1 / 0, "Broken", ""))
    comparison = ccp.compare(PROBLEM, ["dca", "mip", "pendc-l"], backend="daqp")
    table = pd.read_csv(io.StringIO(comparison_csv(comparison)))
    assert table["status"].tolist() == ["error", "error", "feasible"]
    assert "ZeroDivisionError" in table["error"][0] and "scip" in table["error"][1]
    latex = comparison_latex(comparison).splitlines()
    assert {line.count("&") for line in latex if "&" in line} == {9}
    assert "0.00\\%" in latex[-3] and "0/1" in latex[-4]


def test_a_stop_skips_the_remaining_runs():
    stop = threading.Event()
    assert len(ccp.compare(PROBLEM, callback=lambda _: stop.set(), stop=stop).runs) == 1
