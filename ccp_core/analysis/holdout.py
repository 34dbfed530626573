"""How often a solution fails on scenarios that it was not fitted to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ccp_core import validation
from ccp_core.allowance.limit import ChanceLimit
from ccp_core.check import evaluate
from ccp_core.errors import InputError
from ccp_core.problem import Problem
from ccp_core.result import Result

_Model = TypeVar("_Model", bound=Problem)


@dataclass(frozen=True)
class BreachRate:
    """Breaches among some scenarios, with the exact binomial (Clopper-Pearson) interval.

    The interval assumes independent scenarios that the solution was not fitted to. With unequal
    probabilities, ``rate`` is the total probability of the breaches, and the interval is an
    approximate one, for as many equal scenarios as would tell as much. ``further`` has the rates of
    any chance constraints after the first.
    """

    breaches: int
    scenarios: int
    rate: float
    lower: float
    upper: float
    confidence: float
    further: tuple["BreachRate", ...] = ()


def split(problem: _Model, holdout: float = 0.25, *, seed: int = 0) -> tuple[_Model, _Model]:
    """The problem on the scenarios to fit to, and on the share ``holdout`` that is kept back.

    Dated scenarios are split by time, and the latest are kept back. Others are split at random.
    Volatility scaling and a half-life apply to the first part alone: the second is as it happened.
    """
    problem.split_assumption()  # It refuses a model that cannot be tested.
    size = problem.n_scenarios
    kept_back = round(validation.share("holdout", holdout) * size)
    if not 0 < kept_back < size:
        raise InputError(
            f"A hold-out of {holdout:g} leaves none of the {size:,} scenarios on one side. "
            "Choose another share, or use more scenarios."
        )
    order = np.arange(size)
    if not problem.is_dated:
        order = np.random.default_rng(validation.whole_number("seed", seed)).permutation(size)
    fitted, tested = np.sort(order[:-kept_back]), np.sort(order[-kept_back:])
    return problem.subset(fitted), problem.as_observed().subset(tested)


def breach_rate(problem: Problem, x: ArrayLike, *, confidence: float = 0.95) -> BreachRate:
    """How often ``x`` breaks the limit in this problem's scenarios, with a two-sided interval."""
    outcomes = zip(problem.chance_limits(), evaluate(problem, x).constraints, strict=True)
    first, *further = (
        _with_interval(limit, seen.violations or 0, seen.violation_probability or 0.0, confidence)
        for limit, seen in outcomes
    )
    return replace(first, further=tuple(further))


def estimated_rate(problem: Problem, breaches: Sequence[float]) -> BreachRate:
    """From each chance constraint's breaches among its effective number of scenarios."""
    rates = []
    for limit, count in zip(problem.chance_limits(), breaches, strict=True):
        rate = count / limit.effective_size
        rates.append(_with_interval(limit, round(rate * limit.n_scenarios), rate, 0.95))
    return replace(rates[0], further=tuple(rates[1:]))


def rates_in_words(rate: BreachRate) -> str:
    """For example "5.2%", or "5.2% and 0.9%" for two chance constraints."""
    return " and ".join(f"{own.rate:.1%}" for own in (rate, *rate.further))


def rate_text(rate: BreachRate) -> str:
    """Write each rate with its interval, for example "5.2% (3.9% to 6.8%)"."""
    rates = (rate, *rate.further)
    return " and ".join(f"{own.rate:.1%} ({own.lower:.1%} to {own.upper:.1%})" for own in rates)


def exceeds_alpha(problem: Problem, rate: BreachRate) -> bool:
    """Whether any of the chance constraints fails more often than it may."""
    pairs = zip((rate, *rate.further), problem.chance_limits(), strict=False)
    return any(own.rate > limit.alpha * (1 + 1e-9) for own, limit in pairs)


def _with_interval(limit: ChanceLimit, breaches: int, rate: float, confidence: float) -> BreachRate:
    level, size = (1 + validation.share("confidence", confidence)) / 2, limit.effective_size
    count = breaches if limit.probabilities is None else rate * size
    lower, upper = 1 - upper_bound(size - count, size, level), upper_bound(count, size, level)
    return BreachRate(breaches, limit.n_scenarios, rate, lower, upper, confidence)


def held_out_rate(holdout: Problem | None, result: Result | None) -> BreachRate | None:
    """The result's breach rate on the hold-out, if there are both."""
    if holdout is None or result is None or result.x is None:
        return None
    return breach_rate(holdout, result.x)


def scenarios_needed(alpha: float, confidence: float | None) -> int:
    """The fewest that can show a rate of ``alpha``: with this confidence, or else on average."""
    if confidence is None:
        return math.ceil(round(1 / alpha, 9)) - 1
    return math.ceil(math.log(1 - confidence) / math.log(1 - alpha))


def upper_bound(breaches: float, size: int, confidence: float) -> float:
    """The largest breach probability that so few breaches leave plausible, one-sided."""
    from scipy.special import betaincinv

    return 1.0 if breaches >= size else float(betaincinv(breaches + 1, size - breaches, confidence))
