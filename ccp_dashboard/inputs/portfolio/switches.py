"""The switches for cash, for volatility scaling and for a half-life."""

from typing import Any

import ccp_core as ccp
from ccp_core.catalogue.portfolio import PORTFOLIO
from ccp_core.catalogue.portfolio_settings import CASH_RETURN, VOLATILITY_DECAY
from ccp_core.catalogue.setting import HALF_LIFE
from ccp_dashboard.inputs.controls import ask_half_life, ask_setting, ask_switch
from ccp_dashboard.tab import this_tab

_USUAL_DECAY = 0.94
_SETTINGS = (CASH_RETURN, VOLATILITY_DECAY, HALF_LIFE)


def ask_switches(scenarios: int, periods: str) -> None:
    """Draw the three switches. `periods` is what the rows are called, such as "days"."""
    if ask_switch(
        CASH_RETURN.argument,
        "Allow cash",
        lambda: 0.0,
        "Adds an asset with no risk and no cap. Without it, a fixed limit is out of reach in "
        "rough years.",
    ):
        ask_setting(PORTFOLIO, CASH_RETURN, step=0.005)
    if ask_switch(
        VOLATILITY_DECAY.argument,
        "Scale to today's volatility",
        lambda: _USUAL_DECAY,
        "Rescales each past return as if the market had been as calm or as rough as it is now.",
    ):
        ask_setting(PORTFOLIO, VOLATILITY_DECAY, step=0.01)
    ask_half_life(PORTFOLIO, HALF_LIFE, scenarios, periods)


def switch_arguments() -> dict[str, Any]:
    """Return the arguments of `Portfolio` that the switches set."""
    return {s.argument: s.from_page(this_tab()[s.argument]) for s in _SETTINGS}


def set_switches(problem: ccp.Portfolio) -> None:
    for setting in _SETTINGS:
        this_tab()[setting.argument] = setting.to_page(getattr(problem, setting.argument))
