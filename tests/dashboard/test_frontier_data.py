"""The Frontier page's chart data."""

import threading
from dataclasses import replace

import pytest

import ccp_core as ccp
from ccp_core import samples
from ccp_core.catalogue.registry import describe
from ccp_core.present.charts import frontier as charts
from ccp_core.present.charts.frontier import curve_of
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_dashboard.jobs.tasks import SolverSettings, frontier_task
from ccp_dashboard.views.frontier import headline
from tests.dashboard.drawing import assert_drawable

SETTINGS = SolverSettings("pendc-l", "quick", "auto", 0, 600, None)
STYLE = METHOD_STYLES["pendc-l"]


def curve_for(problem, over, holdout=None):
    present, points = [], []
    channels = {"stop": threading.Event()}
    now = frontier_task("present", problem, holdout, SETTINGS, report=present.append, **channels)
    frontier_task(over, problem, holdout, SETTINGS, report=points.append, **channels)
    return curve_of(describe(problem), over, points, present[0], now.unconstrained)


def test_a_portfolio_is_drawn_against_its_loss_limit_beside_cvar():
    returns = samples.synthetic_prices(8, 400).pct_change().dropna()
    problem, holdout = ccp.split(ccp.Portfolio(returns, 0.05, ccp.suggest_limit(returns)))
    curve = curve_for(problem, "min_return", holdout)
    worth = charts.worth_panel(curve, STYLE)
    free, cvar, own, present = worth["data"]

    assert own["x"] == sorted(own["x"]) and own["y"] == sorted(own["y"])
    assert present["x"] == [pytest.approx(-100 * problem.min_return)]
    assert max(own["y"]) <= free["y"][0] + 1e-9
    for place, value, height in zip(own["x"], own["customdata"], own["y"], strict=True):
        seen = ccp.evaluate(problem.replace(min_return=-place / 100), curve.choices[value].result.x)
        assert seen.feasible and height == pytest.approx(-100 * seen.objective)
    [(low, high)] = curve.without_cvar()
    assert [low <= x <= high for x in cvar["x"]] == [y is None for y in cvar["y"]]
    assert curve.table().eval("holdout_lower <= holdout_rate <= holdout_upper").all()
    unseen = charts.holdout_panel(curve, STYLE, problem.alpha, "days")
    assert_drawable([worth, charts.gain_panel(curve, STYLE), unseen])

    # After the first point, its band is at the left edge and the user's limit at the right.
    begun = replace(curve, points=curve.points[:1])
    band, yours = charts.worth_panel(begun, STYLE)["layout"]["shapes"]
    assert "<br>" in band["label"]["text"] and yours["label"]["xanchor"] == "right"


def test_a_plan_is_drawn_as_cost_against_service_level():
    curve = curve_for(ccp.Transport(*samples.synthetic_transport(2, 3, 100), 0.05), "alpha")
    cvar, own, _ = charts.worth_panel(curve, STYLE)["data"]

    assert own["x"] == list(range(90, 100)) and own["y"] == sorted(own["y"])
    saved = [theirs - ours for theirs, ours in zip(cvar["y"], own["y"], strict=True)]
    assert charts.gain_panel(curve, STYLE)["data"][0]["y"] == saved
    share = saved[5] / cvar["y"][5]
    assert headline(curve) == f"At your 95% service level, you save {share:.1%} over CVaR."
