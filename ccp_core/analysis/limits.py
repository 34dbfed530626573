"""A loss limit that suits the data."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ccp_core.analysis.risk import value_at_risk
from ccp_core.clock import Clock
from ccp_core.models.portfolio import Portfolio
from ccp_core.subproblems import open_subproblems


def suggest_limit(
    returns: pd.DataFrame | ArrayLike,
    *,
    alpha: float = 0.05,
    risk_aversion: float = 2.0,
    max_weight: float = 1.0,
) -> float:
    """A round ``min_return`` that can be met, and that the unconstrained optimum breaks.

    It lies about halfway between the VaR of that optimum and the VaR of a cautious portfolio. If
    no safer portfolio turns up, it is the optimum's own VaR, rounded down.
    """
    problem = Portfolio(returns, alpha, 0.0, risk_aversion, max_weight)
    form = problem._form()
    subproblems = open_subproblems(form, Clock())
    bold = subproblems.relaxed()
    assert bold is not None, "the caps were checked"
    loose = -value_at_risk(problem.returns @ subproblems.to_x(bold), alpha)

    variance = problem.covariance / (problem.covariance.diagonal().mean() or 1.0)
    least_variance = replace(form, hessian=variance, cost=np.zeros_like(form.cost))
    calm = open_subproblems(least_variance, Clock()).relaxed() or bold
    tight = -value_at_risk(problem.returns @ subproblems.to_x(calm), alpha)
    noise = 1e-4 * form.excess_scale
    if tight - loose <= noise:
        # The optimum is as calm as can be, but lifting its worst kept scenarios may still help.
        safer = subproblems.least_tail(bold.worst(problem.allowed_violations), bold)
        tight = -value_at_risk(problem.returns @ subproblems.to_x(safer), alpha)
    if tight - loose <= noise:
        step = 10.0 ** (math.floor(math.log10(abs(loose) or 1.0)) - 1)
        return round(math.floor(loose / step) * step, 12)
    return _roundest_near((loose + tight) / 2, (tight - loose) / 4)


def _roundest_near(value: float, within: float) -> float:
    digits = 0
    while abs(round(value, digits) - value) > within:
        digits += 1
    return round(value, digits) + 0.0
