"""The rules that a real portfolio must follow, beside its loss limit."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ccp_core import validation
from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.wording import SHOWN, counted, listed

CASH = "Cash"
MOST_INVESTED = 1.05
"""Holdings that sum to more than this are not fractions of the portfolio."""

Prices = Mapping[str, float] | pd.Series
"""The price of each asset, by its name."""


@dataclass(frozen=True)
class Group:
    """Limits on the total weight of some assets, such as a sector.

    Attributes
    ----------
    name : str
        What messages call the group.
    assets : sequence of str
        The names of its assets. Each counts in full, so loadings are refused.
    lower : float, optional
        The least total weight. None sets no lower limit.
    upper : float, optional
        The greatest total weight. None sets no upper limit.
    """

    name: str
    assets: Sequence[str]
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "assets", _members(self.name, self.assets))
        if not self.assets:
            raise InputError(f"The group {self.name!r} has no assets. List at least one.")
        lower, upper = _checked_range(f"the group {self.name!r}", self.lower, self.upper)
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)


@dataclass(frozen=True, kw_only=True)
class Mandate:
    """The rules that a ``Portfolio`` must follow, beside its loss limit.

    Weights, returns and costs are fractions, and assets are given by name. If the rules cannot hold
    together, the result is "infeasible" and its message names them.

    Attributes
    ----------
    min_weight : float
        The least weight of each asset. A negative value allows short positions.
    bounds : mapping of asset to (lower, upper)
        Replaces ``min_weight`` and ``max_weight`` for these assets. None on one side keeps the
        default there.
    max_gross : float, optional
        The cap on the sum of the absolute weights. 1.6 is a 130/30 portfolio.
    groups : sequence of Group
        Limits on the total weight of some assets.
    min_expected_return : float, optional
        The least mean return in one scenario, before costs.
    holdings : mapping of asset to weight, optional
        The portfolio that is held today. Assets that are left out are not held.
    max_turnover : float, optional
        The cap on purchases plus sales. It needs ``holdings``.
    trading_cost : float
        The cost of each unit traded. It enters the objective, but does not count towards the loss
        limit.
    holding_period : float
        The number of periods over which the objective spreads that cost.
    max_assets : int, optional
        The most assets that may be held, long or short. Cash does not count. The methods "pendc-p",
        "dca", "also-x" and "also-x+" refuse this rule and the next.
    min_position : float
        The least size of a position, long or short. It does not apply to cash.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> from ccp_core.samples import synthetic_returns
    >>> cyclicals = ccp.Group("Cyclicals", ["Banks 1", "Energy 1"], upper=0.3)
    >>> mandate = ccp.Mandate(groups=[cyclicals], max_assets=3)
    >>> result = ccp.solve(ccp.Portfolio(synthetic_returns(6, 400), mandate=mandate))
    >>> int((result.solution > 1e-9).sum())
    3
    """

    min_weight: float = 0.0
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    max_gross: float | None = None
    groups: Sequence[Group] = ()
    min_expected_return: float | None = None
    holdings: Mapping[str, float] | None = None
    max_turnover: float | None = None
    trading_cost: float = 0.0
    holding_period: float = 1.0
    max_assets: int | None = None
    min_position: float = 0.0

    def __post_init__(self) -> None:
        least = {"max_gross": 1, "max_turnover": 0, "trading_cost": 0, "holding_period": 1}
        least["min_position"] = 0
        optional = ("max_gross", "max_turnover", "min_expected_return")
        checked: dict[str, object] = {
            name: validation.number(name, value, at_least=least.get(name, -math.inf))
            for name in ("min_weight", "min_expected_return", *least)
            if (value := getattr(self, name)) is not None or name not in optional
        }
        if self.max_assets is not None:
            checked["max_assets"] = validation.whole_number(
                "max_assets", self.max_assets, at_least=1
            )
        checked["bounds"] = {
            asset: _checked_bounds(asset, pair)
            for asset, pair in _by_asset("bounds", self.bounds, "(0, 0.25)").items()
        }
        checked["groups"] = _checked_groups(self.groups)
        if self.holdings is not None:
            checked["holdings"] = {
                asset: validation.number(f"The holding of {asset!r}", weight)
                for asset, weight in _by_asset("holdings", self.holdings, "0.25").items()
            }
        elif self.max_turnover is not None or self.trading_cost:
            raise InputError("A turnover cap or a trading cost needs the current holdings.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)


class Rules:
    """A mandate as arrays over a portfolio's assets, of which the last may be cash."""

    def __init__(
        self,
        mandate: Mandate,
        assets: Sequence[str],
        max_weight: float,
        *,
        has_cash: bool = False,
        benchmark: str | None = None,
    ) -> None:
        self._benchmark = benchmark
        self._position = {name: i for i, name in enumerate(assets)}
        self.lower: Floats = np.full(len(assets), mandate.min_weight)
        self.upper: Floats = np.full(len(assets), max_weight)
        self.is_security: Floats = np.ones(len(assets))
        if has_cash:
            self.lower[-1], self.upper[-1], self.is_security[-1] = 0, np.inf, 0
        places = self._places(list(mandate.bounds), "The bounds name")
        for i, (lower, upper) in zip(places, mandate.bounds.values(), strict=True):
            self.lower[i] = self.lower[i] if lower is None else lower
            self.upper[i] = self.upper[i] if upper is None else upper
        if np.isinf(self.upper[-1]):  # Cash can take the budget, and what short sales bring in.
            self.upper[-1] = max(1 - self.lower[:-1].sum(), self.lower[-1])
        self._check_bounds(assets, uniform=not mandate.bounds)
        self.most_held = min(mandate.max_assets or len(assets), len(assets) - has_cash)
        self.least_held = mandate.min_position
        self._check_holdings()
        self.members: Floats = np.zeros((len(mandate.groups), len(assets)))
        for row, group in zip(self.members, mandate.groups, strict=True):
            row[self._places(group.assets, f"The group {group.name!r} names")] = 1
        self._group_names = [group.name for group in mandate.groups]
        self.group_lower = np.array(
            [-np.inf if g.lower is None else g.lower for g in mandate.groups]
        )
        self.group_upper = np.array(
            [np.inf if g.upper is None else g.upper for g in mandate.groups]
        )
        self.holdings = self.weights(mandate.holdings or {}, "The holdings name")
        if self.holdings.sum() > MOST_INVESTED:
            raise InputError(
                f"The holdings sum to {self.holdings.sum():g}. Give them as fractions of the "
                "portfolio, such as 0.25 for 25%."
            )
        self.cost = mandate.trading_cost / mandate.holding_period

    @property
    def restricts_holdings(self) -> bool:
        return self.most_held < self.is_security.sum() or self.least_held > 0

    def holdings_error(self, x: Floats) -> float:
        """Return the largest change of a weight that the rules on holdings would require."""
        sizes = -np.sort(-np.abs(x) * self.is_security)
        too_small = np.minimum(sizes, self.least_held - sizes).max()
        return float(max(sizes[self.most_held :].max(initial=0), too_small))

    def traded(self, x: Floats, before: Floats) -> float:
        """Return purchases plus sales. Cash is the other side of each trade, so is not counted."""
        return float((np.abs(x - before) * self.is_security).sum())

    def weights(self, by_name: Mapping[str, float], source: str) -> Floats:
        weights = np.zeros(len(self._position))
        weights[self._places(list(by_name), source)] = list(by_name.values())
        return weights

    def budget_conflict(self) -> str:
        """Explain why the limits on disjoint groups cannot add up to 100%, or return ""."""
        for sign, of_groups, of_assets, (limits, too, each) in (
            (1, self.group_lower, self.lower, ("minimums", "more", "at least")),
            (-1, self.group_upper, self.upper, ("maximums", "less", "at most")),
        ):
            # What each group's limit adds to those on its own assets.
            beyond = sign * (of_groups - self.members @ of_assets)
            groups = self._disjoint_groups(beyond)
            total = float(of_assets.sum() + sign * beyond[groups].sum())
            if sign * (total - 1) > 1e-5:
                rules = "; ".join(
                    f"{self._group_names[group]!r} holds {each} {100 * of_groups[group]:.6g}%"
                    for group in groups
                )
                named = f": {rules}" if 0 < len(groups) <= SHOWN else ""
                return (
                    f"The mandate's {limits} sum to {100 * total:.6g}%, which is {too} than "
                    f"100%{named}."
                )
        return ""

    def _disjoint_groups(self, worth: Floats) -> list[int]:
        """Choose greedily some groups of positive ``worth`` that share no asset."""
        chosen, is_taken = [], np.zeros(len(self.lower), bool)
        for group in np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > 0)].tolist():
            if not is_taken[members := self.members[group] > 0].any():
                chosen.append(group)
                is_taken |= members
        return sorted(chosen)

    def _places(self, names: Sequence[str], source: str) -> list[int]:
        if self._benchmark in names:
            raise InputError(
                f"{source} {self._benchmark!r}, which is the benchmark. A benchmark is only "
                "compared with, and is not an asset. Leave it out there, or choose another "
                "benchmark. To hold it too, add a copy of its column to the data under another "
                "name, and make that copy the benchmark."
            )
        if unknown := [name for name in names if name not in self._position]:
            raise InputError(
                f"{source} {listed(map(repr, unknown))}, which is not among the assets "
                f"({listed(map(repr, self._position))}). Use the names in the data."
            )
        return [self._position[name] for name in names]

    def _check_bounds(self, assets: Sequence[str], *, uniform: bool) -> None:
        if len(crossed := np.flatnonzero(self.lower > self.upper)):
            i = crossed[0]
            raise InputError(
                f"The least weight of {assets[i]!r}, {self.lower[i]:g}, is above its cap, "
                f"{self.upper[i]:g}. Lower the one or raise the other."
            )
        if self.upper.sum() < 1 - 1e-12:
            fix = (
                f"the cap to {math.ceil(1e4 / len(assets)) / 1e4:g} or more" if uniform else "some"
            )
            raise InputError(
                f"The caps on the {len(assets)} weights sum to {self.upper.sum():g}, below 1, so "
                f"the money cannot all be invested. Raise {fix}."
            )
        if self.lower.sum() > 1 + 1e-12:
            raise InputError(f"The least weights sum to {self.lower.sum():g}, above 1. Lower some.")

    def _check_holdings(self) -> None:
        is_security = self.is_security > 0
        most, least, caps = self.most_held, self.least_held, self.upper[is_security]
        is_required = is_security & ((self.lower > 0) | (self.upper < 0))
        if is_required.sum() > most:
            raise InputError(
                f"The least weights require {is_required.sum():,} assets to be held, but at most "
                f"{most:,} may be. Allow more assets, or set those weights to 0."
            )
        if least > max(caps.max(), -self.lower.min()):
            raise InputError(
                f"The smallest position, {100 * least:g}%, is above the cap on every weight. Lower "
                "it, or raise the cap. In the library it is a fraction: 0.02 for 2%."
            )
        largest = np.sort(caps.clip(min=0))[::-1][:most].sum() + self.upper[~is_security].sum()
        if largest < 1 - 1e-12:
            raise InputError(
                f"At most {counted(most, 'asset')} may be held, and their caps sum to "
                f"{100 * largest:g}%, so the money cannot all be invested. Allow more assets, or "
                f"raise the cap to {math.ceil(1e4 / most) / 100:g}% or more."
            )


