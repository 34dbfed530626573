"""The VaR-constrained mean-variance portfolio."""

import inspect
import math
import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ccp_core import validation
from ccp_core.allowance import ChanceLimit, conditional_value_at_risk, mean, normalised
from ccp_core.arrays import Floats, Indices
from ccp_core.errors import InputError
from ccp_core.forms import typical
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.labelling import NamedAxes
from ccp_core.models.portfolio import estimation
from ccp_core.models.portfolio.form import portfolio_form
from ccp_core.models.portfolio.mandate import CASH, Mandate, Rules
from ccp_core.problem import ALL, Problem, digest
from ccp_core.scenarios.history import History
from ccp_core.scenarios.labels import column_names
from ccp_core.scenarios.volatility import rescaled
from ccp_core.scenarios.weighting import Weighting
from ccp_core.wording import counted, listed

_SAMPLED_ROWS = 64
"""This many rows tell the size of the returns to well within the factor of a wild one."""
_USUAL_RISK_AVERSION = 2.0
USUAL_SECOND_ALPHA = 0.01
_SETTINGS = (
    "min_return", "risk_aversion", "max_weight", "benchmark", "horizon", "shrinkage", "cash_return",
    "volatility_decay", "fewest_trades", "second_min_return", "second_alpha", "max_cvar",
)  # fmt: skip


