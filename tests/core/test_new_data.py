"""The breach rate on new data, and the margin that keeps it at alpha."""

import threading

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, norm

import ccp_core as ccp
from benchmarks.truths import TRUTHS
from ccp_core.analysis.new_data.safeguard import tolerated_breaches
from ccp_core.forms import MatrixForm, as_matrices
from ccp_core.samples import norm_coefficients, synthetic_returns, synthetic_transport

FAST = {"method": "pendc-l"}
RETURNS = synthetic_returns(12, 300, seed=1)
PORTFOLIO = ccp.Portfolio(RETURNS, 0.1, -0.006, max_weight=0.5, cash_return=0.0)
COST, CAPACITY, DEMAND = synthetic_transport(3, 8, 200)
NETWORK = ccp.Transport(COST, 2 * CAPACITY, DEMAND, 0.1)


def general(*, curved=False):
    x = cp.Variable(6, nonneg=True)
    uses = np.random.default_rng(0).lognormal(0, 0.4, (120, 6)) @ x
    return ccp.ChanceProblem(cp.Maximize(cp.sum(x)), [], uses + curved * cp.norm(x) / 9 - 10, 0.1)


MODELS = {
    "portfolio": lambda: PORTFOLIO,
    "mandate": lambda: PORTFOLIO.replace(
        mandate=ccp.Mandate(min_weight=-0.1, max_gross=1.2, holdings={}, trading_cost=1e-5),
        volatility_decay=0.94,
    ),
    "transport": lambda: NETWORK,
    "norm": lambda: ccp.NormProblem(norm_coefficients(100, 6, 6), 0.1),
    "linear": general,
    "cone": lambda: general(curved=True),
}


def test_cross_validation_is_the_plain_formula_on_stretches_of_time():
    demand = pd.DataFrame(np.random.default_rng(1).normal(9, 1, (100, 6)))
    demand.index = pd.date_range("2030-01-01", periods=100)
    unseen = 0
    for fold in np.split(np.arange(100), 4):  # With no failure allowed, stock is the most seen.
        unseen += (demand.iloc[fold] > demand.drop(demand.index[fold]).max()).any(axis=1).sum()
    rate = ccp.cross_validate(ccp.Transport(None, None, demand, 0.001), folds=4)
    assert unseen > 4 and (rate.breaches, rate.scenarios) == (round(unseen * 0.75**0.5), 100)
    assert rate.lower < rate.rate < rate.upper


@pytest.mark.slow
def test_true_rates_are_estimated_and_then_kept():
    rng, rows = np.random.default_rng(0), []
    for _ in range(30):
        problem = ccp.Transport(None, None, rng.normal(10, 1, (200, 12)), 0.05)
        safe, sure = (ccp.safeguard(problem, confidence=c, **FAST) for c in (None, 0.9))
        points = ccp.solve(problem, **FAST).x, safe.result.x, sure.result.x
        rows.append([*(1 - norm.cdf(x, 10).prod() for x in points), safe.plain_expected.rate])
    plain, safeguarded, _, estimated = np.mean(rows, axis=0)
    assert plain > 0.1 and estimated == pytest.approx(plain, rel=0.2)
    assert 0.03 <= safeguarded <= 0.055 and np.mean(np.array(rows)[:, 2] <= 0.05) >= 0.85


def test_a_portfolio_keeps_its_promise_too():
    truth = TRUTHS["portfolio with cash"]
    found = [ccp.safeguard(truth.sample(300, 0.05, seed), **FAST) for seed in range(12)]
    unseen = truth.unseen(0.05)
    assert 0.03 <= np.mean([ccp.breach_rate(unseen, safe.result.x).rate for safe in found]) <= 0.055


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_every_model_gets_a_margin_that_fits_the_original(name):
    problem, steps = MODELS[name](), []
    options = FAST if name in ("cone", "norm") else {"effort": "quick"}  # Cones are slow to search.
    safe = ccp.safeguard(problem, callback=steps.append, **options)
    seen = ccp.evaluate(problem, safe.result.x)
    assert safe.kept and safe.margin > 0 and safe.expected.rate <= 0.1 < safe.plain_expected.rate
    assert seen.feasible and ccp.evaluate(safe.problem, safe.result.x).feasible
    assert seen.violations < safe.result.violations and seen.objective == safe.result.objective
    assert (seen.objective - safe.plain_objective) * (-1 if problem.maximise else 1) > 0
    assert {step.fold for step in steps} == {None, *range(5)} and "estimate" in safe.message
    assert ccp.cross_validate(problem, **options) == safe.plain_expected


