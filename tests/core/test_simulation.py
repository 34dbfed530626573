"""Simulated scenarios keep what is real in the history, and lose its coincidences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kurtosis

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import sample_size_warning
from ccp_core.export.report import report_html
from ccp_core.samples import synthetic_returns
from ccp_core.scenarios.simulation import simulated

RETURNS = synthetic_returns(12, 800)
PROBLEM = ccp.Portfolio(RETURNS, 0.05, -0.008, cash_return=0.0, simulate=4000)


def test_it_keeps_moments_correlations_and_fat_tails():
    scenarios = simulated(RETURNS.to_numpy(), None, 20_000)
    assert scenarios.mean(axis=0) == pytest.approx(RETURNS.mean().to_numpy())
    assert scenarios.std(axis=0) == pytest.approx(RETURNS.std(ddof=0).to_numpy())
    assert np.abs(np.corrcoef(scenarios.T) - RETURNS.corr().to_numpy()).max() < 0.08
    for drawn, seen in [(scenarios, RETURNS), (scenarios.mean(axis=1), RETURNS.mean(axis=1))]:
        assert np.median(kurtosis(drawn)) == pytest.approx(np.median(kurtosis(seen)), rel=0.3)
    assert len(np.unique(scenarios, axis=0)) == 20_000


@pytest.mark.parametrize("n_assets", [1, 2, 4, 30])
def test_normal_returns_get_no_fat_tails(n_assets):
    scenarios = simulated(np.random.default_rng(0).normal(size=(3000, n_assets)), None, 20_000)
    assert kurtosis(scenarios).max() < 0.6


def test_a_real_pair_stays_and_a_chance_cancellation_goes():
    history = np.random.default_rng(0).normal(size=(120, 60))
    history[:, 1] = history[:, 0]
    scenarios = simulated(history, None, 10_000)
    assert scenarios[:, 1] == pytest.approx(scenarios[:, 0], abs=1e-6)
    calmest = np.linalg.eigh(np.cov(history[:, 2:].T))[1][:, 0]  # Its true variance is 1.
    assert np.var(history[:, 2:] @ calmest) < 0.2 and np.var(scenarios[:, 2:] @ calmest) > 0.7


@given(st.integers(1, 30), st.integers(1, 6), st.integers(2, 40), st.integers(0, 10**6))
def test_any_history_gives_finite_scenarios_in_its_own_units(n_rows, n_assets, count, seed):
    rng = np.random.default_rng(seed)
    history = rng.integers(-2, 3, (n_rows, n_assets)) * (rng.random(n_assets) > 0.2) + 0.5
    weights = rng.integers(0, 3, n_rows) + np.eye(n_rows)[0]
    scenarios = simulated(history, weights / weights.sum(), count)
    assert scenarios.mean(axis=0) == pytest.approx(np.average(history, 0, weights), abs=1e-5)
    assert (scenarios[:, np.ptp(history, axis=0) == 0] == history[0, np.ptp(history, 0) == 0]).all()
    assert simulated(history / 1024, weights / weights.sum(), count) == pytest.approx(
        scenarios / 1024
    )


def test_the_scenarios_are_those_that_saved_studies_were_solved_on():
    """A study simulates again when it opens, so a change here needs a new format version."""
    assert simulated(RETURNS.to_numpy()[:60, :3], None, 100)[7] == pytest.approx(
        [-0.000912331119, -0.00344756844, -0.00861946427], rel=1e-6
    )


def test_it_is_centred_on_the_expected_returns_and_takes_todays_volatility():
    same = PROBLEM.replace(expected_returns=1e-4)
    assert same.returns.mean(axis=0) == pytest.approx(same.mean) == [*[1e-4] * 12, 0]
    assert same.covariance == pytest.approx(PROBLEM.replace(simulate=None).covariance)
    stormy = RETURNS * np.where(np.arange(800) < 770, 1, 3)[:, None]
    plain, scaled = (PROBLEM.replace(returns=stormy, volatility_decay=d) for d in (None, 0.94))
    assert scaled.returns.std() > 1.5 * plain.returns.std()
    recent = PROBLEM.replace(returns=stormy, half_life=20)
    assert recent.probabilities is None and recent.returns.std() > 1.5 * plain.returns.std()


def test_a_benchmark_is_simulated_with_the_assets():
    problem = PROBLEM.replace(returns=RETURNS.assign(Index=RETURNS.mean(axis=1)), benchmark="Index")
    tracking = problem.limited_returns(np.append(np.full(12, 1 / 12), 0))
    assert tracking.std() < 0.03 * problem.benchmark_returns.std()


def test_no_simulated_loss_is_more_than_everything():
    wild = RETURNS.copy()
    wild.iloc[5, 0], wild.iloc[9, 1] = 50, -0.99
    assert PROBLEM.replace(returns=wild).returns.min() == -1


def test_a_margin_needs_no_new_simulation_and_is_the_same_problem():
    tightened = PROBLEM.tightened(np.array([0.001]))
    assert tightened.returns is PROBLEM.returns and PROBLEM.min_return == -0.008
    assert tightened.fingerprint() == PROBLEM.replace(min_return=-0.007).fingerprint()
    assert len({one.fingerprint() for one in (PROBLEM, tightened, PROBLEM.limited_to(999))}) == 3


def test_a_study_opens_on_the_same_scenarios_and_its_report_says_what_was_proved(tmp_path):
    result = ccp.solve(PROBLEM, "pendc-l")
    ccp.Study([ccp.StudyEntry("Plan", PROBLEM, result)]).save(tmp_path / "plan.ccp")
    [entry] = ccp.load_study(tmp_path / "plan.ccp").entries
    assert np.abs(entry.problem.returns - PROBLEM.returns).max() < 1e-12 and entry.result.solved
    assert entry.problem.fingerprint() == PROBLEM.fingerprint()
    first_page = report_html([entry]).split("</section>")[0]
    assert "of 4,000 simulated days" in first_page and "concerns the simulation" in first_page


def test_a_simulation_does_not_hide_a_short_history():
    assert sample_size_warning(PROBLEM) is None
    assert "as much as 60" in sample_size_warning(PROBLEM.subset(slice(60)))


@pytest.mark.parametrize("count", [0, 1, 2.5, True, "many"])
def test_a_bad_count_is_refused(count):
    with pytest.raises(ccp.InputError, match="simulate must be a whole number"):
        PROBLEM.replace(simulate=count)


def test_a_resampled_file_is_warned_of_and_chance_repeats_are_not():
    def warnings(table, read=ccp.read_returns):
        return " ".join(read(table.to_csv(index=False).encode()).warnings)

    resampled = RETURNS[:200].sample(1000, replace=True, random_state=0)
    assert f"{resampled.duplicated().sum()} of the 1,000 rows repeat" in warnings(resampled)
    assert "repeat" in warnings(100 + 1000 * resampled, ccp.read_transport)
    assert "repeat" not in warnings(RETURNS)
    small_counts = RETURNS.iloc[:, :3] * 0 + np.random.default_rng(0).poisson(2, (800, 3))
    assert "repeat" not in warnings(small_counts, ccp.read_transport)


def test_an_asset_that_is_rough_today_is_simulated_as_rough():
    history = RETURNS.copy()
    history.iloc[-40:, 0] *= 4
    calm, rough = (
        PROBLEM.replace(returns=own, volatility_decay=0.94).returns[:, :2].std(axis=0)
        for own in (RETURNS, history)
    )
    assert (rough / calm)[0] > 1.6 * (rough / calm)[1]