def _members(group: str, assets: Any) -> tuple[str, ...]:
    """Return the names of a group's assets. Refuse numbers beside them, which would be lost."""
    if isinstance(assets, str):
        return (assets,)
    if _is_numbers_by_name(assets):
        assets = dict(assets.items())
    is_mapping = isinstance(assets, Mapping)
    if is_mapping and not all(np.isscalar(value) and value == 1 for value in assets.values()):
        raise InputError(
            f"The group {group!r} has a value beside each asset, but a group counts each of its "
            "assets in full and takes no loadings. Give a list of their names."
        )
    if isinstance(assets, pd.DataFrame) or not isinstance(assets, Iterable):
        raise InputError(
            f"The assets of the group {group!r} must be a list of names, not "
            f"{type(assets).__name__}."
        )
    names = list(map(str, assets))
    # A set's order differs from one process to the next, and the fingerprint must not.
    return tuple(dict.fromkeys(sorted(names) if isinstance(assets, set | frozenset) else names))


def _is_numbers_by_name(assets: Any) -> bool:
    """Return whether this is a Series of loadings, and not a column of names or of numbered ids."""
    if not isinstance(assets, pd.Series) or not pd.api.types.is_numeric_dtype(assets):
        return False
    return not all(map(pd.api.types.is_integer_dtype, (assets.dtype, assets.index.dtype)))


