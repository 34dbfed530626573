"""The tolerances that several parts of the solver must agree on.

Those of the check are relative. The others are in scaled units, where f and g are about 1. Their
order matters: BACK_OFF < MISSING_ROW < VIOLATION < TOLERANCE, so that each stage accepts what the
one before it produced.
"""

# The independent check.

TOLERANCE = 1e-6
"""A constraint or scenario holds if it is missed by at most this share of its scale."""
OPTIMALITY_GAP = 1e-5
"""A point is optimal if a proved bound lies within this share of its objective."""

# Feasibility.

BACK_OFF = 1e-9
"""Scenario rows are tightened by this much, so that a recount with no tolerance agrees with ours.

It is below every solver's tolerance, but the errors of many rows that all tie can add up.
"""
MISSING_ROW = 3e-9
"""A row that a program left out is added once a point misses it by this much."""
VIOLATION = 2e-8
"""Methods count a scenario as violated above this excess."""
DUST = 5e-8
"""A position smaller than this is a solver's rounding noise, and counts as 0."""

# Progress.

IMPROVEMENT = 1e-8
"""The least fall in the objective that counts as progress."""
SETTLED = 1e-6
"""The paper's inner loops end once the objective changes by less than this."""
NEARLY_SETTLED = 1e-4
"""The same for ``auto``, since with many scenarios the last steps at each σ gain nothing."""
MIP_GAP = 1e-6
"""The relative gap at which a solver library ends a mixed-integer search."""

# Proofs.

CERTAINLY = 1e-8
"""A recomputed certificate must be this far from 0 to prove that there is no point, or a ray."""
CLEARLY = 1e-6
"""The room that a claim must leave for a solver's tolerances, if it has no certificate."""
CANCELLED = 1e-13
"""A sum or a difference counts as 0 if its terms cancel to this share of their size."""
