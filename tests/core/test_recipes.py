"""Tests on new data cut the history, however scenarios are made, and no test row reaches a fit."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from oracles import bought_and_held

import ccp_core as ccp
from ccp_core import solving
from ccp_core.samples import synthetic_returns
from ccp_core.scenarios import recipe

FAST = {"method": "pendc-l"}
RETURNS = synthetic_returns(4, 200)
DEMAND = pd.DataFrame(np.random.default_rng(0).gamma(9, 2, (200, 4)), RETURNS.index)


@pytest.fixture(autouse=True)
def traceable_simulation(monkeypatch):
    """Simulate by drawing whole rows, so that each scenario tells which row it came from."""

    def drawn(observed, probabilities, count):
        return np.random.default_rng(0).choice(observed, count, p=probabilities)

    monkeypatch.setattr(recipe, "simulated", drawn)


def portfolio(draws=None, **steps):
    return ccp.Portfolio(RETURNS, 0.1, -0.006, cash_return=0.0, simulate=draws, **steps)


DRAWS = pytest.mark.parametrize("draws", [70, 500], ids=["fewer", "more"])


def values_of(problem):
    return problem.returns[:, :4]


def rows_in(problem):
    """Tell from its values which rows of the history a problem's scenarios are."""
    distances = np.abs(problem.returns[:, :1] - RETURNS.to_numpy()[:, 0])
    assert distances.min(axis=1).max() < 1e-12, "These scenarios are not rows of the history."
    return set(distances.argmin(axis=1).tolist())


def breached(problem, x):
    """Whether each row of the whole history is in breach, in plain NumPy."""
    return RETURNS.to_numpy() @ x[:4] < problem.min_return - 1e-8


@pytest.fixture
def solved(monkeypatch):
    """Every problem that ``solve`` is given, in order."""
    problems, check = [], solving.check_problem
    monkeypatch.setattr(solving, "check_problem", lambda one: (problems.append(one), check(one)))
    return problems


@DRAWS
def test_a_hold_out_is_the_latest_rows_as_they_were(draws):
    problem = portfolio(draws=draws, half_life=80)
    training, unseen = ccp.split(problem, 0.25)
    assert training.n_scenarios == draws and max(rows_in(training)) < 150
    assert np.array_equal(values_of(unseen), values_of(portfolio())[150:])
    assert unseen.probabilities is None and unseen.index.equals(RETURNS.index[150:])
    assert min(rows_in(problem.subset(slice(80, None)))) >= 80
    assert problem.limited_to(50).n_scenarios == 50 and min(rows_in(problem.limited_to(50))) < 80


@DRAWS
def test_a_breach_rate_is_measured_on_the_history(draws):
    problem = portfolio(draws=draws)
    x = ccp.solve(problem, **FAST).x
    rate = ccp.breach_rate(problem, x)
    assert (rate.breaches, rate.scenarios) == (breached(problem, x).sum(), 200)


@DRAWS
def test_cross_validation_counts_rows_that_no_draw_came_from(draws, solved):
    problem, steps = portfolio(draws=draws), []
    rate = ccp.cross_validate(problem, folds=4, callback=steps.append, **FAST)
    unseen, seen = 0, []
    for fold, fitted, step in zip(np.split(np.arange(200), 4), solved, steps, strict=True):
        assert fitted.n_scenarios == draws and rows_in(fitted).isdisjoint(fold)
        in_breach = breached(problem, step.result.x)
        unseen += in_breach[fold].sum()
        seen.append(np.delete(in_breach, fold).mean())
    expected = round(unseen - max(unseen - 200 * np.mean(seen), 0) * (1 - 0.75**0.5))
    assert (rate.breaches, rate.scenarios) == (expected, 200)


