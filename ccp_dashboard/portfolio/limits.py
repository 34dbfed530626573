"""A loss limit that the chosen method can meet."""

import math
from typing import Any

import pandas as pd

import ccp_core as ccp
from ccp_core.analysis.risk import risk_summary

_VARIANCE_ONLY = 1e4


def attainable_loss(returns: pd.DataFrame, method: str, options: dict[str, Any]) -> float:
    """In percent. `options` are the portfolio's alpha, risk aversion and cap.

    The cautious methods cannot meet the usual suggestion, so theirs is what the portfolio of
    least variance achieves by their own measure. DCA starts from CVaR's answer.
    """
    loss = -ccp.suggest_limit(returns, **options)
    if method in ("cvar", "dca", "all-scenarios"):
        no_limit = float(returns.to_numpy().min())
        problem = ccp.Portfolio(
            returns, options["alpha"], no_limit, _VARIANCE_ONLY, options["max_weight"]
        )
        if (x := ccp.solve(problem, effort="quick").x) is not None:
            risk = risk_summary(problem, x)
            loss = _round_up(-float(risk.returns.min()) if method == "all-scenarios" else risk.cvar)
    return round(100 * loss, 10)


def _round_up(value: float) -> float:
    """To two significant digits."""
    step = 10.0 ** (math.floor(math.log10(abs(value) or 1.0)) - 1)
    return math.ceil(value / step) * step
