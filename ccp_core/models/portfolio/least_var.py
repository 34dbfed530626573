"""The portfolio with the least VaR."""

from dataclasses import replace
from typing import Any

import numpy as np

from ccp_core.allowance import ChanceLimit
from ccp_core.arrays import Floats, Indices
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomCoefficients
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.problem import Problem
from ccp_core.scenarios.splits import ALL


class LeastVaR(Problem):
    """Maximise the limit that a portfolio meets. ``x`` is the weights, and then that limit."""

    maximise = True

    def __init__(self, portfolio: Portfolio) -> None:
        size, shape = portfolio.n_scenarios, (portfolio.shape[0] + 1,)
        super().__init__(portfolio.alpha, size, shape, probabilities=portfolio.probabilities)
        self.portfolio = portfolio

    def objective_value(self, x: Floats) -> float:
        return float(x[-1])

    def excess(self, x: Floats) -> Floats:
        return (x[-1] - self.portfolio.limited_returns(x[:-1]))[:, None]

    def excess_scale(self, x: Floats) -> float:
        return self.portfolio.excess_scale(x[:-1])

    def further_limits(self) -> tuple[ChanceLimit, ...]:
        def on_weights(limit: ChanceLimit) -> ChanceLimit:
            return replace(
                limit, excess=lambda x: limit.excess(x[:-1]), excess_scale=self.excess_scale
            )

        return tuple(map(on_weights, self.portfolio.further_limits()))

    def constraint_error(self, x: Floats) -> float:
        return self.portfolio.constraint_error(x[:-1])

    def arguments(self, scenarios: slice | Indices = ALL) -> dict[str, Any]:
        return {
            "portfolio": self.portfolio if scenarios is ALL else self.portfolio.subset(scenarios)
        }

    def advice(self) -> str:
        return "No limit can be met until that is changed."

    def form(self) -> MatrixForm:
        """Return the portfolio's form with one more variable: the limit's rise above its floor."""
        form, allowance = self.portfolio.form(), self.chance_limits()[0].allowance
        rows, largest_value, unit = form.scenarios, form.largest_value, form.excess_scale
        assert isinstance(rows, RandomCoefficients) and largest_value is not None
        assert form.first_columns is not None
        slopes, slack, n = rows.factor * rows.data[:, 0], rows.limits[:, 0], len(form.cost)
        # The VaR lies between that of each scenario's worst portfolio and that of each one's best.
        is_own = np.arange(len(slopes)) < self.n_scenarios  # A second limit stays where it is.
        lowest = -allowance.quantile((largest_value(slopes) - slack)[is_own]) - 1e-6
        reach = -allowance.quantile((-largest_value(-slopes) - slack)[is_own]) - lowest + 1e-6
        floor = self.portfolio.min_return + unit * float(lowest)
        data = np.column_stack([slopes, is_own])[:, None, :]
        return replace(
            form.with_further_column(upper=float(reach)),
            hessian=None,
            cost=np.append(np.zeros(n), -1.0),
            offset=-floor / unit,
            scenarios=RandomCoefficients(data, 1.0, rows.limits - lowest * is_own[:, None], n + 1),
            objective_scale=-unit,
            to_x=lambda v: np.append(form.to_x(v[:-1]), floor + unit * v[-1]),
            from_x=lambda x: np.append(form.from_x(x[:-1]), (x[-1] - floor) / unit),
            proximal_weights=np.ones(n + 1),
            first_columns=np.append(form.first_columns, n),
            largest_value=lambda a: largest_value(a[:, :-1]) + reach * np.maximum(a[:, -1], 0),
        )
