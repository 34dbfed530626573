"""The standard tests of a VaR model's breaches."""

import math
from dataclasses import dataclass

import numpy as np

from ccp_core.arrays import Mask


@dataclass(frozen=True, kw_only=True)
class BreachTests:
    """The p-values of the breach tests, and the Basel zone. A small p-value rejects the model.

    Attributes
    ----------
    kupiec_p : float
        Kupiec's test that the breach probability is alpha. Too few breaches reject it too.
    independence_p : float
        Christoffersen's test that a breach makes the next one no likelier.
    christoffersen_p : float
        His test of both at once: conditional coverage.
    traffic_light : {"green", "yellow", "red"}
        The Basel zone, at this alpha and this number of days.
    """

    kupiec_p: float
    independence_p: float
    christoffersen_p: float
    traffic_light: str


def breach_tests(breached: Mask, alpha: float) -> BreachTests:
    from scipy.special import bdtr, chdtrc

    days, breaches = len(breached), int(breached.sum())
    at_alpha = breaches * math.log(alpha) + (days - breaches) * math.log1p(-alpha)
    coverage = max(2 * (_best_log_likelihood(breached) - at_alpha), 0.0)
    before, after = breached[:-1], breached[1:]
    by_state = _best_log_likelihood(after[before]) + _best_log_likelihood(after[~before])
    independence = max(2 * (by_state - _best_log_likelihood(after)), 0.0)
    at_most_so_many = bdtr(breaches, days, alpha)
    zone = "green" if at_most_so_many < 0.95 else "yellow" if at_most_so_many < 0.9999 else "red"
    return BreachTests(
        kupiec_p=float(chdtrc(1, coverage)),
        independence_p=float(chdtrc(1, independence)),
        christoffersen_p=float(chdtrc(2, coverage + independence)),
        # In a very short history, the formula would put even zero breaches outside the green zone.
        traffic_light=zone if breaches else "green",
    )


def _best_log_likelihood(outcomes: Mask) -> float:
    """Return the log-likelihood of independent outcomes at their observed frequency."""
    counts = np.count_nonzero(outcomes), np.count_nonzero(~outcomes)
    return sum(count * math.log(count / len(outcomes)) for count in counts if count)
