"""A transport plan as series to plot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ccp_core.allowance.single import allowance_of
from ccp_core.arrays import Floats, Indices
from ccp_core.check import evaluate
from ccp_core.models.charts.labels import row_labels
from ccp_core.models.transport.problem import Transport

MOST_POINTS = 1200
_DUST = 1e-8


@dataclass(frozen=True)
class Flows:
    """The routes in use. `source` and `customer` are positions in `sources` and `customers`."""

    sources: list[str]
    customers: list[str]
    source: list[int]
    customer: list[int]
    amount: list[float]


@dataclass(frozen=True)
class Cover:
    """Each customer's supply and range of demand."""

    names: list[str]
    supply: list[float]
    lowest: list[float]
    median: list[float]
    highest: list[float]


@dataclass(frozen=True)
class CapacityUse:
    """Each source's use of its capacity, from the fullest source down."""

    names: list[str]
    percent: list[float]
    full: int


@dataclass(frozen=True)
class Shortfalls:
    """The scenarios in breach, or the worst `MOST_POINTS` of them if there are more."""

    dated: bool
    when: list[str] | list[int]
    units: list[float]
    shortest: list[str]


def customer_order(problem: Transport) -> Indices:
    """Order the customers for display: by cheapest source, then from the largest demand.

    The order depends only on the data, so customers keep their places when the plan changes.
    """
    return np.lexsort((-problem.demand.mean(axis=0), problem.cost.argmin(axis=0)))


def flows(problem: Transport, x: Floats) -> Flows:
    order = customer_order(problem)
    grouped = x[:, order]
    source, customer = np.nonzero(in_use(grouped))
    return Flows(
        list(problem.sources),
        [problem.customers[j] for j in order],
        source.tolist(),
        customer.tolist(),
        grouped[source, customer].tolist(),
    )


def in_use(x: Floats) -> NDArray[np.bool_]:
    return x > _DUST * np.abs(x).max()


def cover(problem: Transport, x: Floats) -> Cover:
    supply = x.sum(axis=0)
    order = customer_order(problem)
    levels = np.quantile(problem.demand, [0, 0.5, 1], axis=0)
    if problem.probabilities is not None:
        levels[1] = allowance_of(0.5, problem.n_scenarios, problem.probabilities).quantile(
            problem.demand
        )
    lowest, median, highest = levels[:, order].tolist()
    names = [problem.customers[j] for j in order]
    return Cover(names, supply[order].tolist(), lowest, median, highest)


def capacity_use(problem: Transport, x: Floats) -> CapacityUse | None:
    if problem.capacity is None:
        return None
    percent = 100 * x.sum(axis=1) / np.where(problem.capacity > 0, problem.capacity, np.inf)
    order = np.argsort(-percent.round(3), kind="stable")
    names = [problem.sources[i] for i in order]
    return CapacityUse(names, percent[order].tolist(), int((percent > 99.99).sum()))


def shortfalls(problem: Transport, x: Floats) -> Shortfalls:
    rows = np.flatnonzero(evaluate(problem, x).violated)
    missing = np.maximum(problem.excess(x)[rows], 0)
    worst = np.sort(np.argsort(-missing.sum(axis=1))[:MOST_POINTS])
    return Shortfalls(
        problem.is_dated,
        row_labels(problem.index, rows[worst]),
        missing[worst].sum(axis=1).tolist(),
        [problem.customers[j] for j in missing[worst].argmax(axis=1)],
    )
