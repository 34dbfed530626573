"""What links, mandate tables and restored studies hold."""

import numpy as np
import pytest

import ccp_core as ccp
from ccp_core import samples
from ccp_dashboard.portfolio.chart_data import holdings
from ccp_dashboard.portfolio.mandate import tables
from ccp_dashboard.settings.linked import DEFAULTS, SETTINGS, link_to, values_in
from ccp_dashboard.study.rejoin import rejoined

RETURNS = samples.synthetic_returns(4, 61)


def test_a_link_holds_the_chosen_models_changes_only():
    changes = {"model": "norm", "norm_scenarios": 80, "norm_independent": True, "alpha": 7.25}
    link = link_to(DEFAULTS | changes | {"max_weight": 30.0})
    assert link == {"model": "norm", "scenarios": "80", "independent": "yes", "alpha": "7.25"}
    assert values_in(link) == changes
    assert link_to(DEFAULTS) == {}


@pytest.mark.parametrize("text", ["", "nan", "inf", "-1e99", "<b>", "9" * 5000])
def test_nonsense_in_a_link_is_left_out(text):
    link = {setting.name: text for setting in SETTINGS if setting.name != "benchmark"}
    assert values_in(link) == {}


def test_a_mandates_tables_come_back_as_they_were_and_blank_rows_are_skipped():
    bounds, weights = {"A": (None, 0.25)}, {"A": 0.5, "B, Inc.": -0.125}
    groups = [ccp.Group("One", ["B, Inc."], 0.5), ccp.Group("Both", ["A", "B, Inc."], None, 1)]
    rows = range(4)
    assert tables.bounds_in(tables.bounds_table(bounds).reindex(rows)) == bounds
    assert tables.groups_in(tables.groups_table(groups).reindex(rows), weights) == groups
    assert tables.weights_in(tables.weights_table(weights).reindex(rows)) == weights


def test_small_longs_and_shorts_do_not_cancel_in_the_chart():
    x = np.array([0.1] * 10 + [0.02, -0.02] * 3)
    shown = holdings([f"Asset {i}" for i in range(len(x))], x)
    assert shown.names[-2:] == ["3 other longs", "3 other shorts"]
    assert shown.percent[-2:] == pytest.approx([6, -6])


@pytest.mark.parametrize(
    "problem",
    [
        ccp.Portfolio(RETURNS, benchmark="Tech 1", horizon=2),
        ccp.Portfolio(RETURNS.to_numpy(), horizon=3),
        ccp.Transport(*samples.synthetic_transport(2, 3, 41)),
        ccp.NormProblem(samples.norm_coefficients(30, 2, 2)),
    ],
)
def test_a_restored_entry_splits_into_the_same_parts(problem):
    parts = ccp.split(problem, 0.3, seed=5)
    entry = ccp.StudyEntry("", parts[0], ccp.solve(parts[0], "cvar"), holdout=parts[1])
    x = np.ones(problem.shape)
    for again, part in zip(ccp.split(*rejoined(entry)), parts, strict=True):
        np.testing.assert_allclose(again.excess(x), part.excess(x))
