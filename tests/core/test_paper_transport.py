"""The paper's transport instances with S = 2000, against proved optima and the paper's means."""

import numpy as np
import pytest

import ccp_core as ccp

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=[2, 3], ids=["alpha=0.05", "alpha=0.1"])
def setting(request, instances, reference):
    expected = reference["transport"][request.param]
    files = [instances / "transport" / f"indtrans40-100-2000-{k}.mat" for k in range(1, 6)]
    tables = map(ccp.read_transport, files)
    return expected, [
        ccp.Transport(t.cost, t.capacity, t.demand, expected["alpha"]) for t in tables
    ]


def test_mip_proves_the_optima(setting):
    expected, problems = setting
    result, optimum = ccp.solve(problems[0], "mip"), expected["optimum"][0]
    assert result.status == "optimal"
    # The reference was proved to a gap of 0.01%, and rounded.
    assert optimum * (1 - 1e-4) <= result.objective <= optimum * (1 + 1e-6)


@pytest.mark.parametrize(("method", "within"), [("pendc-l", 0.003), ("auto", 0.001)])
def test_the_heuristics_are_near_the_optima(setting, method, within):
    expected, problems = setting
    found = np.mean([ccp.solve(problem, method).objective for problem in problems])
    assert found <= (1 + within) * np.mean(expected["optimum"])


# These are slower at the larger alpha, which the benchmark's tables cover.
@pytest.mark.parametrize("setting", [2], ids=["alpha=0.05"], indirect=True)
@pytest.mark.parametrize("method", ["pendc-p", "dca", "also-x+"])
def test_methods_are_within_one_percent_of_the_paper(setting, method):
    expected, problems = setting
    found = np.mean([ccp.solve(problem, method).objective for problem in problems])
    assert found <= 1.01 * expected["paper_mean"][method]