class Portfolio(Problem):
    """The best mean-variance portfolio whose return is rarely below a limit.

    It minimises ``risk_aversion * x'Σx - μ'x`` over weights x that sum to 1, where μ is the mean
    and Σ the covariance of the returns. A scenario is in breach if the portfolio's return is below
    ``min_return``, so this is a limit on value at risk (VaR).

    Parameters
    ----------
    returns : DataFrame or array, shape (n_scenarios, n_assets)
        Simple returns, as fractions. Dated rows are put in order of time, and others are taken as
        oldest first. Values that look like prices give a warning.
    alpha : float
        The share of the scenarios that may be in breach, strictly between 0 and 1.
    min_return : float
        The limit on the return in one scenario. -0.02 means a loss of 2%.
    risk_aversion : float
        The weight of the variance in the objective. It must be 0 or more.
    max_weight : float
        The cap on each asset's weight.
    covariance : DataFrame or array, shape (n_assets, n_assets), optional
        The covariance for one scenario. By default it is the sample covariance (ddof 1). One that
        looks to be for another period gives a warning.
    mandate : Mandate, optional
        Further rules, such as bounds, groups, today's holdings and trading costs. Without one, the
        portfolio is long-only.
    benchmark : str, optional
        The name of a column of ``returns`` that is not an asset. The limit, VaR and CVaR then apply
        to the return above it.
    horizon : int
        The number of rows to compound into one scenario. The blocks do not overlap, so there are
        that many times fewer scenarios. The oldest rows are left out if they do not fill a block.
    shrinkage : bool
        Whether to estimate the covariance by Ledoit-Wolf shrinkage.
    cash_return : float, optional
        Adds a last asset, "Cash", that earns this return in each row. Cash is free of
        ``max_weight`` and ``min_weight``, cannot be borrowed, and counts in neither turnover, costs
        nor gross exposure. A mandate's bounds and groups can name it.
    volatility_decay : float, optional
        Rescales each row from the market's volatility at its time to the volatility after the last
        row. Volatility is a moving average with this decay, and 0.94 is usual for daily returns.
        Hold-outs and backtests test on the returns as they were.
    fewest_trades : bool
        Whether to minimise the turnover from the mandate's holdings instead. Turnover is purchases
        plus sales in money, and not a count of orders. ``risk_aversion`` must then be left at its
        default.
    probabilities : Series or array, shape (n_scenarios,), optional
        How likely each scenario is. Those in breach may then have a total probability of at most
        ``alpha``, and the mean and covariance are weighted too. The numbers need not add up to 1,
        and whole numbers count as repeated rows.
    half_life : float, optional
        Makes recent rows count more. A row that is this many rows older than another counts half as
        much.
    second_min_return : float, optional
        A second limit, usually on a larger loss.
    second_alpha : float, optional
        The share of the scenarios that may breach the second limit. By default it is 0.01.
    max_cvar : float, optional
        A cap on the mean loss in the worst share ``alpha`` of the scenarios, where 0.03 means 3%.
        The safeguard adds no margin to it.

    Attributes
    ----------
    returns : ndarray, shape (n_scenarios, n_assets)
        The scenarios after rescaling and compounding, with cash and without the benchmark.
    assets : tuple of str
        The name of each asset, in the order of ``x``.
    index : pandas.Index
        Each scenario's date or label.
    mean : ndarray
        Each asset's mean return in one scenario.
    covariance : ndarray
        The covariance that the objective uses.
    volatility_ratio : float or None
        Today's volatility as a multiple of the whole history's, if ``volatility_decay`` is set.

    Examples
    --------
    >>> import ccp_core as ccp
    >>> from ccp_core.samples import synthetic_returns
    >>> problem = ccp.Portfolio(synthetic_returns(6, 400), alpha=0.05, min_return=-0.011)
    >>> problem
    <Portfolio: 6 assets, alpha=0.05 of 400 scenarios, min_return=-0.011>
    """

    _limit_name = "Loss limit"
    _derived = (
        *Problem._derived, "assets", "index", "mean", "mean_scale", "benchmark_returns", "rules",
        "volatility_ratio", "cash_warning",
    )  # fmt: skip

    def __init__(
        self,
        returns: pd.DataFrame | ArrayLike,
        alpha: float = 0.05,
        min_return: float = -0.02,
        risk_aversion: float = _USUAL_RISK_AVERSION,
        max_weight: float = 1.0,
        covariance: pd.DataFrame | ArrayLike | None = None,
        *,
        mandate: Mandate | None = None,
        benchmark: str | None = None,
        horizon: int = 1,
        shrinkage: bool = False,
        cash_return: float | None = None,
        volatility_decay: float | None = None,
        fewest_trades: bool = False,
        probabilities: pd.Series | ArrayLike | None = None,
        half_life: float | None = None,
        second_min_return: float | None = None,
        second_alpha: float | None = None,
        max_cvar: float | None = None,
    ) -> None:
        self.horizon = validation.whole_number("horizon", horizon, at_least=1)
        self.benchmark, self.shrinkage = benchmark, validation.flag("shrinkage", shrinkage)
        self.cash_return, self.volatility_decay = cash_return, volatility_decay
        if volatility_decay is not None:
            self.volatility_decay = validation.share("volatility_decay", volatility_decay)
        self._take_scenarios(returns)
        self._take_weighting(probabilities, half_life)
        self._take_covariance(covariance, by_name=isinstance(returns, pd.DataFrame))
        self._return_size = _typical_size(self.returns)
        self._return_scale = _scale_to_judge_by(self.returns, self._return_size)
        self.cash_warning = ""
        self._checksum: int | None = None
        if cash_return is not None:
            self._add_cash(validation.number("cash_return", cash_return, above=-1))
        shape, weights = (len(self.assets),), self._weighting.weights
        super().__init__(alpha, len(self.returns), shape, probabilities=weights)
        self.min_return = validation.number("min_return", min_return)
        self._take_second_limit(second_min_return, second_alpha)
        self.max_cvar = None if max_cvar is None else validation.number("max_cvar", max_cvar)
        self.risk_aversion = validation.number("risk_aversion", risk_aversion, at_least=0)
        self.max_weight = validation.number("max_weight", max_weight, above=0)
        if not isinstance(mandate, Mandate | None):
            raise InputError(f"mandate must be a Mandate or None, not {type(mandate).__name__}.")
        self.mandate = mandate or Mandate()
        has_cash = cash_return is not None
        self.rules = Rules(
            self.mandate, self.assets, self.max_weight, has_cash=has_cash, benchmark=benchmark
        )
        self.fewest_trades = validation.flag("fewest_trades", fewest_trades)
        self._check_goal()

        self.mean: Floats = mean(self.returns, self.probabilities)
        wild_mean = typical.WILD * self._return_size or np.inf
        self.mean_scale = min(float(np.abs(self.mean).max()), wild_mean) or 1.0
        for derived in (self.returns, self.benchmark_returns, self.mean, self.covariance):
            derived.flags.writeable = False

    @property
    def is_dated(self) -> bool:
        return self._history.is_dated

    def _repr_parts(self) -> list[str]:
        defaults = inspect.signature(Portfolio).parameters
        changed = [
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={value!r}"
            for name in (*_SETTINGS, "half_life")
            if (value := getattr(self, name)) != defaults[name].default or name == "min_return"
        ]
        mandate = ["with a mandate"] if self.mandate != Mandate() else []
        return [counted(len(self.assets), "asset"), *self._scenario_parts(), *changed, *mandate]

    def solution_labels(self) -> NamedAxes:
        return NamedAxes("weight", {"asset": self.assets})

    def weights(self, by_name: Mapping[str, float]) -> Floats:
        """Turn weights by name into a point ``x``.

        Parameters
        ----------
        by_name : mapping of asset to weight
            Assets that are left out get a weight of 0.

        Returns
        -------
        ndarray
            The weights in the order of ``assets``.
        """
        return self.rules.weights(dict(by_name.items()), "The weights name")

    def limited_returns(self, x: Floats) -> Floats:
        """Return what the limit applies to: each scenario's return, less any benchmark's."""
        return self.returns @ x - self.benchmark_returns

    def objective_value(self, x: Floats) -> float:
        turnover = self.rules.traded(x, self.rules.holdings)
        if self.fewest_trades:
            return turnover
        cost = self.rules.cost * turnover
        return float(self.risk_aversion * x @ self.covariance @ x - self.mean @ x + cost)

    def excess(self, x: Floats) -> Floats:
        return (self.min_return - self.limited_returns(x))[:, None]

    def excess_scale(self, x: Floats) -> float:
        return self._return_scale or abs(self.min_return) or 1.0

    def further_limits(self) -> tuple[ChanceLimit, ...]:
        if (least := self.second_min_return) is None or self.second_alpha is None:
            return ()
        second = ChanceLimit(
            name="Second limit",
            alpha=self.second_alpha,
            n_scenarios=self.n_scenarios,
            probabilities=self.probabilities,
            excess=lambda x: (least - self.limited_returns(x))[:, None],
            excess_scale=self.excess_scale,
        )
        return (second,)

    def constraint_error(self, x: Floats) -> float:
        rules, mandate, totals = self.rules, self.mandate, self.rules.members @ x
        errors = [abs(x.sum() - 1), (rules.lower - x).max(), (x - rules.upper).max()]
        errors += [*(rules.group_lower - totals), *(totals - rules.group_upper)]
        if mandate.min_expected_return is not None:
            errors.append((mandate.min_expected_return - self.mean @ x) / self.mean_scale)
        if mandate.max_gross is not None:
            errors.append(np.abs(x) @ rules.is_security - mandate.max_gross)
        if mandate.max_turnover is not None:
            errors.append(rules.traded(x, rules.holdings) - mandate.max_turnover)
        if rules.restricts_holdings:
            errors.append(rules.holdings_error(x))
        if self.max_cvar is not None:
            tail = conditional_value_at_risk(
                self.limited_returns(x), self.alpha, self.probabilities
            )
            errors.append((tail - self.max_cvar) / self.excess_scale(x))
        return float(max(errors))

    def _take_second_limit(self, least: float | None, alpha: float | None) -> None:
        self.second_min_return, self.second_alpha = least, alpha
        if least is not None:
            self.second_min_return = validation.number("second_min_return", least)
            alpha = USUAL_SECOND_ALPHA if alpha is None else alpha
            self.second_alpha = validation.share("second_alpha", alpha)
        elif alpha is not None:
            raise InputError(
                "second_alpha belongs to a second limit. Give second_min_return too, or set both "
                "to None."
            )

    def _take_weighting(self, probabilities: Any, half_life: float | None) -> None:
        self._weighting = Weighting(probabilities, half_life, self._history)
        self.half_life = self._weighting.half_life
        if self.shrinkage and normalised(self._weighting.weights) is not None:
            raise InputError(
                "Ledoit-Wolf shrinkage assumes equally likely scenarios. Do without the shrinkage, "
                "or without the probabilities or the half-life."
            )
        if self.volatility_decay is not None and normalised(self._weighting.given) is not None:
            raise InputError(
                "Volatility scaling takes the rows as a history of equally likely periods. Do "
                "without it, or without the probabilities. It does work with a half-life."
            )

    def _check_goal(self) -> None:
        if self.fewest_trades and self.mandate.holdings is None:
            raise InputError("The fewest trades are counted from what you hold. Give the holdings.")
        if self.fewest_trades and self.risk_aversion != _USUAL_RISK_AVERSION:
            raise InputError(
                "The fewest trades do not depend on risk aversion. Leave one of the two out."
            )

    def _take_scenarios(self, returns: pd.DataFrame | ArrayLike) -> None:
        table = validation.finite_array("returns", returns, ("n_scenarios", "n_assets"))
        self._names = names = column_names(returns, table.shape[1], "Asset")
        if self.horizon > len(table):
            raise InputError(f"horizon is {self.horizon}, but there are only {len(table)} rows.")
        self._history = history = History(returns, self.horizon)
        self._table, self.index = table[history.order], history.index
        self._rows = history.labels[history.in_use]
        self._adjusted, self.volatility_ratio = self._table[history.in_use], None
        if self.volatility_decay is not None:
            self._adjusted, self.volatility_ratio = rescaled(self._adjusted, self.volatility_decay)
        self.returns = estimation.compounded(self._adjusted, self.horizon)
        self.assets = tuple(name for name in names if name != self.benchmark)
        self.benchmark_returns: Floats = np.zeros(len(self.returns))
        if self.benchmark is not None:
            if self.benchmark not in names or not self.assets:
                raise InputError(
                    f"benchmark must be one of the columns ({listed(map(repr, names))}) "
                    f"and leave another to invest in; it is {self.benchmark!r}."
                )
            column = names.index(self.benchmark)
            self.benchmark_returns = self.returns[:, column]
            self.returns = np.delete(self.returns, column, axis=1)

    def _take_covariance(self, given: pd.DataFrame | ArrayLike | None, *, by_name: bool) -> None:
        self._given_covariance = None
        if given is not None and self.shrinkage:
            raise InputError("Give either a covariance or shrinkage, which estimates one.")
        if given is not None:
            self.covariance = estimation.checked_covariance(given, self.assets, by_name=by_name)
            self._given_covariance = self.covariance
        elif self.shrinkage:
            self.covariance = estimation.shrunk_covariance(self.returns)
        else:
            self.covariance = estimation.sample_covariance(self.returns, self._weighting.weights)
        estimation.warn_of_wrong_units(self.returns, self._given_covariance)

    def _add_cash(self, cash_return: float) -> None:
        if CASH in self._names:
            raise InputError(
                f"The data already have a column {CASH!r}. Rename or remove it, or do without the "
                "added cash (cash_return=None)."
            )
        self.cash_return = cash_return
        earned = (1 + cash_return) ** self.horizon - 1 if self.horizon > 1 else cash_return
        self.cash_warning = estimation.doubt_about_cash(earned, self._return_size)
        if self.cash_warning:
            warnings.warn(self.cash_warning, stacklevel=4)
        self.returns = np.column_stack([self.returns, np.full(len(self.returns), earned)])
        self.assets, self.covariance = (*self.assets, CASH), np.pad(self.covariance, (0, 1))

    def tightened(self, *shifts: Floats) -> "Portfolio":
        limits = zip(("min_return", "second_min_return"), shifts, strict=False)
        return self.replace(**{name: getattr(self, name) + float(by[0]) for name, by in limits})

    def subset(self, scenarios: slice | Indices, **changes: Any) -> Self:
        has_second_limit = changes.get("second_min_return", self.second_min_return) is not None
        if not has_second_limit and self.second_alpha == USUAL_SECOND_ALPHA:
            changes.setdefault("second_alpha", None)  # It came with the limit, and goes with it.
        return super().subset(scenarios, **changes)

    def with_alphas(self, *alphas: float) -> Self:
        return self.replace(**dict(zip(("alpha", "second_alpha"), alphas, strict=False)))

    def as_observed(self) -> Self:
        if self.volatility_decay is None and self.half_life is None:
            return self
        return self.replace(volatility_decay=None, half_life=None)

    def as_adjusted(self) -> Self:
        if self.volatility_decay is None and self.half_life is None:
            return self
        adjusted = pd.DataFrame(self._adjusted, self._rows, self._names)
        return self.replace(returns=adjusted, volatility_decay=None, **self._weighting.frozen())

    def arguments(self, scenarios: slice | Indices = ALL) -> dict[str, Any]:
        rows = self._history.rows_of(scenarios)
        return {
            "returns": pd.DataFrame(self._table[rows], self._history.labels[rows], self._names),
            "covariance": self._given_covariance,
            **{name: getattr(self, name) for name in ("alpha", *_SETTINGS)},
            "mandate": self.mandate,
            **self._weighting.arguments(scenarios),
        }

    def _definition(self) -> Any:
        if type(self) is not Portfolio:  # A subclass may have further arguments.
            return super()._definition()
        if self._checksum is None:  # The data are read-only, and an assignment builds anew.
            rules = [getattr(self.mandate, field.name) for field in fields(self.mandate)]
            rules = [sorted(rule.items()) if isinstance(rule, Mapping) else rule for rule in rules]
            settings = [getattr(self, name) for name in (*_SETTINGS, "half_life")]
            data = self._names, self._table[self._history.in_use], self._given_covariance
            self._checksum = digest((data, self._weighting.given, settings, rules))
        return self._checksum, None if self.max_cvar is None else self.alpha

    def advice(self) -> str:
        if self.rules.budget_conflict():
            return "Loosen some of them."
        advice = "Allow a larger loss, or more breaches (a higher alpha)"
        if self.cash_return is None and self.benchmark is None and self.min_return <= 0:
            advice = "Allow cash, a larger loss, or more breaches (a higher alpha)"
        if self.min_return > 0:
            advice = f"This limit asks for a gain of {100 * self.min_return:g}%. {advice}"
        if self.second_min_return is not None:
            advice += ", or loosen the second limit"
        if self.max_cvar is not None:
            advice += ", or raise the cap on the tail loss"
        if self.mandate != Mandate():
            return advice + ", or loosen the mandate."
        return advice + (", or raise the weight cap." if self.max_weight < 1 else ".")

    def form(self) -> MatrixForm:
        return portfolio_form(self)


def _typical_size(returns: Floats) -> float:
    """Return the root mean square, without wild returns or a few assets on another scale."""
    sizes = np.sqrt(np.einsum("sn,sn->n", returns, returns) / len(returns))
    # This quick test spares ordinary returns the search of every column.
    usual = typical.centre(np.abs(_sample(returns)))
    if max(returns.max(), -returns.min()) > typical.WILD * usual:
        sizes = np.sqrt(np.mean(returns**2, axis=0, where=typical.is_ordinary(np.abs(returns))))
    middle = float(np.quantile(sizes[sizes > 0], 0.5, method="lower")) if sizes.any() else 0.0
    if sizes.max() > typical.WILD * middle:
        return middle
    return math.sqrt(np.mean(sizes**2))


def _scale_to_judge_by(returns: Floats, size: float) -> float:
    return float(typical.size_to_judge_by(np.array(size), typical.spread(_sample(returns))))


def _sample(returns: Floats) -> Floats:
    """Return the returns of evenly spaced rows, in one flat array."""
    return returns[:: 1 + len(returns) // _SAMPLED_ROWS].ravel()
