"""Putting an entry's hold-out back with the rest of its scenarios."""

from typing import Any

import numpy as np
import pandas as pd

import ccp_core as ccp
from ccp_core.wording import percent
from ccp_dashboard.handover import open_in_solve
from ccp_dashboard.inputs.choice import model_behind, view_of
from ccp_dashboard.settings import as_percent, data_name, valid_or_default
from ccp_dashboard.sources.restored import set_aside
from ccp_dashboard.tab import this_tab


def rejoined(entry: ccp.StudyEntry) -> tuple[ccp.Problem, float]:
    """Return the whole problem, and the share at which `split` gives the entry's two parts."""
    training, holdout = entry.problem, entry.holdout
    if holdout is None:
        return training, 0.0
    first, second = training.arguments(), holdout.arguments()
    name = model_behind(training).table
    join: Any = pd.concat if isinstance(first[name], pd.DataFrame) else np.concatenate
    joined = {name: join([first[name], second[name]])}
    if first.get("probabilities") is not None:
        joined["probabilities"] = np.append(first["probabilities"], second["probabilities"])
    whole = training.replace(**joined)
    size, kept_back = whole.n_scenarios, holdout.n_scenarios
    share = entry.origin.holdout if entry.origin and entry.origin.holdout else kept_back / size
    if round(share * size) != kept_back:
        share = kept_back / size
    if whole.is_dated:
        return whole, share
    # Splitting a problem whose data are row numbers shows where `split` takes each row from.
    numbered = ccp.Transport(None, None, np.arange(size)[:, None])
    places = np.concatenate([part.demand[:, 0] for part in ccp.split(numbered, share)])
    return whole.subset(np.argsort(places)), share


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
