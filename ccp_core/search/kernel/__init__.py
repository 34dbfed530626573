"""Branch and bound and annealing, compiled by Numba. Nothing imports Numba until it is needed."""
