"""Plan production runs with set-up costs, so that stock runs out in at most 5% of scenarios.

The model has boolean variables. The data are synthetic.
"""

import cvxpy as cp
import numpy as np
import pandas as pd

import ccp_core as ccp

PERIODS, SCENARIOS, LARGEST_RUN = 10, 200, 200

rng = np.random.default_rng(4)
mean_demand, setup_cost = rng.uniform(20, 60, PERIODS), rng.uniform(200, 500, PERIODS)
demand = rng.poisson(mean_demand * rng.gamma(20, 1 / 20, (SCENARIOS, PERIODS)))

made = cp.Variable(PERIODS, nonneg=True, name="made")
runs = cp.Variable(PERIODS, boolean=True, name="runs")
mean_stock = cp.cumsum(made) - mean_demand.cumsum()
cost = setup_cost @ runs + 2 * cp.sum(made) + cp.sum(mean_stock)
shortfall = demand.cumsum(axis=1) - cp.outer(np.ones(SCENARIOS), cp.cumsum(made))
problem = ccp.ChanceProblem(cp.Minimize(cost), [made <= LARGEST_RUN * runs], shortfall, alpha=0.05)

result = ccp.solve(problem, "mip", time_limit=60)
print(result)
print(pd.DataFrame({"mean demand": mean_demand, "made": result.solution["made"]}).round())