@pytest.mark.parametrize("method", ccp.METHODS)
def test_every_method_is_used_for_every_solve(method):
    steps = []
    problem = ccp.Transport(None, None, DEMAND.iloc[:60], 0.1)
    safe = ccp.safeguard(problem, method=method, folds=3, callback=steps.append)
    assert safe.kept and {step.result.method for step in steps} == {method}


@pytest.mark.slow
@settings(max_examples=5)
@given(powers=st.lists(st.integers(-6, 9), min_size=3, max_size=3))
def test_the_margin_does_not_depend_on_units(powers):
    demand, units = (
        DEMAND.iloc[:80, :3].to_numpy() + np.arange(80)[:, None] / 99,
        10.0 ** np.array(powers),
    )
    plain = ccp.safeguard(ccp.Transport(None, None, demand, 0.1), method="mip", confidence=0.8)
    odd = ccp.Transport([1 / units], None, demand * units, 0.1)
    safe = ccp.safeguard(odd, method="mip", confidence=0.8)
    assert plain.margin > 0 and safe.result.x / units == pytest.approx(plain.result.x, rel=1e-4)


def test_a_limit_that_holds_anyway_gets_the_plain_answer():
    loose = PORTFOLIO.replace(min_return=-0.05)
    safe = ccp.safeguard(loose)
    assert (safe.kept, safe.margin, safe.problem) == (True, 0, loose)
    assert safe.result.status == "optimal" and "No margin" in safe.message


@pytest.mark.parametrize(
    ("problem", "remedy"),
    [
        (NETWORK.replace(capacity=CAPACITY * 0.83), "Add capacity"),
        (ccp.Portfolio(RETURNS, 0.1, -0.0062, max_weight=0.5), "Allow cash"),
        (NETWORK.replace(alpha=0.001), "999 scenarios"),
    ],
)
@pytest.mark.slow
def test_a_promise_out_of_reach_is_said_to_be(problem, remedy):
    safe = ccp.safeguard(problem, effort="quick")
    assert not safe.kept and "cannot be kept" in safe.message and remedy in safe.message
    assert ccp.evaluate(problem, safe.result.x).feasible
    assert safe.expected.rate <= safe.plain_expected.rate > problem.alpha


def test_with_no_solution_there_is_nothing_to_estimate():
    impossible = PORTFOLIO.replace(min_return=0.2)
    safe = ccp.safeguard(impossible)
    assert (safe.kept, safe.expected, safe.result.status) == (False, None, "infeasible")
    with pytest.raises(ccp.CCPError, match="no solution to test"):
        ccp.cross_validate(impossible)


@pytest.mark.parametrize("after", [0, 1, 4, 8])
def test_a_stopped_search_never_passes_for_a_kept_promise(after):
    stop, steps = threading.Event(), []

    def count(step):
        steps.append(step)
        if len(steps) == after:
            stop.set()

    if not after:
        stop.set()
    safe = ccp.safeguard(PORTFOLIO, stop=stop, callback=count, **FAST)
    assert (safe.kept, safe.margin, len(steps)) == (False, 0, after)
    assert safe.result.termination == "cancelled" and safe.result.solved == bool(after)


def test_the_time_limit_is_for_all_solves_and_a_callback_can_stop_them():
    assert "time limit" in ccp.safeguard(PORTFOLIO, time_limit=1e-9).message
    with pytest.raises(ccp.CCPError, match="time limit"):
        ccp.cross_validate(PORTFOLIO, time_limit=1e-9)
    with pytest.raises(ccp.CCPError, match="cancelled"):
        ccp.cross_validate(PORTFOLIO, callback=lambda step: step.fold == 1, **FAST)


@pytest.mark.slow
def test_folds_leave_the_users_variables_and_ignore_a_given_point():
    problem = general()
    (x,) = problem.form().variables
    result = ccp.solve(problem, **FAST)
    with pytest.warns(UserWarning, match="start"):
        started = ccp.cross_validate(problem, start=result.x, **FAST)
    assert started == ccp.cross_validate(problem, **FAST)
    assert (x.value == result.x).all()
    assert (ccp.safeguard(problem, **FAST).result.x == x.value).all()


