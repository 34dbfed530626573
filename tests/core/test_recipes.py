"""A recipe may make any number of scenarios. Tests cut the history, and no test row reaches a fit.

The recipes here are not the product's, so no analysis can know of them.
"""

from dataclasses import asdict, dataclass, replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import ccp_core as ccp
from ccp_core import solving
from ccp_core.samples import synthetic_returns
from ccp_core.scenarios.recipe import Recipe

FAST = {"method": "pendc-l"}
RETURNS = synthetic_returns(4, 200)
DEMAND = pd.DataFrame(np.random.default_rng(0).gamma(9, 2, (200, 4)), RETURNS.index)


@dataclass(frozen=True, kw_only=True)
class WiderRecipe(Recipe):
    draws: int | None = None
    overlap: bool = False

    def scenarios(self, history):
        made = super().scenarios(history)
        if not self.overlap and self.draws is None:
            return made
        values, weights = made.values, made.weights
        if self.overlap:
            runs = sliding_window_view(made.source.rows, history.length, axis=0)
            values = history.quantity.total(runs.swapaxes(1, 2))
        if self.draws is not None:
            shares = None if weights is None else weights / weights.sum()
            values, weights = np.random.default_rng(0).choice(values, self.draws, p=shares), None
        return replace(made, values=values, index=pd.RangeIndex(len(values)), weights=weights)


class TakesWiderRecipe:
    def __init__(self, *, draws=None, overlap=False, **settings):
        self._steps = {"draws": draws, "overlap": overlap}
        super().__init__(**settings)

    def _take_scenarios(self, history, recipe):
        return super()._take_scenarios(history, WiderRecipe(**asdict(recipe), **self._steps))

    def arguments(self, scenarios=slice(None)):
        return super().arguments(scenarios) | self._steps


class Portfolio(TakesWiderRecipe, ccp.Portfolio):
    pass


class Transport(TakesWiderRecipe, ccp.Transport):
    pass


def portfolio(**steps):
    return Portfolio(returns=RETURNS, alpha=0.1, min_return=-0.006, cash_return=0.0, **steps)


def stock(**steps):
    return Transport(cost=None, capacity=None, demand=DEMAND, alpha=0.1, **steps)


MODELS = pytest.mark.parametrize("model", [portfolio, stock])
DRAWS = pytest.mark.parametrize("draws", [70, 500], ids=["fewer", "more"])


def values_of(problem):
    return problem.returns[:, :4] if isinstance(problem, ccp.Portfolio) else problem.demand


def rows_in(problem):
    """Tell from its values which rows of the history a problem's scenarios are."""
    history = (RETURNS if isinstance(problem, ccp.Portfolio) else DEMAND).to_numpy()
    # A margin shifts each item's demand, and the first scenario is enough to undo that.
    values = values_of(problem)
    for first in history:
        distances = np.abs((values - values[0] + first)[:, None, 0] - history[:, 0])
        if (distances.min(axis=1) < 1e-12).all():
            return set(distances.argmin(axis=1).tolist())
    raise AssertionError("These scenarios are not rows of the history.")


def breached(problem, x):
    """Whether each row of the whole history is in breach, in plain NumPy."""
    if isinstance(problem, ccp.Portfolio):
        return RETURNS.to_numpy() @ x[:4] < -0.006 - 1e-8
    return (DEMAND.to_numpy() > x[0] + 1e-5).any(axis=1)


@pytest.fixture
def solved(monkeypatch):
    """Every problem that ``solve`` is given, in order."""
    problems, check = [], solving.check_problem
    monkeypatch.setattr(solving, "check_problem", lambda one: (problems.append(one), check(one)))
    return problems


@MODELS
@DRAWS
def test_a_hold_out_is_the_latest_rows_as_they_were(model, draws):
    problem = model(draws=draws, half_life=80)
    training, unseen = ccp.split(problem, 0.25)
    assert training.n_scenarios == draws and max(rows_in(training)) < 150
    assert np.array_equal(values_of(unseen), values_of(model())[150:])
    assert unseen.probabilities is None and unseen.index.equals(RETURNS.index[150:])
    assert min(rows_in(problem.limited_to(120))) >= 80


@MODELS
@DRAWS
def test_a_breach_rate_is_measured_on_the_history(model, draws):
    problem = model(draws=draws)
    x = ccp.solve(problem, **FAST).x
    rate = ccp.breach_rate(problem, x)
    assert (rate.breaches, rate.scenarios) == (breached(problem, x).sum(), 200)


@MODELS
@DRAWS
def test_cross_validation_counts_rows_that_no_draw_came_from(model, draws, solved):
    problem, steps = model(draws=draws), []
    rate = ccp.cross_validate(problem, folds=4, callback=steps.append, **FAST)
    unseen, seen = 0, []
    for fold, fitted, step in zip(np.split(np.arange(200), 4), solved, steps, strict=True):
        assert fitted.n_scenarios == draws and rows_in(fitted).isdisjoint(fold)
        in_breach = breached(problem, step.result.x)
        unseen += in_breach[fold].sum()
        seen.append(np.delete(in_breach, fold).mean())
    expected = round(unseen - max(unseen - 200 * np.mean(seen), 0) * (1 - 0.75**0.5))
    assert (rate.breaches, rate.scenarios) == (expected, 200)


@MODELS
@DRAWS
@pytest.mark.parametrize("half_life", [None, 300])
def test_the_safeguards_folds_draw_from_their_own_rows(model, draws, half_life, solved):
    steps = []
    problem = model(draws=draws, half_life=half_life)
    safe = ccp.safeguard(problem, folds=4, callback=steps.append, **FAST)
    assert safe.kept and safe.margin > 0
    assert (safe.problem.n_scenarios, safe.expected.scenarios) == (draws, 200)
    assert any(step.margin and step.fold is not None for step in steps)
    for fitted, step in zip(solved, steps, strict=True):
        assert fitted.n_scenarios == draws
        assert step.fold not in {row // 50 for row in rows_in(fitted)}


@MODELS
@DRAWS
def test_calibration_fits_to_one_half_and_counts_the_other(model, draws, solved):
    problem = model(draws=draws).replace(alpha=0.25)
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
        held = own.weights.reindex(RETURNS.index[100:]).ffill()
        pd.testing.assert_series_equal(own.returns, (held * RETURNS[100:]).sum(axis=1))


def test_overlapping_scenarios_share_no_row_with_a_test_whose_blocks_are_separate(solved):
    """Row i has a demand of 2**i, so a scenario's binary digits say which rows it is made of."""
    demand = pd.DataFrame(2.0 ** np.arange(24), RETURNS.index[:24])
    problem = Transport(cost=None, capacity=None, demand=demand, lead_time=3, overlap=True)
    rate = ccp.cross_validate(problem, folds=4, method="all-scenarios")
    assert (problem.n_scenarios, rate.scenarios, len(solved)) == (22, 8, 4)
    for fold, fitted in enumerate(solved):
        rows = np.bitwise_or.reduce(fitted.demand[:, 0].astype(int))
        assert fitted.n_scenarios == 16 and rows == 2**24 - 1 - (0b111111 << 6 * fold)


def test_folds_draw_from_the_rescaled_rows_and_are_tested_on_them(solved):
    rescaled = portfolio(volatility_decay=0.9).returns[:, :4]
    plain = portfolio(draws=500).replace(returns=RETURNS * 0 + rescaled)
    scaled = portfolio(draws=500, volatility_decay=0.9)
    assert ccp.cross_validate(scaled, **FAST) == ccp.cross_validate(plain, **FAST)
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
