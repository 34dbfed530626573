"""Scaling a mixed-integer cone program, which has no matrix form."""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, entries_of, rescaled
from ccp_core.backends.program import Program
from ccp_core.forms.units import Rows, column_units, largest_terms, usable_units


def scaled_program(program: Program) -> tuple[Program, Floats]:
    """Return the scaled program, and the unit of each of its variables."""
    row, column, entry = entries_of(program.rows)
    n_rows = len(program.row_upper)
    rows = Rows(row, column, entry, program.row_lower, program.row_upper, np.arange(n_rows))
    units = np.nan_to_num(column_units(rows, program.lower, program.upper), nan=0.0)
    for cone in program.cones:
        units[cone] = units[cone[1:]].max(initial=0) or units[cone[0]]
    if program.integers is not None:
        units[program.integers] = 1
    units = usable_units(units)
    sizes = usable_units(largest_terms(row, column, entry, units, n_rows))
    return replace(
        program,
        cost=program.cost * units,
        lower=program.lower / units,
        upper=program.upper / units,
        rows=rescaled(program.rows, 1 / sizes, units),
        row_lower=program.row_lower / sizes,
        row_upper=program.row_upper / sizes,
    ), units
