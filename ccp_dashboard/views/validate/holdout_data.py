"""A solution's breaches where it was fitted and where it was not, with nothing about drawing."""

from dataclasses import dataclass

import numpy as np

import ccp_core as ccp
from ccp_core.arrays import Floats

_MOST_POINTS = 1000


@dataclass(frozen=True)
class Tested:
    """`so_far` counts the breaches among the first `seen` unseen scenarios, by their weights."""

    fitted: ccp.BreachRate
    unseen: ccp.BreachRate
    seen: list[int]
    so_far: list[float]


def put_to_test(training: ccp.Problem, holdout: ccp.Problem, x: Floats) -> Tested:
    weights = holdout.chance_limits()[0].allowance.weights
    so_far = np.append(0, (weights * ccp.evaluate(holdout, x).violated).cumsum()).round(2)
    seen = np.unique(np.linspace(0, holdout.n_scenarios, _MOST_POINTS).round().astype(int))
    rates = ccp.breach_rate(training, x), ccp.breach_rate(holdout, x)
    return Tested(*rates, seen.tolist(), so_far[seen].tolist())
