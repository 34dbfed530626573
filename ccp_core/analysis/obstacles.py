"""What stands in the way when no loss limit, or no alpha, gives a solution.

Each rule is left out in turn, so advice to loosen one rests on a solution that was found.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ccp_core.allowance import ChanceLimit, alpha_allowing, conditional_value_at_risk, value_at_risk
from ccp_core.analysis.portfolio.risk import portfolio_var, return_in_words, rounded_down
from ccp_core.arrays import Floats
from ccp_core.models.portfolio.least_var import LeastVaR
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.problem import Problem
from ccp_core.result import CUT_SHORT, Result, Status
from ccp_core.solving import solve

_LEAST_KEPT = 1e-6
"""The least probability that must hold. Nearer to alpha = 1, rounding would decide."""
_ANOTHER_METHOD = "A solution does exist. Choose the automatic method, or more effort."
_FURTHER_RULES = {
    "second_min_return": "the second limit",
    "max_cvar": "the cap on the tail loss (CVaR)",
}

_Options = Mapping[str, Any]


def loosest_alpha(limit: ChanceLimit) -> float:
    """Return the alpha at which only the least likely scenario has to hold."""
    if limit.probabilities is None:
        return alpha_allowing(limit.n_scenarios - 1, limit.n_scenarios)
    lightest = float(limit.probabilities[limit.probabilities > 0].min())
    return 1 - min(max(lightest, _LEAST_KEPT), 0.5)


def without_loss_limit(problem: Portfolio) -> Portfolio:
    """Return the problem with a limit that no portfolio can breach."""
    reach = np.maximum(np.abs(problem.rules.lower), np.abs(problem.rules.upper))
    worst = np.abs(problem.returns) @ reach + np.abs(problem.benchmark_returns)
    return problem.replace(min_return=-float(worst.max()) - 1)


def why_no_limit(problem: Portfolio, failed: Result, options: _Options) -> str:
    """Explain a run that found no portfolio, although it was free to choose the loss limit."""
    if failed.termination in CUT_SHORT:
        return failed.message
    if failed.status is Status.INFEASIBLE:
        finding = "Changing the loss limit alone cannot help."
    else:
        finding = "No loss limit was found that works, which does not prove that none does."
    return f"{finding} {_obstacle_to_portfolio(problem, failed, options)}"


def why_no_alpha(problem: Problem, loosest: Problem, failed: Result, options: _Options) -> str:
    """Explain the run that ``failed`` on ``loosest``, which is the problem at its highest alpha."""
    if failed.termination in CUT_SHORT:
        return failed.message
    if failed.status is Status.INFEASIBLE:
        finding = "Changing alpha alone cannot help."
    else:
        finding = f"No solution was found at any alpha up to {100 * loosest.alpha:.6g}%."
    if not isinstance(problem, Portfolio):
        return f"{finding} {_obstacle_to_model(loosest, failed, options)}"
    if (x := _safest(problem, options)) is None:
        return f"{finding} {_obstacle_to_portfolio(problem, failed, options)}"
    limit = rounded_down(-portfolio_var(problem, x))
    if limit >= problem.min_return:
        return f"{finding} {_ANOTHER_METHOD}"
    return (
        f"{finding} Loosen the loss limit: at alpha = {100 * problem.alpha:g}%, "
        f"{return_in_words(limit)} can be met."
    )


def _obstacle_to_portfolio(problem: Portfolio, failed: Result, options: _Options) -> str:
    if failed.status is not Status.INFEASIBLE and _safest(problem, options) is not None:
        return _ANOTHER_METHOD
    rules = [name for name in _FURTHER_RULES if getattr(problem, name) is not None]
    bare = _without(problem, rules)
    mandate_alone = _quickly(without_loss_limit(bare), options)
    if mandate_alone.status is Status.INFEASIBLE:
        return _reason(mandate_alone)
    if not mandate_alone.solved:
        return "No portfolio was found that meets the mandate. Loosen it, or search for longer."
    remedies = []
    for rule in rules:
        if (x := _safest(_without(problem, [rule]), options)) is not None:
            remedies.append(_loosening(problem, rule, x))
    if remedies:
        return f"Loosen {', or '.join(remedies)}. Some loss limit can then be met."
    if rules and (x := _safest(bare, options)) is not None:
        remedies = [_loosening(problem, rule, x) for rule in rules]
        return f"Loosen {', and '.join(remedies)}. Some loss limit can then be met."
    return "The mandate itself can be met, so search for longer."


def _without(problem: Portfolio, rules: list[str]) -> Portfolio:
    changes = dict.fromkeys(rules)
    if "second_min_return" in rules:
        changes["second_alpha"] = None
    return problem.replace(**changes)


def _loosening(problem: Portfolio, rule: str, x: Floats) -> str:
    """Name a rule, and the value of it that ``x`` meets."""
    returns = problem.limited_returns(x)
    if rule == "max_cvar":
        loss = conditional_value_at_risk(returns, problem.alpha, problem.probabilities)
    else:
        assert problem.second_alpha is not None
        loss = value_at_risk(returns, problem.second_alpha, problem.probabilities)
    return f"{_FURTHER_RULES[rule]} to {return_in_words(rounded_down(-loss))}"


def _safest(problem: Portfolio, options: _Options) -> Floats | None:
    """Return weights with a low VaR that meet all but the loss limit, if any are found."""
    x = _quickly(LeastVaR(problem), options).x
    return None if x is None else x[:-1]


def _obstacle_to_model(loosest: Problem, failed: Result, options: _Options) -> str:
    if failed.status is not Status.INFEASIBLE and _quickly(loosest, options).solved:
        return _ANOTHER_METHOD
    limits = loosest.chance_limits()
    for place, limit in enumerate(limits[1:], 1):
        alphas = [own.alpha for own in limits]
        alphas[place] = loosest_alpha(limit)
        if _quickly(loosest.with_alphas(*alphas), options).solved:
            return f"The chance constraint {limit.name!r} stands in the way. Raise its alpha too."
    advice = _advice_beside_alpha(loosest)
    if failed.status is not Status.INFEASIBLE:
        return advice
    reason = _reason(failed)
    if reason.endswith(loosest.advice()):
        return f"{reason.removesuffix(loosest.advice())}{advice}"
    return reason


def _advice_beside_alpha(problem: Problem) -> str:
    """Return the model's own advice, without the alternative of raising alpha."""
    alternatives = problem.advice().removesuffix(".").split(", or ")
    others = ", or ".join(one for one in alternatives if "alpha" not in one)
    advice = others or "loosen the constraints"
    if problem.further_limits():
        advice += ", or loosen the other chance constraints"
    return f"{advice[0].upper()}{advice[1:]}."


def _reason(proved: Result) -> str:
    """Return the proof and the advice in a result's message, which follow its first sentence."""
    return proved.message.partition(". ")[2]


def _quickly(problem: Problem, options: _Options) -> Result:
    shared = {name: options[name] for name in ("seed", "stop", "time_limit") if name in options}
    return solve(problem.private_copy(), effort="quick", **shared)
