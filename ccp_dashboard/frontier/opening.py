"""Taking a setting of this page to the Solve page."""

import ccp_core as ccp
from ccp_dashboard.handover import open_in_solve
from ccp_dashboard.hindsight import note_limit_from_data
from ccp_dashboard.state import percent


def open_setting(present: ccp.Problem, chosen: ccp.Problem, result: ccp.Result) -> None:
    """`result` solves `chosen`, which is the `present` problem at another limit or α."""
    assert result.x is not None
    if isinstance(chosen, ccp.Portfolio) and chosen.min_return != getattr(present, "min_return", 0):
        note_limit_from_data(percent(-chosen.min_return), chosen.n_scenarios)
    open_in_solve(chosen, result.x)
