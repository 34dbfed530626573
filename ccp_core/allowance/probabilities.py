"""Scenario probabilities, and the statistics that depend on them. None means equally likely."""

from typing import Any

import numpy as np

from ccp_core import validation
from ccp_core.allowance.single import allowance_of
from ccp_core.arrays import Floats, frozen
from ccp_core.errors import InputError


def checked_weights(probabilities: Any, n_scenarios: int) -> Floats | None:
    """Validate the user's probabilities and return them unscaled. They need not add up to 1."""
    if probabilities is None:
        return None
    weights = validation.finite_array("probabilities", probabilities, ("n_scenarios",))
    if len(weights) != n_scenarios:
        raise InputError(
            f"There are {len(weights):,} probabilities for {n_scenarios:,} scenarios. Give one for "
            "each scenario."
        )
    if weights.min() < 0:
        raise InputError(
            f"probabilities has the value {weights.min():g} at position {weights.argmin()}. Each "
            "must be 0 or more."
        )
    if not weights.any():
        raise InputError("The probabilities of these scenarios are all 0. Some must be above 0.")
    return weights


def normalised(weights: Floats | None) -> Floats | None:
    if weights is None or weights.min() >= (1 - 1e-13) * weights.max():
        return None
    shares = weights / weights.max()
    return frozen(shares / shares.sum())


def effective_size(n_scenarios: int, probabilities: Floats | None) -> int:
    """Return the number of equally likely scenarios that would be as informative (Kish 1965)."""
    return n_scenarios if probabilities is None else round(1 / float(probabilities @ probabilities))


def mean(values: Any, probabilities: Floats | None) -> Any:
    """Return the probability-weighted mean over the first axis."""
    return values.mean(axis=0) if probabilities is None else probabilities @ values


def value_at_risk(returns: Floats, alpha: float, probabilities: Floats | None = None) -> float:
    """Return the (m+1)-th largest loss, which is the tightest limit that these returns meet."""
    return float(allowance_of(alpha, len(returns), probabilities).quantile(-returns))


def conditional_value_at_risk(
    returns: Floats, alpha: float, probabilities: Floats | None = None
) -> float:
    """Return the mean loss in the worst share ``alpha`` of the scenarios."""
    threshold = value_at_risk(returns, alpha, probabilities)
    return threshold + float(mean(np.maximum(-returns - threshold, 0), probabilities)) / alpha
