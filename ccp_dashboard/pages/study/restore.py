"""Putting an entry's data and settings on the Solve page."""

from typing import Any

import ccp_core as ccp
from ccp_core.wording import percent
from ccp_dashboard.models.choice import model_behind, view_of
from ccp_dashboard.pages.study.rejoin import rejoined
from ccp_dashboard.shared.settings.handover import open_in_solve
from ccp_dashboard.shared.settings.linked import data_name, valid_or_default
from ccp_dashboard.shared.settings.units import as_percent
from ccp_dashboard.shared.sources.restored import set_aside
from ccp_dashboard.shared.tab.state import this_tab

_SOLVER_KEYS = (
    "method", "effort", "backend", "seed", "time_limit", "sigma0", "beta", "rho", "head_start",
)  # fmt: skip


def restore(entry: ccp.StudyEntry) -> None:
    whole, share = rejoined(entry)
    model = model_behind(whole)
    set_aside(model)
    view_of(model).restore(entry, whole)
    if not model.is_generated:
        this_tab()[f"{data_name(model)}_rows"] = None
    this_tab().settings.update(model=model.name, holdout=percent(share), **_solver_settings(entry))
    promise = entry.safeguard
    confidence = valid_or_default(
        "safeguard_confidence", promise and as_percent(promise.confidence)
    )
    this_tab().settings.update(safeguard=promise is not None, safeguard_confidence=confidence)
    # A safeguard derives its margin from the plain solution, so it gets no warm start.
    open_in_solve(entry.problem, None if promise or entry.is_current else entry.result.x)


def _solver_settings(entry: ccp.StudyEntry) -> dict[str, Any]:
    settings = {"method": entry.result.method, **entry.settings}
    if isinstance(schedule := settings.get("schedule"), ccp.PenaltySchedule):
        settings |= {name: getattr(schedule, name) for name in ("sigma0", "beta", "rho")}
    if entry.result.method == "mip":
        settings["head_start"] = settings.get("start") is not None
    return {key: valid_or_default(key, settings.get(key)) for key in _SOLVER_KEYS}
