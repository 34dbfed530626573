"""A portfolio in the algebraic form that the solver takes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.forms import typical
from ccp_core.forms.cvar_cap import CvarCap
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.scenario_rows import RandomCoefficients
from ccp_core.models.portfolio.segments import Segments
from ccp_core.tolerances import DUST

if TYPE_CHECKING:
    from ccp_core.models.portfolio.problem import Portfolio

_SPARE_COLUMNS = 16
"""The columns to start with, besides those that are needed to fill the budget."""
_OTHER_SCALE = 1e4
"""An asset with returns of this many units, such as a column of prices, would set every unit."""
_TIED = 1e-8
"""A return within this many units of a limit leaves no room for the back-off."""
_LEVEL = 10.0
"""The unit is about the size of the returns, unless they differ by far less than that."""

_Row = tuple[str, Floats, float, float]
"""A name, and (a, lower, upper) in lower <= a'v <= upper."""


def portfolio_form(problem: "Portfolio") -> MatrixForm:
    rules, mandate, zero = problem.rules, problem.mandate, np.zeros(problem.shape)
    trades = mandate.max_turnover is not None or rules.cost > 0 or problem.fewest_trades
    # No weight can exceed what the others' least weights leave.
    upper = np.minimum(rules.upper, 1 - rules.lower.sum() + rules.lower).clip(rules.lower)
    kinks: list[Floats] = (
        [zero] if mandate.max_gross is not None or rules.restricts_holdings else []
    )
    home = rules.holdings if trades else zero if kinks else rules.lower
    segments = Segments(rules.lower, upper, home, kinks)
    anchor = segments.anchor

    hessian, cost, scale = _objective(problem, segments)
    names, rows, row_lower, row_upper = zip(*_rows(problem, segments), strict=True)
    unit = problem.excess_scale(anchor)
    order = np.argsort(cost if hessian is None else cost + hessian.diagonal() / 2, kind="stable")
    enough = np.searchsorted((segments.length * (segments.sign > 0))[order].cumsum(), row_upper[0])
    # The weights sum to 1, so a level that all returns share can be taken off both sides.
    level = _common_level(problem.returns, unit)
    above = problem.returns - level if level else problem.returns
    limits, returns = problem.chance_limits(), segments.columns(above)
    shift = level * (1 - anchor.sum())

    def without_dust(v: Floats) -> Floats:
        x = segments.to_x(v)
        return np.where(np.abs(x) <= DUST, 0.0, x)

    return MatrixForm(
        hessian=hessian,
        cost=cost,
        offset=problem.objective_value(anchor) / scale,
        lower=np.zeros(len(cost)),
        upper=segments.length,
        rows=np.array(rows),
        row_lower=np.array(row_lower),
        row_upper=np.array(row_upper),
        row_names=names,
        position_rules=segments.position_rules(rules) if rules.restricts_holdings else None,
        cvar_cap=_cvar_cap(problem, returns, anchor, shift),
        scenarios=RandomCoefficients(
            (returns if len(limits) == 1 else np.tile(returns, (len(limits), 1)))[:, None, :],
            -1 / unit,
            (shift - np.concatenate([limit.excess(anchor) for limit in limits])) / unit,
            len(cost),
        ),
        shapes=() if len(limits) == 1 else ((len(returns), 1),) * len(limits),
        objective_scale=scale,
        excess_scale=unit,
        is_well_scaled=max(above.max(), -above.min()) <= _OTHER_SCALE * unit,
        has_room=not _has_tie(problem, unit),
        to_x=without_dust if rules.restricts_holdings else segments.to_x,
        from_x=segments.from_x,
        proximal_weights=np.ones(len(cost)),
        first_columns=order[: enough + 1 + _SPARE_COLUMNS],
        largest_value=segments.largest_value,
        impossible=rules.budget_conflict(),
    )