def _by_asset(argument: str, values: Any, example: str) -> dict[str, Any]:
    if not hasattr(values, "items"):
        raise InputError(
            f"{argument} must go by the assets' names, as in {{'Tech 1': {example}}}; it is of "
            f"type {type(values).__name__}."
        )
    by_name: dict[str, Any] = {}
    for asset, value in values.items():
        if str(asset) in by_name:
            raise InputError(f"The {argument} name {str(asset)!r} twice. Give one entry for it.")
        by_name[str(asset)] = value
    return by_name


def _checked_bounds(asset: str, pair: Any) -> tuple[float | None, float | None]:
    is_ordered = isinstance(pair, Iterable) and not isinstance(pair, str | Mapping | Set)
    if not is_ordered or len(ends := list(pair)) != 2:
        raise InputError(
            f"The bounds of {asset!r} must be a pair (lower, upper), such as (0, 0.25) or "
            f"(None, 0.25); not {pair!r}."
        )
    return _checked_range(repr(asset), *ends)


def _checked_groups(given: Any) -> tuple[Group, ...]:
    groups = tuple(given) if isinstance(given, Iterable) else None
    if groups is None or not all(isinstance(group, Group) for group in groups):
        raise InputError("groups must be a list of Group(name, assets, lower, upper).")
    return groups


def _checked_range(
    what: str, lower: float | None, upper: float | None
) -> tuple[float | None, float | None]:
    lower, upper = (
        None if value is None else validation.number(f"A limit of {what}", value)
        for value in (lower, upper)
    )
    if lower is not None and upper is not None and lower > upper:
        raise InputError(f"The minimum of {what}, {lower:g}, is above its maximum, {upper:g}.")
    return lower, upper