def test_a_margin_keeps_a_maximum_on_the_fast_path():
    x, demand = cp.Variable(8), DEMAND.to_numpy()
    worst = cp.max(demand - cp.outer(np.ones(200), x), axis=1)
    tight = ccp.ChanceProblem(cp.sum(x), [], worst, 0.1).tightened(np.array([7.0]))
    assert isinstance(as_matrices(tight.form()), MatrixForm)
    expected = ccp.solve(ccp.Transport(None, None, demand + 7, 0.1), "mip").objective
    assert ccp.solve(tight, "mip").objective == pytest.approx(expected)


@given(alpha=st.floats(0.005, 0.5), size=st.integers(5, 3000), confidence=st.floats(0.5, 0.999))
def test_the_tolerated_count_is_the_largest_that_the_binomial_allows(alpha, size, confidence):
    count = tolerated_breaches(alpha, size, confidence)
    chances = binom.cdf([count, count + 1], size, alpha)
    assert chances[0] - 1e-9 <= 1 - confidence <= chances[1] + 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ccp.safeguard(PORTFOLIO, efort="quick"), "Did you mean 'effort'"),
        (lambda: ccp.cross_validate(PORTFOLIO, fold=3), "Did you mean 'folds'"),
        (lambda: ccp.safeguard(PORTFOLIO, confidence=90), "write 0.9"),
        (lambda: ccp.cross_validate(PORTFOLIO, folds=1), "2 or more"),
        (lambda: ccp.cross_validate(PORTFOLIO, folds=301), "fewer folds"),
        (lambda: ccp.safeguard(RETURNS), "not a DataFrame"),
        (lambda: ccp.backtest(PORTFOLIO, 100, 50, confidence=0.9), "applies to the safeguard"),
        (lambda: ccp.frontier(PORTFOLIO, confidence=0.9), "applies to the safeguard"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ccp.InputError, match=message):
        call()


@pytest.mark.parametrize(
    "problem",
    [
        ccp.Transport(*synthetic_transport()),
        ccp.Portfolio(synthetic_returns(), 0.05, -0.015),
        ccp.Portfolio(synthetic_returns(), 0.05, -0.01, cash_return=0.0),
    ],
)
@pytest.mark.slow
def test_a_margin_lets_calibration_certify_the_samples(problem):
    found = ccp.calibrate(problem, effort="quick")
    margins = [trial.margin for trial in found.trials]
    assert found.certified and found.margin > 0 and margins == sorted(margins, reverse=True)
    assert ccp.evaluate(found.problem, found.result.x).feasible
    assert ccp.breach_rate(ccp.split(problem, 0.5)[1], found.result.x, confidence=0.9).upper <= 0.05


def test_the_frontier_has_each_points_safeguard():
    curve = ccp.frontier(PORTFOLIO, values=[-0.006, -0.05], safeguard=True, **FAST)
    tight, loose = curve.table().itertuples()
    assert tight.safeguarded_objective == ccp.safeguard(PORTFOLIO, **FAST).result.objective
    assert tight.safeguarded_objective > tight.objective and tight.promise_kept
    assert loose.safeguarded_objective == pytest.approx(loose.objective)


def test_the_backtest_sets_the_safeguard_beside_the_plain_strategy():
    problem = PORTFOLIO.replace(returns=synthetic_returns(12, 600, seed=1))
    plain = ccp.backtest(problem, 200, 200, **FAST).strategies
    both = ccp.backtest(problem, 200, 200, safeguard=True, **FAST).strategies
    own, first = both["safeguarded"], ccp.safeguard(problem.subset(slice(200)), **FAST)
    assert both["chance"].summary() == plain["chance"].summary() and "safeguarded" not in plain
    assert own.weights.iloc[0].to_numpy() == pytest.approx(first.result.x)
    cash = own.weights["Cash"].to_numpy().repeat(200)
    growth = (1 + own.returns.to_numpy().reshape(2, 200)).cumprod(axis=1)
    wealth_before = np.column_stack([np.ones(2), growth[:, :-1]]).ravel()
    assert own.mean_cash == pytest.approx(np.mean(cash / wealth_before))
    assert not plain["equal"].mean_cash
    year = 261  # Weekdays.
    assert own.worst_year == pytest.approx(np.convolve(own.breached, np.ones(year)).max() / year)
    assert (1 + own.yearly_return) ** (400 / year) == pytest.approx(own.wealth.iloc[-1])
