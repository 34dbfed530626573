"""Scaling a matrix form's variables, rows and objective to about 1, as solvers' tolerances need."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ccp_core.arrays import Floats, entries_of, rescaled
from ccp_core.forms import typical
from ccp_core.forms.bounds import implied_bounds
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.units import (
    Rows,
    column_units,
    largest_terms,
    power_of_two,
    usable_units,
    without_wild_entries,
)

Reduction = Callable[[MatrixForm], MatrixForm]

LEAST_CORRECTION = 1e-7
"""In a unit of this share of its level, a variable is resolved to its last digit."""
_PROHIBITIVE = 1e5
"""A scaled cost above this would drown the others in a solver's tolerances."""
_FAINT = 1e-6
"""Curvature below this share of the costs moves the optimum by less than the optimality gap."""
_SAMPLED_SCENARIOS = 16
"""This many scenarios of each constraint are enough to tell a variable's size."""


def scaled(form: MatrixForm, units: Floats, objective_size: float | None = None) -> MatrixForm:
    """Scale a form. ``objective_size``, in the problem's own units, replaces the estimate."""
    of_constraints: list[Reduction] = [
        partial(MatrixForm.with_variables_scaled, units=units),
        partial(_with_scenarios_scaled, units=units),
        _with_rows_scaled,
    ]
    of_objective: list[Reduction] = [
        partial(_with_objective_scaled, size=objective_size),
        _with_prohibitive_costs_capped,
        _without_faint_curvature,
    ]
    for reduction in of_objective if form.is_well_scaled else of_constraints + of_objective:
        form = reduction(form)
    return form


def variable_units(form: MatrixForm) -> Floats:
    """Return the unit in which to measure each variable."""
    if form.is_well_scaled:
        return np.ones(len(form.cost))
    assert form.squares is None, "A variable and its square cannot be scaled apart."
    units = _typical_sizes(form) if form.origin is None else _typical_corrections(form, form.origin)
    if form.integers is not None:
        units[form.integers] = 1
    return usable_units(form.scenarios.units_of_variables(form, units))


def _typical_sizes(form: MatrixForm) -> Floats:
    rows = without_wild_entries(_sampled_rows(form))
    sizes = column_units(rows, *implied_bounds(form, as_sizes=True))
    if form.hessian is None:
        return sizes
    # The objective may be the only clue to a variable's size.
    with np.errstate(divide="ignore", invalid="ignore"):
        centres = np.abs(form.cost) / form.hessian.diagonal()
    return np.where(np.isnan(sizes) & np.isfinite(centres), centres, sizes)


def _typical_corrections(form: MatrixForm, origin: Floats) -> Floats:
    """Return the units in which each variable can make up for one spread of the scenarios.

    Near the answer, the room left in a row or a bound may be anything, and says nothing of sizes.
    """
    limits = form.scenarios.limits
    spreads = np.array([typical.spread_off_level(limits[own]) for own in form.blocks])
    lacking = np.repeat(spreads, [own.stop - own.start for own in form.blocks], axis=0)
    rows = _sampled_rows(
        replace(
            form,
            row_lower=np.zeros(len(form.row_lower)),
            row_upper=np.zeros(len(form.row_upper)),
            scenarios=form.scenarios.with_limits(-lacking),
        )
    )
    free = np.full(len(form.cost), np.inf)
    units = column_units(without_wild_entries(rows), -free, free)
    widths = np.where(form.lower < form.upper, form.upper - form.lower, np.inf)
    units = np.nan_to_num(np.minimum(units, widths))
    # A variable that no spread reaches should weigh as much in the objective as the others do.
    worths, is_unknown = np.abs(form.cost) * units, (units == 0) & (form.cost != 0)
    if worths.any():
        units[is_unknown] = np.median(worths[worths > 0]) / np.abs(form.cost[is_unknown])
    finest = LEAST_CORRECTION * np.abs(origin) * (form.cost != 0)
    return np.minimum(np.where(units > 0, units, finest), widths)


