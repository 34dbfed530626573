"""The settings that a link holds: each one's name there, its control, default and valid values."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import ccp_core as ccp

MOST_SECONDS = 600.0
"""No run holds a shared worker for longer."""
# Together these keep the norm problem's coefficients within 100 MB.
MOST_NORM_SCENARIOS, MOST_NORM_SIDE = 5000, 50
MOST_SEED = 10**9

Parser = Callable[[str], Any]
"""Raises ValueError for text that its control would not take."""


class Setting(NamedTuple):
    """`key` is the control's. With a `model`, it is in the links of that model only."""

    name: str
    key: str
    default: Any
    parse: Parser
    model: str | None = None


def _number(least: float, most: float, kind: type = float) -> Parser:
    def parse(text: str) -> Any:
        if not least <= (value := kind(text)) <= most:
            raise ValueError(text)
        return value

    return parse


def _one_of(choices: Collection[str]) -> Parser:
    return lambda text: list(choices)[list(choices).index(text)]


def _flag(text: str) -> bool:
    return bool(["no", "yes"].index(text))


_SCHEDULE = ccp.PenaltySchedule()
_COUNT, _SIDE = _number(1, 10**9, int), _number(1, MOST_NORM_SIDE, int)
_SEED = _number(0, MOST_SEED, int)

SETTINGS = (
    Setting("model", "model", "portfolio", _one_of(["portfolio", "transport", "norm"])),
    Setting("sample", "returns_sample", "synthetic", _one_of(["synthetic", "real"]), "portfolio"),
    Setting("alpha", "alpha", 5.0, _number(1e-6, 99.9999)),
    Setting("holdout", "holdout", 0.0, _number(0, 99)),
    Setting("scenarios", "portfolio_scenarios", None, _COUNT, "portfolio"),
    Setting("limit", "limit", None, _number(-1e6, 1e6), "portfolio"),
    Setting("cap", "max_weight", 100.0, _number(0.01, 1000), "portfolio"),
    Setting("risk_aversion", "risk_aversion", 2.0, _number(0, 1e12), "portfolio"),
    Setting("amount", "capital", None, _number(0, 1e15), "portfolio"),
    Setting("min_weight", "min_weight", 0.0, _number(-1e4, 100), "portfolio"),
    Setting("max_gross", "max_gross", None, _number(100, 1e6), "portfolio"),
    Setting("min_expected", "min_expected_return", None, _number(-1e4, 1e4), "portfolio"),
    Setting("max_turnover", "max_turnover", None, _number(0, 1e6), "portfolio"),
    Setting("trading_cost", "trading_cost", 0.0, _number(0, 100), "portfolio"),
    Setting("holding_period", "holding_period", 1.0, _number(1, 1e6), "portfolio"),
    Setting("benchmark", "benchmark", None, str, "portfolio"),
    Setting("horizon", "horizon", 1, _COUNT, "portfolio"),
    Setting("shrinkage", "shrinkage", False, _flag, "portfolio"),
    Setting("scenarios", "transport_scenarios", None, _COUNT, "transport"),
    Setting("scenarios", "norm_scenarios", 500, _number(2, MOST_NORM_SCENARIOS, int), "norm"),
    Setting("variables", "norm_variables", 10, _SIDE, "norm"),
    Setting("limits", "norm_rows", 10, _SIDE, "norm"),
    Setting("data_seed", "norm_seed", 0, _SEED, "norm"),
    Setting("independent", "norm_independent", False, _flag, "norm"),
    Setting("threshold", "norm_threshold", 100.0, _number(1e-6, 1e12), "norm"),
    Setting("method", "method", "auto", _one_of(ccp.METHODS)),
    Setting("effort", "effort", "normal", _one_of(ccp.EFFORTS)),
    Setting("head_start", "head_start_True", True, _flag),
    Setting("sigma0", "sigma0", None, _number(1e-12, 1e12)),
    Setting("beta", "beta", float(_SCHEDULE.beta), _number(1.0001, 1e6)),
    Setting("rho", "rho", float(_SCHEDULE.rho), _number(0, 1e12)),
    Setting("seed", "seed", 0, _SEED),
    Setting("backend", "backend", "auto", _one_of(ccp.BACKENDS)),
    Setting("time_limit", "time_limit", 30.0, _number(0.1, MOST_SECONDS)),
)
DEFAULTS = {setting.key: setting.default for setting in SETTINGS}


def values_in(link: Mapping[str, str]) -> dict[str, Any]:
    """The controls' values, by key. Whatever makes no sense is left out."""
    values: dict[str, Any] = {}
    for setting in SETTINGS:
        if setting.name in link and _applies(setting, values):
            try:
                values[setting.key] = setting.parse(link[setting.name])
            except ValueError:
                continue
    return values


def link_to(values: Mapping[str, Any]) -> dict[str, str]:
    """The chosen model's settings, where they differ from the defaults."""
    return {
        setting.name: _text(value)
        for setting in SETTINGS
        if _applies(setting, values)
        and (value := values.get(setting.key)) not in (None, setting.default)
    }


def _applies(setting: Setting, values: Mapping[str, Any]) -> bool:
    return setting.model in (None, values.get("model", DEFAULTS["model"]))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, float) else str(value)
