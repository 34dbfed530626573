"""The Learn page: what it draws is true, and each lesson has a link."""

import numpy as np
import pytest

import ccp_core as ccp
from ccp_dashboard.views.learn import experiments
from ccp_dashboard.views.learn.basics import breach_counts
from ccp_dashboard.views.learn.example import (
    LIMIT,
    Draw,
    example,
    objective_grid,
    region,
    scenario_lines,
    shortfall,
    true_breach_probability,
    with_cash,
)
from ccp_dashboard.views.learn.hasty_sigma import headline
from ccp_dashboard.views.learn.lessons import LESSONS
from tests.dashboard.drawing import assert_drawable

SETTING = Draw(0.15, 40, 13)
PROBLEM = example(SETTING)


def test_the_outline_is_where_feasibility_ends_and_cvars_lies_inside():
    outline, cautious = region(PROBLEM)[1:-1], region(PROBLEM, cvar=True)[1:-1]
    assert all(ccp.evaluate(PROBLEM, x).feasible for x in with_cash(outline))
    assert not any(ccp.evaluate(PROBLEM, x).feasible for x in with_cash(1.001 * outline))
    assert (cautious <= outline).all()
    best = min(map(PROBLEM.objective_value, with_cash(cautious)))
    assert best == pytest.approx(ccp.solve(PROBLEM, "cvar").objective, rel=2e-3)


def test_a_scenarios_line_is_where_it_meets_the_limit():
    lines = scenario_lines(PROBLEM)
    assert len(lines) > PROBLEM.allowed_violations
    for scenario, ends in lines.items():
        assert ends @ PROBLEM.returns[scenario, :2] == pytest.approx(LIMIT)


@pytest.mark.parametrize("sigma", [0.05, 0.2, 1.0])
def test_no_grid_point_beats_the_penalised_minimiser(sigma):
    x = experiments.penalised_minimiser(SETTING, sigma)
    value = PROBLEM.objective_value(x) + sigma * shortfall(PROBLEM, x)
    assert value <= objective_grid(PROBLEM, sigma, 81)[1].min() + 5e-6
    assert ccp.evaluate(PROBLEM, x).feasible == (sigma == 1.0)


def test_the_true_probability_agrees_with_a_large_sample():
    x, many = np.array([0.3, 0.2, 0.5]), example(Draw(0.1, 200_000), centred=False)
    assert true_breach_probability(x) == pytest.approx((many.returns @ x < LIMIT).mean(), rel=0.02)


@pytest.mark.slow
def test_the_lessons_show_what_they_say():
    for costs in experiments.schedule_costs():
        assert costs[-1].loss > costs[0].loss and costs[-1].steps < costs[0].steps
    seen, true = experiments.flattery(0.15)
    flattery = true.mean(axis=1) - seen.mean(axis=1)
    assert flattery[1] > 4 * flattery[-1] > 0
    assert [(x, proof.verdict) for x, proof in experiments.spurious_runs()] == [
        (0, "feasible"),
        (-1, "proved optimal"),
    ]


def test_the_hasty_headline_accounts_for_every_point_of_its_chart():
    costs = [experiments.ScheduleCost(loss, 1, 0) for loss in (0.013, 0.01, 0.028, 0.033, 0.031)]
    assert headline(costs) == (
        "A first σ of up to 3× the default loses 1.0% to 1.3%. From 10× on, it loses 2.8% to 3.3%."
    )
    by_start, by_growth = experiments.schedule_costs()
    assert by_start[0] == by_growth[0]


def test_the_first_lesson_counts_the_months_that_pass_the_limit():
    both = PROBLEM.returns[:, :2].mean(axis=1)
    assert breach_counts(PROBLEM) == [(share / 100 * both < LIMIT).sum() for share in range(101)]


@pytest.mark.slow
def test_each_lesson_has_its_link(open_link):
    pages = {name: open_link(f"/Learn?lesson={name}") for name in LESSONS}
    for name, page in pages.items():
        assert page.link["lesson"] == page.value("Lesson") == name and page.panels()
        assert_drawable(page.panels())
    assert len({page.text(".ccp-sentence") for page in pages.values()}) == len(LESSONS)


@pytest.mark.slow
def test_the_small_samples_table_and_words_give_the_charts_rates(open_link):
    page = open_link("/Learn?lesson=small-samples")
    (means,) = (own for own in page.panels()[0]["data"] if own["name"] == "Mean true rate, %")
    charted = {str(size): f"{rate:.1f}%" for size, rate in zip(means["x"], means["y"], strict=True)}
    table = page.table("The cure")
    for size in map(str, experiments.CURED_SIZES):
        assert table[size][0] == charted[size]
    assert f"{charted['20']} of new ones" in page.text(".ccp-sentence")
    assert f"against {charted['640']}" in page.text(".ccp-status")
    assert experiments.cure(0.15)[0].shape[1] == experiments.flattery(0.15)[1].shape[1]