def _has_tie(problem: "Portfolio", unit: float) -> bool:
    """Return whether some asset earns exactly a limit in every scenario, as cash may."""
    cap = None if problem.max_cvar is None else -problem.max_cvar
    limits = [
        one for one in (problem.min_return, problem.second_min_return, cap) if one is not None
    ]
    first = problem.returns[0] - problem.benchmark_returns[0]
    asset, limit = np.nonzero(np.abs(first[:, None] - limits) <= _TIED * unit)
    gaps = problem.returns[:, asset] - problem.benchmark_returns[:, None] - np.take(limits, limit)
    return bool((np.abs(gaps) <= _TIED * unit).all(axis=0).any())


def _common_level(returns: Floats, unit: float) -> float:
    """Return the middle of the returns if they lie close together far from 0, and else 0."""
    middle = float(typical.centre(returns.ravel()))
    return middle if abs(middle) > _LEVEL * unit else 0.0


def _cvar_cap(
    problem: "Portfolio", returns: Floats, anchor: Floats, shift: float
) -> CvarCap | None:
    """Return the cap on CVaR, if there is one. ``returns`` has a column for each segment."""
    if problem.max_cvar is None:
        return None
    unit, weights = problem.excess_scale(anchor), problem.chance_limits()[0].allowance.weights
    return CvarCap(
        name=f"the tail loss (CVaR) is at most {100 * problem.max_cvar:g}%",
        rows=-returns / unit,
        limits=(problem.max_cvar + problem.limited_returns(anchor) + shift) / unit,
        shares=weights / (problem.alpha * len(weights)),
    )


def _objective(problem: "Portfolio", segments: Segments) -> tuple[Floats | None, Floats, float]:
    """Return the Hessian and the cost on the segments, and the scale that both are divided by."""
    rules = problem.rules
    turnover = segments.distance(rules.holdings, rules.is_security)[0]
    if problem.fewest_trades:
        return None, turnover, 1.0
    risk = problem.risk_aversion * problem.covariance.diagonal()
    scale = max(problem.mean.std(), risk.mean(), 1e-3 * np.abs(problem.mean).max(), rules.cost)
    scale = float(scale) or 1.0
    hessian = problem.covariance * (2 * problem.risk_aversion / scale)
    cost = segments.columns(hessian @ segments.anchor - problem.mean / scale)
    cost = cost + rules.cost / scale * turnover
    return segments.columns(segments.columns(hessian).T).T if risk.any() else None, cost, scale


def _rows(problem: "Portfolio", segments: Segments) -> Iterator[_Row]:
    rules, mandate = problem.rules, problem.mandate

    def on_weights(name: str, row: Floats, lower: float, upper: float) -> _Row:
        level = float(row @ segments.anchor)
        return name, segments.columns(row), lower - level, upper - level

    def on_distance(name: str, centre: Floats, cap: float) -> _Row:
        slopes, level = segments.distance(centre, rules.is_security)
        return f"{name} is at most {100 * cap:g}%", slopes, -np.inf, cap - level

    yield on_weights("the weights sum to 100%", np.ones(problem.shape), 1, 1)
    limits = zip(mandate.groups, rules.members, rules.group_lower, rules.group_upper, strict=True)
    for group, members, lower, upper in limits:
        ends = {"at least": group.lower, "at most": group.upper}
        sides = [f"{words} {100 * end:g}%" for words, end in ends.items() if end is not None]
        if sides:
            yield on_weights(f"{group.name!r} holds {' and '.join(sides)}", members, lower, upper)
    if (least := mandate.min_expected_return) is not None:
        name = f"the expected return is at least {100 * least:g}%"
        yield on_weights(
            name, problem.mean / problem.mean_scale, least / problem.mean_scale, np.inf
        )
    if mandate.max_gross is not None:
        yield on_distance("the gross exposure", np.zeros(problem.shape), mandate.max_gross)
    if mandate.max_turnover is not None:
        yield on_distance("the turnover", rules.holdings, mandate.max_turnover)
