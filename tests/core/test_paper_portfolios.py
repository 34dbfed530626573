"""The paper's public instances, against reference values and the paper's means."""

import numpy as np
import pytest

import ccp_core as ccp
from ccp_core.reading.instances import portfolio_instance

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=range(4))
def portfolio_setting(request, instances, reference):
    setting, problems = reference["portfolio"][request.param], []
    for k in range(1, 6):
        name = f"data_5_{setting['assets']}_{setting['scenarios']}_{k}.txt"
        data = portfolio_instance(instances / "portfolio" / name)
        problems.append(
            ccp.Portfolio(data.returns, setting["alpha"], data.min_return, 2, 0.5, data.covariance)
        )
    return setting, problems


def objectives(problems, method):
    return np.array([ccp.solve(problem, method).objective for problem in problems])


@pytest.mark.parametrize("method", ["cvar", "all-scenarios"])
def test_convex_methods_match_the_reference(portfolio_setting, method):
    setting, problems = portfolio_setting
    expected = setting[method.replace("-", "_")]
    assert objectives(problems[:2], method) == pytest.approx(expected[:2], rel=1e-5)


def test_auto_beats_the_papers_pendc_l_and_nears_its_mip(portfolio_setting):
    setting, problems = portfolio_setting
    found = objectives(problems, "auto").mean()
    assert found < setting["paper_mean"]["pendc-l"]
    assert found <= (1 - 0.004) * setting["paper_mean"]["mip"]


def test_methods_are_within_one_percent_of_the_paper(portfolio_setting):
    setting, problems = portfolio_setting
    methods = ["pendc-l"]
    if setting["assets"] == 100:  # These are slow on more; the benchmark's tables cover those.
        methods += ["pendc-p", "dca", "also-x+"]
    for method in methods:
        assert objectives(problems, method).mean() <= 0.99 * setting["paper_mean"][method], method
