"""How each model's solution is put into words, a table and JSON."""

from collections.abc import Iterable
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from ccp_core.analysis.risk import period_of, risk_summary
from ccp_core.arrays import Floats
from ccp_core.models.portfolio import Portfolio
from ccp_core.models.transport import Transport
from ccp_core.problem import Problem

_Model = TypeVar("_Model", bound=Problem)


def percent(share: float) -> str:
    """A share in percent, with one decimal or as many as it needs: 2.0%, 1.85%."""
    text = f"{100 * share:.6f}".rstrip("0")
    return text + ("0%" if text.endswith(".") else "%")


class Description(Generic[_Model]):
    """What can be said of any model. A subclass says it in its model's own words."""

    def __init__(self, problem: _Model) -> None:
        self.problem = problem

    @property
    def failure(self) -> str:
        """What happens in a violated scenario, as the start of a sentence."""
        return "Breaks the limit"

    @property
    def period(self) -> str:
        return period_of(getattr(self.problem, "index", pd.RangeIndex(0)))

    def table(self, x: Floats) -> pd.DataFrame:
        return pd.DataFrame({"variable": [f"x{i + 1}" for i in range(x.size)], "value": x.ravel()})

    def json(self, x: Floats | None) -> dict[str, Any]:
        return {"x": None if x is None else x.tolist()}

    def lines(self, x: Floats) -> list[str]:
        return _aligned((name, f"{value:.6g}") for name, value in self.table(x).to_numpy())


class _PortfolioDescription(Description[Portfolio]):
    @property
    def failure(self) -> str:
        limit = self.problem.min_return
        if limit == 0:
            return "Loses money"
        return (
            f"Loses more than {percent(-limit)}" if limit < 0 else f"Earns under {percent(limit)}"
        )

    def table(self, x: Floats) -> pd.DataFrame:
        return pd.DataFrame({"asset": self.problem.assets, "weight": x})

    def json(self, x: Floats | None) -> dict[str, Any]:
        answer = {"min_return": self.problem.min_return, "weights": None, "risk": None}
        if x is None:
            return answer
        risk = risk_summary(self.problem, x)
        figures = ("expected_return", "volatility", "value_at_risk", "cvar", "period")
        return answer | {
            "weights": dict(zip(self.problem.assets, x.tolist(), strict=True)),
            "risk": {name: getattr(risk, name) for name in figures},
        }

    def lines(self, x: Floats) -> list[str]:
        risk = risk_summary(self.problem, x)
        held = [i for i in np.argsort(-x, kind="stable") if abs(x[i]) >= 5e-5]
        return [
            f"Per {risk.period}: expected return {risk.expected_return:.3%}, volatility "
            f"{risk.volatility:.3%}, VaR {risk.value_at_risk:.3%}, CVaR {risk.cvar:.3%}",
            *_aligned((self.problem.assets[i], f"{x[i]:.2%}") for i in held),
        ]


class _TransportDescription(Description[Transport]):
    @property
    def failure(self) -> str:
        return "Falls short of demand"

    def table(self, x: Floats) -> pd.DataFrame:
        """The routes that are used."""
        source, customer = np.nonzero(x > 1e-8 * x.max())
        return pd.DataFrame(
            {
                "source": [self.problem.sources[i] for i in source],
                "customer": [self.problem.customers[j] for j in customer],
                "amount": x[source, customer],
            }
        )

    def json(self, x: Floats | None) -> dict[str, Any]:
        if x is None:
            return {"supply": None, "flows": None}
        return {
            "supply": dict(zip(self.problem.customers, x.sum(axis=0).tolist(), strict=True)),
            "flows": self.table(x).to_dict("records"),
        }

    def lines(self, x: Floats) -> list[str]:
        routes = self.table(x).to_numpy()
        return _aligned((f"{source} -> {to}", f"{amount:,.2f}") for source, to, amount in routes)


_DESCRIPTIONS: dict[type, type[Description[Any]]] = {
    Portfolio: _PortfolioDescription,
    Transport: _TransportDescription,
}


def describe(problem: Problem) -> Description[Any]:
    kinds = (kind for model, kind in _DESCRIPTIONS.items() if isinstance(problem, model))
    return next(kinds, Description)(problem)


def _aligned(rows: Iterable[tuple[str, str]]) -> list[str]:
    pairs = list(rows)
    left, right = (max((len(pair[i]) for pair in pairs), default=0) for i in (0, 1))
    return ["", *(f"{name:<{left}}  {value:>{right}}" for name, value in pairs)]
