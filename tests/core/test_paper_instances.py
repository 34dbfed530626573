"""The paper's public instances, against reference values and the paper's means."""

import numpy as np
import pytest

import ccp_core as ccp


@pytest.fixture(scope="module", params=range(4))
def portfolio_setting(request, instances, reference):
    setting = reference["portfolio"][request.param]
    n, problems = setting["assets"], []
    for k in range(1, 6):
        name = f"data_5_{n}_{setting['scenarios']}_{k}.txt"
        rows = np.loadtxt(instances / "portfolio" / name, skiprows=1)
        problems.append(ccp.Portfolio(rows[n:], setting["alpha"], 0.0002, 2, 0.5, rows[:n]))
    return setting, problems


def objectives(problems, method):
    return np.array([ccp.solve(problem, method).objective for problem in problems])


@pytest.mark.parametrize("method", ["cvar", "all-scenarios"])
def test_convex_methods_match_the_reference(portfolio_setting, method):
    setting, problems = portfolio_setting
    assert objectives(problems, method) == pytest.approx(
        setting[method.replace("-", "_")], rel=1e-5
    )


def test_auto_beats_the_papers_pendc_l(portfolio_setting):
    setting, problems = portfolio_setting
    assert objectives(problems, "auto").mean() < setting["paper_mean"]["pendc-l"]
