"""From the values of a portfolio's controls to its problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

import ccp_core as ccp
from ccp_core.errors import InputError
from ccp_core.reading.positions import Holdings
from ccp_core.scenarios.labels import latest
from ccp_core.wording import counted
from ccp_dashboard.answers.holdout import Parts, divided
from ccp_dashboard.inputs.portfolio.holdings.trading import trading_rules
from ccp_dashboard.inputs.portfolio.mandate.values import estimation_arguments, mandate_rules
from ccp_dashboard.inputs.portfolio.market import Market
from ccp_dashboard.inputs.portfolio.selection import Selection, narrowed, within_dates
from ccp_dashboard.inputs.portfolio.switches import switch_arguments
from ccp_dashboard.inputs.portfolio.tail import tail_arguments
from ccp_dashboard.tab import this_tab


class Settings(NamedTuple):
    alpha: float
    cap: float
    """In percent."""
    scenarios: int
    risk_aversion: float
    holdout: float


@dataclass(frozen=True, eq=False)
class Question:
    """A portfolio problem without its loss limit, which may be suggested from the rest."""

    market: Market
    settings: Settings
    selection: Selection
    arguments: dict[str, Any]
    """The remaining arguments of `Portfolio`."""

    @property
    def identity(self) -> tuple[Any, ...]:
        return self.settings, self.selection, repr(self.arguments)

    def history(self) -> pd.DataFrame:
        """Return the returns of the assets in use, for every date."""
        market = self.market
        return self._in_use(market.returns if market.history is None else market.history)

    def parts(self, limit: float) -> Parts[ccp.Portfolio]:
        settings, arguments = self.settings, self.arguments
        returns = self._in_use(latest(within_dates(self.market.returns), settings.scenarios))
        basis = returns.columns, arguments["benchmark"], arguments["horizon"]
        # A saved result keeps its covariance, but an instance's ignores any half-life.
        is_reweighted = arguments["half_life"] is not None and self.market.instance is not None
        is_estimated = arguments["shrinkage"] or is_reweighted
        problem = ccp.Portfolio(
            returns,
            settings.alpha,
            -limit / 100,
            max_weight=settings.cap / 100,
            covariance=None if is_estimated else self.market.covariance_for(*basis),
            probabilities=self.market.probabilities,
            **arguments,
        )
        return divided(problem, settings.holdout)

    def _in_use(self, table: pd.DataFrame) -> pd.DataFrame:
        columns = self.selection.columns
        return table if columns is None else table[list(columns)]


def question_of(
    market: Market, settings: Settings, holdings: Holdings | None, assets: Sequence[str]
) -> Question:
    columns = [str(name) for name in market.returns.columns]
    if len(within_dates(market.returns)) < min(2, len(market.returns)):
        raise InputError("The chosen dates hold fewer than two rows. Widen them under Holdings.")
    arguments = estimation_arguments() | switch_arguments() | tail_arguments()
    rules = mandate_rules(assets)
    if holdings is not None:
        rules |= {"holdings": holdings.weights, **trading_rules()}
    if holdings is not None and this_tab()["fewest_trades"]:
        arguments["fewest_trades"] = True
    else:
        arguments["risk_aversion"] = settings.risk_aversion
    mandate, selection = narrowed(ccp.Mandate(**rules), columns, arguments["benchmark"])
    if arguments["cash_return"] is None and not mandate.bounds:
        _check_cap(settings.cap, len(selection.columns or columns) - bool(arguments["benchmark"]))
    return Question(market, settings, selection, arguments | {"mandate": mandate})


def _check_cap(cap: float, assets: int) -> None:
    if assets and cap * assets < 100 - 1e-9:
        raise InputError(
            f"With {counted(assets, 'asset')} and at most {cap:g}% in each, the weights cannot sum "
            f"to 100%. Raise the cap, “Most in one asset”, to {math.ceil(100 / assets)}% or more."
        )
