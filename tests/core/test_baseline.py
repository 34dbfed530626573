"""The benchmark's baseline is the same algorithm as pendc-l, so their times can be compared."""

import pytest
from oracles import binding_portfolio

import ccp_core as ccp
from benchmarks.baseline import baseline


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sigma0", [1e-4, 5e-2])
def test_the_baseline_ends_where_pendc_l_does(seed, sigma0):
    problem, schedule = binding_portfolio(seed), ccp.PenaltySchedule(sigma0, 4, 1e-4)
    ours = ccp.solve(problem, "pendc-l", schedule=schedule).objective
    assert baseline(problem, schedule)[1] == pytest.approx(ours, rel=1e-3)
