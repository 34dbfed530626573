"""Putting an entry's hold-out back with the rest of its scenarios."""

from typing import Any

import numpy as np
import pandas as pd

import ccp_core as ccp
from ccp_dashboard.models.choice import model_behind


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
