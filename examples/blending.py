"""Blend the cheapest feed that meets six nutrient targets at once in 95% of batches.

Each ingredient's content varies from batch to batch. The data are synthetic.
"""

import cvxpy as cp
import numpy as np

import ccp_core as ccp

rng = np.random.default_rng(3)
need = np.array([3000, 18, 0.9, 0.45, 8000, 0.3])  # Each is in its own unit, and needs no scaling.
usual_content = need * rng.uniform(0.3, 2, (20, 6))
price = 100 * (usual_content / need).mean(axis=1) ** 2 * rng.uniform(0.8, 1.2, 20)
content = usual_content * rng.lognormal(0, 0.15, (500, 20, 6))  # By batch, ingredient and nutrient.

share = cp.Variable(20, nonneg=True, name="share")
shortfall = cp.vstack([need[i] - content[:, :, i] @ share for i in range(6)]).T
problem = ccp.ChanceProblem(cp.Minimize(price @ share), [cp.sum(share) == 1], shortfall, alpha=0.05)

result = ccp.solve(problem, effort="quick")
print(result)
print("With CVaR:", ccp.solve(problem, "cvar"))
print(result.solution[result.solution > 0.001].round(3))
