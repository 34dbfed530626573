"""The expected returns of a portfolio's objective: the sample's, shrunk, or the user's own.

Studies hold the history and the choice, so the formula for shrunk means is part of their format.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ccp_core import validation
from ccp_core.allowance import effective_size, mean, normalised
from ccp_core.arrays import Floats, Mask
from ccp_core.errors import InputError
from ccp_core.scenarios.history import NumericHistory
from ccp_core.wording import listed

ExpectedReturns = str | float | Mapping[str, float]

SAMPLE, SHRUNK = "sample", "shrunk"
RISKLESS_RATE = 0.02
"""The prior's return a year at a beta of 0, unless cash earns more."""
MARKET_PREMIUM = 0.04
"""What the prior adds a year for each unit of beta."""
_PRIOR_ERROR = 0.08
"""How far a true yearly mean may well be from the prior. It did best on generated markets."""
_MOST_YEARS = 5.0
"""A longer history counts as this long, since means drift and old lists hold only survivors."""
_CLIPPED = 0.005
"""This share of each tail is clipped for beta, so that no wild return decides it."""


def checked_choice(choice: Any, names: Sequence[str]) -> ExpectedReturns:
    if isinstance(choice, str):
        if choice not in (SAMPLE, SHRUNK):
            raise InputError(
                'expected_returns must be "sample", "shrunk", a number, or a mapping of asset to '
                f"number; not {choice!r}."
            )
        return choice
    if not isinstance(choice, Mapping | pd.Series):
        return validation.number("expected_returns", choice, above=-1)
    own = {
        str(name): validation.number(f"The expected return of {name!r}", value, above=-1)
        for name, value in choice.items()
    }
    if len(own) < len(choice):
        raise InputError("expected_returns names an asset twice. Keep one value for each.")
    if unknown := [repr(name) for name in own if name not in names]:
        raise InputError(
            f"expected_returns names {listed(unknown)}, which the data do not have. The assets "
            f"are {listed(map(repr, names))}."
        )
    return own


def needs_prior(choice: ExpectedReturns, names: Sequence[str]) -> bool:
    return choice == SHRUNK or (isinstance(choice, Mapping) and not choice.keys() >= set(names))


def expected_in_row(
    choice: ExpectedReturns,
    history: NumericHistory,
    benchmark: str | None,
    rows_in_year: float | None,
    cash_return: float,
) -> Floats:
    """Return each column's expected return in one row, for any choice but the sample's means."""
    names = history.names
    if not isinstance(choice, str | Mapping):
        return np.full(len(names), choice)
    own = choice if isinstance(choice, Mapping) else {}
    is_asset = np.array([name != benchmark for name in names])
    if not needs_prior(choice, [name for name in names if name != benchmark]):
        # A benchmark's mean only centres a simulation, so it needs no prior.
        usual = float(np.mean(list(own.values())))
        return np.array([own.get(name, usual) for name in names])
    if rows_in_year is None:
        raise InputError(
            "Shrunk expected returns start from a return for a year, and these rows have no dates "
            "to say how long a year is. Give the period with periods_per_year (--periods-per-year "
            "on the command line), such as 252 for trading days or 12 for months."
        )
    shrunk = _shrunk(history, is_asset, rows_in_year, cash_return)
    return np.array([own.get(name, value) for name, value in zip(names, shrunk, strict=True)])


def _shrunk(
    history: NumericHistory, is_asset: Mask, rows_in_year: float, cash_return: float
) -> Floats:
    rows, probabilities = history.rows[history.in_use], normalised(history.row_weights())
    riskless = max(RISKLESS_RATE / rows_in_year, cash_return)
    prior = riskless + MARKET_PREMIUM / rows_in_year * _betas(rows, is_asset, probabilities)
    sample = mean(rows, probabilities)
    variances = mean((rows - sample) ** 2, probabilities)
    years = min(effective_size(len(rows), probabilities) / rows_in_year, _MOST_YEARS)
    # Each side counts by its precision, so a fund of treasury bills keeps nearly its own mean.
    trust = _PRIOR_ERROR**2 / (_PRIOR_ERROR**2 + variances * rows_in_year / years)
    return trust * sample + (1 - trust) * prior


def _betas(rows: Floats, is_asset: Mask, probabilities: Floats | None) -> Floats:
    """Return each column's beta to the assets at equal weights."""
    rank = min(int(_CLIPPED * len(rows)) + 1, (len(rows) - 1) // 3)
    ordered = np.sort(rows, axis=0)
    clipped = rows.clip(ordered[rank], ordered[-1 - rank])
    deviations = clipped - mean(clipped, probabilities)
    is_in_market = is_asset & (np.ptp(clipped, axis=0) > 0)
    if not is_in_market.any():
        return np.zeros(len(is_asset))
    market = deviations[:, is_in_market].mean(axis=1)
    variance = float(mean(market**2, probabilities))
    return mean(deviations * market[:, None], probabilities) / (variance or np.inf)


def doubt_about_period(choice: ExpectedReturns, typical_return: float) -> str:
    """Return a warning if the user's own values look like yearly ones. The size is for a row."""
    if isinstance(choice, str):
        return ""
    values = list(choice.values()) if isinstance(choice, Mapping) else [choice]
    usual = float(np.median(np.abs(values))) if values else 0.0
    if not usual > typical_return > 0:
        return ""
    return (
        f"An expected return of {100 * usual:g}% in each row is more than the assets usually move. "
        "Give it for one row of the data: divide a yearly rate by 252 for daily returns."
    )
