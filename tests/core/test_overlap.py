"""Overlapping horizons: the scenarios, their effective number, and tests on new data."""

import numpy as np
import pytest
from scipy.stats import beta

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import sample_size_warning
from ccp_core.samples import synthetic_returns

RETURNS = synthetic_returns(4, 603)
RUNS = (np.exp(np.log1p(RETURNS).rolling(10).sum()) - 1).dropna()
PROBLEM = ccp.Portfolio(RETURNS, 0.1, -0.02, cash_return=0.0, horizon=10, overlap=True)
X = np.array([0.25, 0.25, 0.25, 0.25, 0])


def test_every_run_is_a_scenario():
    assert PROBLEM.returns[:, :4] == pytest.approx(RUNS.to_numpy())
    assert PROBLEM.index.equals(RUNS.index) and PROBLEM.limited_to(50).index.equals(
        RUNS.index[-50:]
    )
    assert PROBLEM.fingerprint() != PROBLEM.replace(overlap=False).fingerprint()
    weighted = PROBLEM.replace(half_life=100).probabilities
    assert weighted[-101] / weighted[-1] == pytest.approx(0.5)
    one_row = ccp.Portfolio(RETURNS, overlap=True)
    assert one_row.fingerprint() == ccp.Portfolio(RETURNS).fingerprint()


def test_a_year_has_as_many_horizons_as_without_overlap():
    figures = ccp.review(PROBLEM, X).figures["proposed"]
    assert figures["yearly_expected_return"] == pytest.approx(26.1 * RUNS.mean().mean())


def test_intervals_and_warnings_count_separate_runs():
    rate = ccp.breach_rate(PROBLEM, X)
    assert rate.breaches == (RUNS.mean(axis=1) < -0.02).sum() and rate.scenarios == 594
    count = 60 * rate.rate
    expected = beta.ppf(0.025, count, 61 - count), beta.ppf(0.975, count + 1, 60 - count)
    assert (rate.lower, rate.upper) == pytest.approx(expected)
    assert sample_size_warning(PROBLEM) is None
    assert "as much as 60 separate" in sample_size_warning(PROBLEM.replace(alpha=0.05))


def test_calibration_counts_only_runs_that_share_no_row():
    found = ccp.calibrate(PROBLEM.replace(alpha=0.3), confidence=0.8, method="pendc-l")
    assert found.certified and found.test_scenarios == 30
    trial = found.trials[-1]
    assert trial.breaches == (RUNS[297::10] @ trial.result.x[:4] < -0.02 - 1e-9).sum()


def test_a_backtest_earns_each_row_once_and_never_fits_to_one_that_it_holds():
    record = ccp.backtest(PROBLEM, 200, 97, method="pendc-l", executor="serial")
    own = record.strategies["chance"]
    assert "The step is 100 rows" in record.notes[-1]
    assert own.returns.index.equals(RUNS.index[209::10])
    first = ccp.solve(PROBLEM.replace(returns=RETURNS[:209]), "pendc-l").x
    assert own.weights.iloc[0].to_numpy() == pytest.approx(first)
    grown = (1 + RETURNS[209:309]).prod() @ first[:4] + first[4]
    assert own.wealth.iloc[9] == pytest.approx(grown)


def test_the_var_is_steadier_from_day_to_day():
    def mean_move(overlap):
        windows = (RETURNS[day : day + 500] for day in range(30))
        problems = (ccp.Portfolio(w, horizon=10, overlap=overlap) for w in windows)
        var = [-np.quantile(problem.returns @ X[:4], 0.01) for problem in problems]
        return np.abs(np.diff(np.log(var))).mean()

    assert mean_move(True) < 0.01 < 0.05 < mean_move(False)


def test_a_history_that_is_too_short_for_a_gap_is_refused():
    with pytest.raises(ccp.InputError, match="too short"):
        ccp.split(PROBLEM.replace(returns=RETURNS[:20]))


def test_scaling_leaves_a_bad_fortnight_as_bad_as_it_was():
    """Rescaled day by day, its later losses would be divided by the volatility of its first."""
    history = RETURNS.copy()
    history.iloc[300:310] = -0.04
    steps = {"returns": history, "volatility_decay": 0.94}
    lagged, daily = PROBLEM.replace(**steps), PROBLEM.replace(**steps, overlap=False, horizon=1)
    assert lagged.returns[300, 0] < 1.5 * ((1 + daily.returns[300:310, 0]).prod() - 1)