@DRAWS
@pytest.mark.parametrize("half_life", [None, 300])
def test_the_safeguards_folds_draw_from_their_own_rows(draws, half_life, solved):
    steps = []
    problem = portfolio(draws=draws, half_life=half_life)
    safe = ccp.safeguard(problem, folds=4, callback=steps.append, **FAST)
    assert safe.kept and safe.margin > 0
    assert (safe.problem.n_scenarios, safe.expected.scenarios) == (draws, 200)
    assert any(step.margin and step.fold is not None for step in steps)
    for fitted, step in zip(solved, steps, strict=True):
        assert fitted.n_scenarios == draws
        assert step.fold not in {row // 50 for row in rows_in(fitted)}


@DRAWS
def test_calibration_fits_to_one_half_and_counts_the_other(draws, solved):
    problem = portfolio(draws=draws).replace(alpha=0.25)
    found = ccp.calibrate(problem, **FAST)
    assert found.certified and found.test_scenarios == 100
    assert all(one.n_scenarios == draws and max(rows_in(one)) < 100 for one in solved)
    for trial in found.trials:
        assert trial.breaches == breached(problem, trial.result.x)[100:].sum()


@DRAWS
def test_a_backtest_draws_from_each_window_and_earns_what_happened(draws, solved):
    fitted = {}

    def note(window):
        fitted[window.start] = solved.copy()
        solved.clear()

    record = ccp.backtest(
        portfolio(draws=draws), 100, 60, safeguard=True, executor="serial", callback=note, **FAST
    )
    assert list(fitted) == [100, 160]
    for start, problems in fitted.items():
        assert {one.n_scenarios for one in problems} == {draws}
        assert set().union(*map(rows_in, problems)) <= set(range(start - 100, start))
    for own in record.strategies.values():
        assert own.returns.to_numpy() == pytest.approx(bought_and_held(RETURNS, own.weights)[0])


def rows_behind(problem):
    """Row i has a demand of 2**i, so a scenario's binary digits say which rows it is made of."""
    return [{i for i in range(40) if int(total) >> i & 1} for total in problem.demand[:, 0]]


@pytest.mark.parametrize("index", [RETURNS.index[:40], None], ids=["dated", "undated"])
def test_overlapping_scenarios_share_no_row_with_their_test(solved, index):
    demand = pd.DataFrame(2.0 ** np.arange(40), index)
    problem = ccp.Transport(None, None, demand, lead_time=3, overlap=True)
    runs = [{first, first + 1, first + 2} for first in range(38)]
    assert rows_behind(problem) == runs
    rate = ccp.cross_validate(problem, folds=4, method="all-scenarios")
    assert (rate.scenarios, len(solved)) == (38, 4)
    for fold, fitted in zip(np.array_split(np.arange(38), 4), solved, strict=True):
        tested = set().union(*(runs[i] for i in fold))
        assert rows_behind(fitted) == [run for run in runs if run.isdisjoint(tested)]
    training, unseen = ccp.split(problem, 0.25)
    assert (rows_behind(training), rows_behind(unseen)) == (runs[:26], runs[28:])
    assert rows_behind(problem.subset(np.array([1, 2, 9])).replace(alpha=0.5)) == [
        runs[i] for i in (1, 2, 9)
    ]


def test_folds_draw_from_the_rescaled_rows_and_are_tested_on_them(solved):
    rescaled = portfolio(500, volatility_decay=0.9).as_rescaled().returns[:, :4]
    plain = portfolio(draws=500).replace(returns=RETURNS * 0 + rescaled)
    scaled = portfolio(draws=500, volatility_decay=0.9)
    assert ccp.cross_validate(scaled, **FAST).rate == ccp.cross_validate(plain, **FAST).rate
    assert np.array_equal(solved[0].returns, solved[5].returns)


def test_a_review_takes_the_length_of_a_year_from_the_history():
    figures = ccp.review(portfolio(draws=500), np.full(5, 0.2)).figures["proposed"]
    weekdays = figures["yearly_expected_return"] / figures["expected_return"]
    assert weekdays == pytest.approx(261, abs=2)


class Shifts(ccp.ChanceProblem):
    """A user's model, as the manual describes it. Its other attributes have everyday names."""

    def __init__(self, hours, alpha=0.1):

        self.history = self.scenarios = self.hours = hours
        self.index, x = hours.index, cp.Variable()
        super().__init__(cp.Minimize(x), [], hours[0].to_numpy() <= x, alpha)

    is_dated = True

    def arguments(self, scenarios=slice(None)):
        return {"hours": self.hours.iloc[scenarios], "alpha": self.alpha}


def test_a_users_dated_model_is_split_by_time(solved):
    problem = Shifts(DEMAND[:40])
    assert ccp.split(problem, 0.25)[1].index.equals(DEMAND.index[30:40])
    assert problem.limited_to(5).index.equals(DEMAND.index[35:40])
    ccp.cross_validate(problem, folds=2, **FAST)
    assert [one.index[0] for one in solved] == [DEMAND.index[20], DEMAND.index[0]]
