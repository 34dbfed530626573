"""Chance-constrained optimisation."""
