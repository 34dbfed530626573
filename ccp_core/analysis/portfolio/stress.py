"""What a portfolio would have lost in the worst of a history, in known crises and in a shock."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ccp_core import validation
from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.scenarios.chronology import period_of, row_labels, rows_in_year
from ccp_core.wording import listed

Shock = float | Mapping[str, float]

CRISES = {
    "Russian default, 1998": ("1998-07-17", "1998-08-31"),
    "Dot-com bust, 2000 to 2002": ("2000-03-24", "2002-10-09"),
    "Financial crisis, 2007 to 2009": ("2007-10-09", "2009-03-09"),
    "After Lehman, 2008": ("2008-09-12", "2008-11-20"),
    "Debt crises, 2011": ("2011-04-29", "2011-10-03"),
    "Sell-off, late 2018": ("2018-09-20", "2018-12-24"),
    "Covid crash, 2020": ("2020-02-19", "2020-03-23"),
    "Rising rates, 2022": ("2022-01-03", "2022-10-12"),
}
"""Each crisis runs from the S&P 500's closing peak to its trough.

Lehman's starts at the last close before the bankruptcy.
"""

_LONGER_SPELLS = {"day": {"week": 52, "month": 12}, "week": {"month": 12}}
"""For each kind of row, the longer spells and how many of them make a year."""
_FULL_ENOUGH = 0.8


class Episode(NamedTuple):
    scenario: str
    first_row: Any
    last_row: Any
    total_return: float


def observed_returns(
    problem: Portfolio, portfolios: Mapping[str, Floats], history: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return each portfolio's return in each row, neither rescaled nor compounded, oldest first."""
    if history is None:
        history = problem.arguments()["returns"]
    elif not isinstance(history, pd.DataFrame):
        raise InputError("history must be a DataFrame of returns, with a column for each asset.")
    places = {str(name): place for place, name in enumerate(history.columns.tolist())}
    securities = problem.assets[: int(problem.rules.is_security.sum())]
    if lacking := [repr(name) for name in securities if name not in places]:
        raise InputError(f"history has no column {listed(lacking)}. Give one for each asset.")
    weights = np.column_stack(list(portfolios.values()))
    # Read only the assets that are held, which may be a few among thousands.
    held = np.flatnonzero(weights[: len(securities)].any(axis=1)).tolist() or [0]
    columns = history.iloc[:, [places[securities[i]] for i in held]]
    values = validation.finite_array("history", columns, ("n_rows", "n_assets")) @ weights[held]
    if problem.cash_return is not None:
        values = values + problem.cash_return * weights[-1]
    table = pd.DataFrame(values, row_labels(history), list(portfolios))
    return table.sort_index(kind="stable") if isinstance(table.index, pd.DatetimeIndex) else table


def episodes(returns: pd.Series) -> Iterator[Episode]:
    """Yield a portfolio's own worst spells, and the crises that its dates cover."""
    index, growth = returns.index, 1 + returns.to_numpy()
    period = period_of(index)
    lengths = {period: 1}
    for name, in_year in _LONGER_SPELLS.get(period, {}).items():
        lengths[name] = max(round((rows_in_year(index) or 0) / in_year), 1)
    for name, length in lengths.items():
        if length <= len(growth):
            totals = sliding_window_view(growth, length).prod(axis=1) - 1
            first = int(totals.argmin())
            yield Episode(f"Worst {name}", index[first], index[first + length - 1], totals[first])
    if period in _LONGER_SPELLS:  # Longer rows do not fit a crisis's dates.
        for name, rows in _crises_in(pd.DatetimeIndex(index)):
            yield Episode(name, index[rows][0], index[rows][-1], growth[rows].prod() - 1)


def shocked_returns(problem: Portfolio, shock: Shock) -> Floats:
    """Return each asset's move. A number moves all but cash, and a mapping only those it names."""
    if not isinstance(shock, Mapping | pd.Series):
        return _checked_move("shock", shock) * problem.rules.is_security
    moves = {name: _checked_move(f"The shock to {name!r}", move) for name, move in shock.items()}
    return problem.rules.weights(moves, "The shock names")


def _checked_move(name: str, move: Any) -> float:
    if (value := validation.number(name, move)) < -1:
        raise InputError(f"{name} is {value:g}, but is a fraction: -0.2 is a fall of 20%.")
    return value


def _crises_in(dates: pd.DatetimeIndex) -> Iterator[tuple[str, slice]]:
    days = dates.tz_localize(None).normalize()
    # The days from row to row, weekends included and longer holes left out.
    step = np.minimum((days[1:] - days[:-1]).days.to_numpy(), 7).mean()
    for name, ends in CRISES.items():
        peak, trough = map(pd.Timestamp, ends)
        first, end = days.searchsorted(pd.DatetimeIndex(ends), side="right")
        has_no_hole = (end - first) * step >= _FULL_ENOUGH * (trough - peak).days
        if days[0] <= peak and trough <= days[-1] and has_no_hole:
            yield name, slice(first, end)
