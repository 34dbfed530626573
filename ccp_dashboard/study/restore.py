"""Putting an entry's data and settings on the Solve page."""

from typing import Any

import streamlit as st

import ccp_core as ccp
from ccp_core.io.export.entry import Origin
from ccp_core.io.transport import TransportData
from ccp_dashboard.page import PAGES
from ccp_dashboard.portfolio.mandate.values import set_mandate
from ccp_dashboard.portfolio.market import Market
from ccp_dashboard.settings.handover import hand_over
from ccp_dashboard.settings.linked import DEFAULTS, link_to, values_in
from ccp_dashboard.sources.restored import Restored, restore_data
from ccp_dashboard.state import percent, set_controls
from ccp_dashboard.study.rejoin import rejoined

_SOLVER_KEYS = (
    "method", "effort", "backend", "seed", "time_limit", "sigma0", "beta", "rho", "head_start_True",
)  # fmt: skip


def restore(entry: ccp.StudyEntry) -> None:
    """Does not return."""
    whole, share = rejoined(entry)
    data, origin = whole._arguments(slice(None)), _origin(entry)
    set_controls(alpha=percent(whole.alpha), holdout=percent(share), **_solver_controls(entry))
    if isinstance(whole, ccp.Portfolio):
        market = Market(
            data["returns"],
            entry.notes,
            covariance=data["covariance"],
            covariance_basis=(whole.benchmark, whole.horizon),
        )
        restore_data("returns", Restored(entry.name, market, origin))
        _set_portfolio(whole, len(market.returns), entry.capital)
    elif isinstance(whole, ccp.Transport):
        tables = TransportData(
            data["cost"], data["capacity"], data["demand"], [*entry.notes], [], ()
        )
        restore_data("demand", Restored(entry.name, tables, origin))
        set_controls(
            model="transport", transport_scenarios=whole.n_scenarios, settings_network=None
        )
    else:
        restore_data("norm", Restored(entry.name, data["coefficients"], origin))
        set_controls(model="norm", norm_threshold=float(data["threshold"]))
    if entry.result.x is not None:
        hand_over(entry.problem, entry.result.x)
    st.switch_page(PAGES["Solve"])


def _set_portfolio(problem: ccp.Portfolio, rows: int, capital: float | None) -> None:
    set_mandate(problem)
    set_controls(
        model="portfolio",
        portfolio_scenarios=rows,
        limit=percent(-problem.min_return),
        max_weight=percent(problem.max_weight),
        risk_aversion=float(problem.risk_aversion),
        capital=float(capital) if capital else None,
        # Or the new data would reset the limit and S.
        settings_market=None,
        suggested_limit=None,
        limit_wanted_for=None,
    )


def _solver_controls(entry: ccp.StudyEntry) -> dict[str, Any]:
    """Checked like a link's, since the library takes values that the controls do not."""
    settings = {"method": entry.result.method, **entry.settings}
    if isinstance(schedule := settings.get("schedule"), ccp.PenaltySchedule):
        settings |= {name: getattr(schedule, name) for name in ("sigma0", "beta", "rho")}
    if entry.result.method == "mip":
        settings["head_start_True"] = settings.get("start") is not None
    valid = values_in(link_to({key: settings.get(key) for key in _SOLVER_KEYS}))
    return {key: valid.get(key, DEFAULTS[key]) for key in _SOLVER_KEYS}


def _origin(entry: ccp.StudyEntry) -> Origin | None:
    """None where the restored rows are not the source's own, in the source's order."""
    origin, problem = entry.origin, entry.problem
    if origin is None or problem.is_dated:
        return origin
    return None if origin.holdout_seed or getattr(problem, "horizon", 1) > 1 else origin
