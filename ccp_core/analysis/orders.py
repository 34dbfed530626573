"""A plan as a planner reads it: item by item, and beside the usual rule for each item alone."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ccp_core.allowance import mean
from ccp_core.arrays import Floats
from ccp_core.check import checked_point
from ccp_core.errors import InputError
from ccp_core.forms.typical import WILD
from ccp_core.models.transport import Transport, rounded_up
from ccp_core.tolerances import TOLERANCE

SHARES = ("service_level", "fill_rate")
_DIGITS = 6


class EachAlone(NamedTuple):
    """What is stocked if each item may run short in a share alpha of the scenarios on its own."""

    quantities: Floats
    service_level: float
    """The share of the scenarios in which that covers all items at once."""


def each_alone(problem: Transport) -> EachAlone:
    quantities = np.maximum(problem.allowance.quantile(problem.demand), 0)
    quantities = rounded_up(quantities) if problem.whole_units else quantities
    is_covered = _is_covered(problem, quantities).all(axis=1)
    return EachAlone(quantities, float(mean(is_covered, problem.probabilities)))


def quantities(problem: Transport, x: Floats) -> Floats:
    """Return each customer's supply, in as few digits as still cover the same demand."""
    supply = x.sum(axis=0)
    if problem.whole_units:
        return supply
    covered = np.where(_is_covered(problem, supply), problem.demand, 0).max(axis=0)
    slack = _slack(problem, supply)
    supply = np.where(np.abs(supply - covered) <= slack, covered, supply)
    return _without_noise(supply, slack, covered - 1e-12 * np.abs(covered))


def routes(problem: Transport, x: Floats) -> pd.DataFrame:
    """Return the routes that are used."""
    is_stock = len(x) == 1
    flows = quantities(problem, x)[None] if is_stock else _without_noise(x, _slack(problem, x) / 2)
    source, customer = np.nonzero(flows > 0)
    return pd.DataFrame(
        {
            "source": [problem.sources[i] for i in source],
            "customer": [problem.customers[j] for j in customer],
            "amount": flows[source, customer],
        }
    )


def order_list(problem: Transport, x: ArrayLike) -> pd.DataFrame:
    """List how much to have of each item, and how well that serves its demand.

    Parameters
    ----------
    problem : Transport
        The problem. The shares in the list are measured on its scenarios.
    x : array or DataFrame
        The plan, such as ``result.x``.

    Returns
    -------
    DataFrame
        A row for each item or customer. ``quantity`` is how much to have, before taking off what is
        in stock already. ``safety_stock`` is that quantity less ``mean_demand``. ``service_level``
        is the share of the scenarios in which this item's demand is met in full, and ``fill_rate``
        the share of its units that are supplied. ``quantity_alone`` would cover this item as often
        as asked, with no regard to the others. If there are costs, ``cost`` is what the quantity
        costs.

    Examples
    --------
    >>> import pandas as pd
    >>> import ccp_core as ccp
    >>> demand = pd.DataFrame({"Mug": [5, 4, 9, 3, 6], "Plate": [6, 2, 1, 3, 7]})
    >>> problem = ccp.Transport(None, None, demand, alpha=0.2)
    >>> ccp.order_list(problem, ccp.solve(problem).x)[["item", "quantity", "service_level"]]
        item  quantity  service_level
    0    Mug         6            0.8
    1  Plate         7            1.0
    """
    if not isinstance(problem, Transport):
        raise InputError(f"order_list takes a Transport, not a {type(problem).__name__}.")
    x = checked_point(problem, x)
    quantity, demand = quantities(problem, x), np.maximum(problem.demand, 0)
    is_covered = _is_covered(problem, quantity)
    usual, unmet, total, service_level = (
        mean(values, problem.probabilities)
        for values in (
            problem.demand,
            np.where(is_covered, 0, demand - quantity),
            demand,
            is_covered,
        )
    )
    alone, size = each_alone(problem).quantities, np.maximum(quantity, np.abs(usual))
    columns = {
        "item": problem.customers,
        "quantity": quantity,
        "mean_demand": _to_digits(usual, np.abs(usual)),
        "safety_stock": _to_digits(quantity - usual, size),
        "service_level": service_level.round(_DIGITS),
        "fill_rate": (1 - unmet / np.where(total > 0, total, 1)).round(_DIGITS),
        "quantity_alone": _without_noise(alone, 1e-12 * alone),
    }
    if (problem.cost != 1).any():
        spent = (np.where(np.isfinite(problem.cost), problem.cost, 0) * x).sum(axis=0)
        columns["cost"] = _without_noise(spent, TOLERANCE * np.abs(spent) / 10)
    table = pd.DataFrame(columns)
    for name in ("quantity", "quantity_alone"):
        if (table[name] % 1 == 0).all() and table[name].max() < 2**53:
            table[name] = table[name].astype(np.int64)
    return table


def _is_covered(problem: Transport, supply: Floats) -> np.ndarray:
    return problem.demand - supply <= TOLERANCE * problem.excess_scale(supply)


def _slack(problem: Transport, amounts: Floats) -> Floats:
    scale = problem.excess_scale(amounts)
    return TOLERANCE * np.clip(np.abs(amounts), scale, WILD * scale)


def _without_noise(amounts: Floats, slack: Floats, least: Floats | float = -np.inf) -> Floats:
    """Round each amount to the fewest decimals within ``slack``, but not below ``least``."""
    tidy = amounts
    for decimals in range(12, -1, -1):
        rounded = np.round(amounts, decimals)
        tidy = np.where((np.abs(rounded - amounts) <= slack) & (rounded >= least), rounded, tidy)
    return tidy + 0.0


def _to_digits(values: Floats, sizes: Floats) -> Floats:
    """Round each value to the sixth digit of its size, but never more coarsely than to units."""
    places = _DIGITS - 1 - np.floor(np.log10(np.where(sizes > 0, sizes, 1))).astype(int)
    pairs = zip(values.tolist(), places.tolist(), strict=True)
    return np.array([round(value, max(decimals, 0)) + 0.0 for value, decimals in pairs])
