"""The scenario search, compiled by Numba. Nothing imports Numba until a search needs it."""
