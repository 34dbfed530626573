"""The subproblems of a model that is given as CVXPY expressions."""
