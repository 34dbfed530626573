"""The figures for new data that stand beside the fitted ones, and a backtest's rivals."""

import cvxpy as cp
import numpy as np
import pytest

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import breach_tests
from ccp_core.analysis.portfolio.rivals import least_variance_with_cash
from ccp_core.catalogue.registry import describe
from ccp_core.cli import main
from ccp_core.samples import synthetic_returns

FAST = {"method": "pendc-l"}
RETURNS = synthetic_returns(12, 500)
PROBLEM = ccp.Portfolio(RETURNS, 0.05, -0.008, cash_return=0.0)


def test_the_cross_validated_figures_are_those_of_the_pooled_folds():
    steps = []
    rate = ccp.cross_validate(PROBLEM, callback=steps.append, **FAST)
    held = np.repeat([step.result.x[:12] for step in steps], 100, axis=0)
    returns = (RETURNS * held).sum(axis=1)
    losses = np.sort(-returns)[::-1]
    shift = 0.008 - losses[rate.breaches]  # The folds overfit more than the answer does.
    assert -0.001 < shift <= 0
    risk = rate.risk
    assert (risk.value_at_risk, risk.cvar) == pytest.approx(
        (losses[25] + shift, losses[:25].mean() + shift)
    )
    assert (risk.mean_return, risk.volatility) == pytest.approx((returns.mean(), np.std(returns)))
    assert risk.levels[1] == pytest.approx((0.99, losses[5] + shift, losses[:5].mean() + shift))


@pytest.mark.parametrize(
    "settings",
    [{}, {"volatility_decay": 0.94}, {"horizon": 3, "overlap": True}, {"simulate": 1000}],
)
def test_the_var_on_new_data_never_contradicts_the_breach_rate(settings):
    safe = ccp.safeguard(PROBLEM.replace(**settings), **FAST)
    assert safe.kept and safe.margin
    for rate in (safe.expected, safe.plain_expected):
        assert (rate.risk.value_at_risk > 0.008 + 1e-12) == (rate.rate > 0.05)


def test_the_margins_cost_is_against_the_plain_answer_by_the_year_and_in_money():
    plain, safe = ccp.solve(PROBLEM), ccp.safeguard(PROBLEM)
    assert safe.plain_objective == plain.objective < ccp.solve(PROBLEM, effort="quick").objective
    cost = 261 * PROBLEM.mean @ (plain.x - safe.result.x)
    words = describe(PROBLEM).margin_cost(safe.result.x, safe, 1e6)
    assert f"costs {cost:.2%} ({1e6 * cost:,.0f}) a year" in words


def test_the_terminal_says_what_is_in_sample(tmp_path, capsys):
    RETURNS.to_csv(path := tmp_path / "returns.csv")
    solve = ["solve", "portfolio", str(path), "--min-return=-0.008", "--cash-return=0"]
    main([*solve, "--method=pendc-l"])
    printed = capsys.readouterr().out
    assert "These figures are in sample" in printed and "can be better than" not in printed
    main([*solve, "--method=pendc-l", "--cross-validate"])
    risk = ccp.cross_validate(PROBLEM, **FAST).risk
    assert (
        f"VaR is {risk.value_at_risk:.2%} and the CVaR {risk.cvar:.2%}" in capsys.readouterr().out
    )


def test_the_rival_is_the_least_variance_mix_with_just_enough_cash():
    mix = cp.Variable(12, nonneg=True)
    cp.Problem(cp.Minimize(cp.quad_form(mix, 1e4 * RETURNS.cov())), [cp.sum(mix) == 1]).solve()
    invested = 0.004 / -np.sort(RETURNS @ mix.value)[25]
    x = least_variance_with_cash(PROBLEM.replace(min_return=-0.004))
    assert invested < 1 and x == pytest.approx([*invested * mix.value, 1 - invested], abs=1e-3)
    for loose in (PROBLEM.replace(min_return=-0.05), PROBLEM.replace(cash_return=None)):
        assert least_variance_with_cash(loose)[:12] == pytest.approx(mix.value, abs=1e-3)


@pytest.mark.parametrize(
    "rules",
    [
        {"mandate": ccp.Mandate(groups=[ccp.Group("Tech", ["Tech 1", "Tech 2"], lower=0.1)])},
        {"mandate": ccp.Mandate(holdings={"Tech 1": 0.3, "Cash": 0.7}, max_turnover=0.2)},
        {"mandate": ccp.Mandate(bounds={"Cash": (0.1, 0.2)}, max_assets=4, min_position=0.1)},
        {"max_weight": 0.02},
    ],
)
def test_the_rival_keeps_to_the_mandate(rules):
    problem = PROBLEM.replace(min_return=-0.004, **rules)
    x = least_variance_with_cash(problem)
    assert problem.constraint_error(x) < 1e-6 and 0.1 < x[-1] < 0.9


def test_a_backtest_sets_what_was_expected_beside_what_was_earned():
    problem = PROBLEM.replace(cash_return=1e-4)
    record = ccp.backtest(problem, 250, 125, executor="serial", **FAST)
    own, figures = record.strategies["chance"], record.table().loc["chance"]
    for start, x in zip((250, 375), own.weights.to_numpy(), strict=True):
        expected = RETURNS[start - 250 : start].mean() @ x[:12] + 1e-4 * x[12]
        assert own.expected.iloc[start - 250] == pytest.approx(expected)
    assert figures["yearly_expected_return"] == pytest.approx(261 * own.expected.mean(), rel=0.2)
    sharpe = (own.returns.mean() - 1e-4) / own.returns.std() * 261**0.5
    assert figures["sharpe_ratio"] == pytest.approx(sharpe, rel=0.01)


def test_a_refit_trades_from_the_weights_as_they_have_drifted():
    mandate = ccp.Mandate(
        holdings={"Tech 1": 0.5, "Cash": 0.5}, max_turnover=0.3, trading_cost=0.01
    )
    problem = PROBLEM.replace(min_return=-0.02, mandate=mandate)
    record = ccp.backtest(problem, 200, 100, executor="serial", **FAST)
    assert record.strategies["least_variance"].turnover[1:].max() == pytest.approx(0.3, abs=1e-5)
    for name in ("chance", "cvar", "least_variance"):
        assert record.strategies[name].turnover.max() <= 0.3 + 1e-6


@pytest.mark.parametrize(
    ("days", "alpha", "light"),
    [(12, 0.3, "not rated"), (249, 0.01, "not rated"), (250, 0.01, "green"), (100, 0.05, "green")],
)
def test_a_short_record_gets_no_basel_light(days, alpha, light):
    assert breach_tests(np.arange(days) == 5, alpha).traffic_light == light
