"""From the mandate's controls to the arguments of a portfolio, and back."""

from collections.abc import Collection
from typing import Any

import ccp_core as ccp
from ccp_core.analysis.portfolio.risk import period_of
from ccp_core.wording import counted
from ccp_dashboard.inputs.portfolio.editor import EditableTable
from ccp_dashboard.inputs.portfolio.holdings.trading import set_horizon
from ccp_dashboard.inputs.portfolio.mandate import tables
from ccp_dashboard.settings import DEFAULTS, as_percent, as_share
from ccp_dashboard.tab import this_tab

BOUNDS = EditableTable(
    "bounds", ccp.read_bounds, tables.bounds_table, "The columns are asset, min and max.", {}
)
GROUPS = EditableTable(
    "groups",
    ccp.read_groups,
    tables.groups_table,
    "The columns are group, assets, min and max: assets between semicolons, or one a row.",
)

_ROWS_TO_NAME = 50
"""Enough scenarios to tell days from weeks."""
_IN_PERCENT = ("min_weight", "max_gross", "min_expected_return", "min_position")
_OF_PORTFOLIO = ("benchmark", "horizon", "shrinkage")


def mandate_rules(assets: Collection[str]) -> dict[str, Any]:
    """Return the arguments of `Mandate`, except the holdings and the trading rules."""
    return {
        "bounds": tables.bounds_in(BOUNDS.rows),
        "groups": tables.groups_in(GROUPS.rows, assets),
        "max_assets": this_tab()["max_assets"],
        **{key: as_share(this_tab()[key]) for key in _IN_PERCENT},
    }


def estimation_arguments() -> dict[str, Any]:
    """Return the benchmark, horizon and shrinkage arguments of `Portfolio`."""
    return {key: this_tab()[key] for key in _OF_PORTFOLIO}


def set_mandate(problem: ccp.Portfolio | None) -> None:
    """Set the controls to this problem's mandate, or clear them."""
    mandate = problem.mandate if problem else ccp.Mandate()
    BOUNDS.fill(mandate.bounds)
    GROUPS.fill(mandate.groups)
    if problem is None:
        set_horizon(1)
    this_tab().settings.update(
        max_assets=mandate.max_assets,
        **{key: as_percent(getattr(mandate, key)) for key in _IN_PERCENT},
        **{key: getattr(problem, key, DEFAULTS[key]) for key in _OF_PORTFOLIO},
    )


def rules_in_force(problem: ccp.Portfolio) -> list[str]:
    """Return a short phrase for each rule in force."""
    mandate = problem.mandate
    limits = {
        "each weight at least": mandate.min_weight or None,
        "gross exposure at most": mandate.max_gross,
        "expected return at least": mandate.min_expected_return,
        "no position under": mandate.min_position or None,
        "turnover at most": mandate.max_turnover,
    }
    barred = list(mandate.bounds.values()).count((0, 0))
    bounded = len(mandate.bounds) - barred
    row = period_of(problem.arguments(slice(_ROWS_TO_NAME))["returns"].index)
    spell = counted(round(mandate.holding_period * problem.horizon), row.replace("scenario", "row"))
    others = {
        f"at most {counted(mandate.max_assets or 0, 'asset')}": mandate.max_assets,
        f"trading costs {100 * mandate.trading_cost:g}%, over {spell}": mandate.trading_cost,
        f"bounds on {counted(bounded, 'asset')}": bounded,
        f"{counted(barred, 'asset')} not to be held": barred,
        counted(len(mandate.groups), "group"): mandate.groups,
        f"against {problem.benchmark}": problem.benchmark,
        f"a horizon of {problem.horizon:,} rows": problem.horizon > 1,
        "shrinkage": problem.shrinkage,
    }
    return [f"{words} {100 * v:g}%" for words, v in limits.items() if v is not None] + [
        words for words, is_set in others.items() if is_set
    ]
