"""Weighted and joint allowances, against their definitions."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from ccp_core.allowance import (
    allowance_of,
    conditional_value_at_risk,
    joined,
    paired_scenarios,
    value_at_risk,
)
from tests.core.extended_cases import largest_sets, weighted_cvar, weighted_var


@st.composite
def cases(draw):
    """Small whole weights and values, so that there are zeros, ties and exact fits."""
    size = draw(st.integers(2, 7))
    weights, values = (
        np.array(draw(st.lists(st.integers(low, 4), min_size=size, max_size=size)), dtype=float)
        for low in (0, -3)
    )
    weights[0] += not weights.any()
    return weights / weights.sum(), values, draw(st.sampled_from([0.05, 0.1, 0.25, 0.3, 0.5]))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(cases())
def test_sets_quantiles_and_z_follow_their_definitions(case):
    probabilities, values, alpha = case
    allowance = allowance_of(alpha, len(values), probabilities)
    sets, ties = largest_sets(probabilities, alpha), np.zeros(len(values))

    worst = allowance.worst(values, ties, 0.0)
    assert set(np.flatnonzero(worst)) in sets
    assert allowance.admits(worst) and not allowance.has_room_for(worst).any()
    assert allowance.most_violations == max(map(len, sets))
    assert allowance.quantile(values) == values[~worst].max()
    assert value_at_risk(-values, alpha, probabilities) == weighted_var(
        -values, probabilities, alpha
    )
    assert conditional_value_at_risk(-values, alpha, probabilities) == pytest.approx(
        weighted_cvar(-values, probabilities, alpha)
    )

    z, costs = allowance.best_z(values, ties, 0.0), probabilities * np.maximum(values, 0)
    best = linprog(costs, -probabilities[None], [alpha - 1], bounds=(0, 1))
    assert costs @ z == pytest.approx(best.fun, abs=1e-9)
    assert np.count_nonzero((z > 0) & (z < 1)) <= 1
    assert allowance.admits(z == 0)


@pytest.mark.parametrize("seed", range(4))
def test_the_projection_is_the_nearest_point_of_each_knapsack(seed):
    rng = np.random.default_rng(seed)
    shares, values = [rng.dirichlet(np.ones(size)) for size in (7, 5)], rng.normal(0.3, 1, 12)
    allowance = joined([allowance_of(0.2, 7, shares[0]), allowance_of(0.4, 5, shares[1])])
    z = cp.Variable(12, bounds=[0, 1])
    distance = allowance.weights @ cp.square(z - values)
    cp.Problem(cp.Minimize(distance), [shares[0] @ z[:7] >= 0.8, shares[1] @ z[7:] >= 0.6]).solve(
        "CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12
    )
    assert allowance.project(values) == pytest.approx(z.value, abs=1e-5)


def test_probabilities_that_add_up_to_alpha_on_paper_are_admitted():
    probabilities = np.array([0.1, 0.2, 0.3, 0.4])
    assert 0.1 + 0.2 > 0.3
    assert allowance_of(0.3, 4, probabilities).admits(np.array([True, True, False, False]))
    assert not allowance_of(0.2999999, 4, probabilities).admits(
        np.array([False, False, True, False])
    )


@pytest.mark.parametrize("size", [7, 20, 53])
def test_folds_of_one_constraint_make_folds_of_another(size):
    folds = np.array_split(np.random.default_rng(0).permutation(20), 4)
    paired = np.concatenate([paired_scenarios(fold, 20, size) for fold in folds])
    assert sorted(paired) == list(range(size))