def _sampled_rows(form: MatrixForm) -> Rows:
    """Return the deterministic rows and a sample of scenario rows. Each piece forms a family."""
    n_pieces, n_rows = form.n_pieces, len(form.row_upper)
    starts = [own.start for own in form.blocks]
    spaced = [np.linspace(own.start, own.stop - 1, _SAMPLED_SCENARIOS) for own in form.blocks]
    sample = np.unique(np.array(spaced, dtype=np.intp))
    scenario, piece = np.repeat(sample, n_pieces), np.tile(np.arange(n_pieces), len(sample))
    if form.padding is not None:
        is_real = ~form.padding[scenario, piece]
        scenario, piece = scenario[is_real], piece[is_real]
    family = (np.searchsorted(starts, scenario, side="right") - 1) * n_pieces + piece
    fixed, random = entries_of(form.rows), entries_of(form.scenarios.rows(scenario, piece))
    return Rows(
        row=np.concatenate([fixed[0], n_rows + random[0]]),
        column=np.concatenate([fixed[1], random[1]]),
        entry=np.concatenate([fixed[2], random[2]]),
        lower=np.concatenate([form.row_lower, np.full(len(piece), -np.inf)]),
        upper=np.concatenate([form.row_upper, form.scenarios.limits[scenario, piece]]),
        family=np.concatenate([np.arange(n_rows), n_rows + family]),
        n_deterministic=n_rows,
    )


def _with_scenarios_scaled(form: MatrixForm, units: Floats) -> MatrixForm:
    scenarios = form.scenarios
    sizes = scenarios.units_of_rows(units, form.blocks)
    is_real = np.ones(sizes.shape, dtype=bool) if form.padding is None else ~form.padding
    usual = [float(np.median(sizes[own][is_real[own]])) for own in form.blocks]
    return replace(
        form,
        scenarios=scenarios.scaled(sizes, units),
        excess_scale=form.excess_scale * usual[0],
        relative_scales=tuple(size / usual[0] for size in usual),
    )


def _with_rows_scaled(form: MatrixForm) -> MatrixForm:
    ones = np.ones(len(form.cost))
    units = usable_units(largest_terms(*entries_of(form.rows), ones, len(form.row_upper)))
    return replace(
        form,
        rows=rescaled(form.rows, 1 / units, ones),
        row_lower=form.row_lower / units,
        row_upper=form.row_upper / units,
    )


def _with_objective_scaled(form: MatrixForm, size: float | None) -> MatrixForm:
    if size is None and form.is_well_scaled:
        return form
    unit = _objective_unit(form) if size is None else size / abs(form.objective_scale)
    return replace(
        form,
        hessian=None if form.hessian is None else form.hessian / unit,
        cost=form.cost / unit,
        offset=form.offset / unit,
        objective_scale=form.objective_scale * unit,
    )


def _objective_unit(form: MatrixForm) -> float:
    """Estimate what one variable adds to the objective.

    A low quantile ignores prohibitive costs.
    """
    sizes = np.abs(form.cost)
    if form.hessian is not None:
        sizes = sizes + form.hessian.diagonal() / 2
    sizes = sizes[(sizes > 0) & (form.lower < form.upper)]
    if not len(sizes):
        return 1.0
    unit = float(np.quantile(sizes, 0.25, method="lower"))
    # A cost that can be a gain, or is certain to be paid, is never withheld, so the unit must be
    # large enough for it.
    is_unavoidable = (form.cost < 0) | (form.lower != 0)
    unit = max(unit, np.abs(form.cost[is_unavoidable]).max(initial=0) / _PROHIBITIVE)
    if form.hessian is not None:
        unit = max(unit, form.hessian.diagonal().max() / _PROHIBITIVE)
    return float(power_of_two(np.array(unit)))


def _with_prohibitive_costs_capped(form: MatrixForm) -> MatrixForm:
    """Cap the costs that are prohibitive. That relaxes the problem, so every bound stays valid."""
    is_prohibitive = (form.cost > _PROHIBITIVE) & (form.lower == 0)
    if not is_prohibitive.any():
        return form
    cost = np.where(is_prohibitive, _PROHIBITIVE, form.cost)
    return replace(form, cost=cost, withheld_cost=form.cost - cost)


def _without_faint_curvature(form: MatrixForm) -> MatrixForm:
    """Leave out a Hessian that hardly counts, as a solver would divide by it.

    What is left is the objective's tangent at v = 0, which lies below it, so bounds stay valid.
    """
    faint = _FAINT * min(1.0, np.abs(form.cost).max())
    if form.hessian is None or form.hessian.diagonal().max() > faint:
        return form
    reach = np.abs(implied_bounds(form)).max(axis=0)
    is_faint = np.isfinite(reach).all() and (form.hessian.diagonal() * reach**2).max() <= faint
    return replace(form, hessian=None) if is_faint else form
