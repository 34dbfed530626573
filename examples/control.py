"""Steer a cart close to a wall in gusts of wind, with two chance constraints.

It may touch the wall in 2% of the scenarios, and roll back too far in 10%. The data are synthetic.
"""

import cvxpy as cp
import numpy as np

import ccp_core as ccp

STEPS, SCENARIOS, WALL = 15, 500, 3.0

# response[i, j] is how far a push at step j has moved the cart by step i.
dynamics, push_effect = np.array([[1, 0.5], [0, 0.9]]), np.array([0.125, 0.5])
impulse = [(np.linalg.matrix_power(dynamics, k) @ push_effect)[0] for k in range(STEPS)]
response = sum(np.eye(STEPS, k=-k) * impulse[k] for k in range(STEPS))
gusts = 0.06 * np.random.default_rng(2).standard_t(5, (SCENARIOS, STEPS))

push = cp.Variable(STEPS, bounds=[-1, 1], name="push")
position = cp.outer(np.ones(SCENARIOS), response @ push) + gusts @ response.T
cost = cp.sum_squares(response @ push - WALL) + 0.5 * cp.sum_squares(push)
limits = [
    ccp.ChanceConstraint(position <= WALL, 0.02, name="Wall"),
    ccp.ChanceConstraint(position >= -1, 0.1, name="Rolling back"),
]
problem = ccp.ChanceProblem(cp.Minimize(cost), [], limits)

result = ccp.solve(problem, effort="quick")
print(result)
for own in result.constraints:
    print(f"{own.name}: {own.violations} breaches, and {own.allowed_violations} are allowed.")
print("Planned positions:", (response @ result.x).round(2))
