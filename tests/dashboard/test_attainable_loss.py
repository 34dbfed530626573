import pytest

import ccp_core as ccp
from ccp_core.samples import synthetic_returns
from ccp_dashboard.portfolio.limits import attainable_loss


@pytest.mark.parametrize("method", ["auto", "cvar", "all-scenarios"])
def test_the_offered_limit_is_met_by_the_chosen_method(method):
    returns = synthetic_returns(10, 400)
    options = {"alpha": 0.05, "risk_aversion": 2.0, "max_weight": 0.4}
    loss = attainable_loss(returns, method, options)
    assert ccp.solve(ccp.Portfolio(returns, min_return=-loss / 100, **options), method).solved
