"""A fourth model, written as another package would write it: through public names alone."""

import cvxpy as cp
import numpy as np
import pandas as pd

import ccp_core as ccp


class Production(ccp.ChanceProblem):
    """Make the most profit, while the hours that it takes rarely exceed those of a shift.

    ``hours[s, j]`` is what a unit of product j takes in scenario s. Later products earn more.
    """

    def __init__(self, hours, alpha=0.05, *, shift=80.0, max_share=0.5, probabilities=None):
        self.hours, self.shift, self.max_share = pd.DataFrame(hours), shift, max_share
        x = cp.Variable(self.hours.shape[1], bounds=[0, 1000])
        profit = cp.Maximize(np.linspace(10, 20, x.size) @ x)
        excess = self.hours.to_numpy() @ x - shift
        super().__init__(
            profit, [x <= max_share * cp.sum(x)], excess, alpha, probabilities=probabilities
        )

    def arguments(self, scenarios=slice(None)):
        settings = {"alpha": self.alpha, "shift": self.shift, "max_share": self.max_share}
        if self.probabilities is not None:
            settings["probabilities"] = self.probabilities[scenarios]
        return {"hours": self.hours.iloc[scenarios], **settings}


def sample_hours():
    noise = np.random.default_rng(0).lognormal(0, 0.25, (120, 3))
    return pd.DataFrame(noise * [1.0, 1.4, 1.9], columns=["Stools", "Chairs", "Tables"])


MODEL = ccp.Model(
    name="production",
    problem=Production,
    label="Production plan",
    summary="The most profitable plan that rarely runs out of hours.",
    table="hours",
    table_help="A row for each shift, and a column for each product: the hours that a unit took.",
    sample=sample_hours,
    settings=[
        ccp.Setting(
            argument="shift",
            label="Length of a shift",
            help="The hours that are available.",
            default=80.0,
            least=1.0,
            most=1000.0,
            unit="hours",
        ),
        ccp.Setting(
            argument="max_share",
            label="Most of one product",
            help="Its share of all units.",
            default=0.5,
            least=0.0,
            most=1.0,
            unit="%",
            link="mix",
        ),
    ],
    objective="Profit",
    failure="Runs out of hours",
    variables=lambda problem: list(problem.hours.columns),
)
